"""What a send action sends, and where to."""

from __future__ import annotations

from collections.abc import Callable

from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.paths import key_of, port_paths, signal_path

_UNKNOWN = "?"  # which no statement can be read with
_MOST_STEPS = 30


def send_statement(
    action: Element,
    quoted: Callable[[str], str],
    value_text: Callable[[Element | None], str],
    name: str = "",
) -> str:
    """The action as `send Signal`, `send Signal to part` or `send Signal via port`."""
    signal = action.one("signal")
    if not (name := name or (signal or action).name):
        return ""
    namesakes = signal and [s for s in signal.resource.all("Signal") if s.name == name]
    is_plain = signal is None or (
        signal.resource is action.resource and len(set(map(signal_path, namesakes or ()))) < 2
    )
    sent = "::".join(map(quoted, [name] if is_plain or not signal else signal_path(signal)))
    target = _source(action.one("target"), quoted, value_text)
    if action.missing("onPort"):
        return f"send {sent} via {_UNKNOWN}"
    if ports := port_paths(action, "onPort", "InvocationOnNestedPortAction"):
        owner = [] if target in ("", "self", "this") else [target]
        return f"send {sent} via {'.'.join((*owner, *map(quoted, ports[0])))}"
    return f"send {sent} to {target}" if target else f"send {sent}"


def _source(
    pin: Element | None,
    quoted: Callable[[str], str],
    value_text: Callable[[Element | None], str],
    steps: int = 0,
) -> str:
    """The object that comes to a pin, as a name; empty if nothing is said to."""
    if pin is None:
        return ""
    if steps > _MOST_STEPS:
        return _UNKNOWN
    if value := pin.one("value"):
        return value_text(value)
    producer = pin.one("fromAction") or _feeding(pin)
    if producer is None:
        return ""
    if producer.type.endswith("Pin") and producer.owner:
        producer = producer.owner
    match producer.type:
        case "ReadSelfAction":
            return "self"
        case "ValueSpecificationAction":
            return value_text(producer.one("value")) or _UNKNOWN
        case "ReadStructuralFeatureAction" if feature := producer.one("structuralFeature"):
            owner = _source(producer.one("object"), quoted, value_text, steps + 1)
            own = quoted(key_of(feature))
            return own if owner in ("", "self", "this") else f"{owner}.{own}"
        case "ForkNode" | "CentralBufferNode":
            return _source(producer, quoted, value_text, steps + 1) or _UNKNOWN
    return _UNKNOWN


def _feeding(node: Element) -> Element | None:
    """The source of the edge that leads to the node."""
    owner = node.owner
    while owner:
        for edge in owner.children("edge"):
            if edge.one("target") == node:
                return edge.one("source")
        owner = None if owner.type == "Activity" else owner.owner
    return None
