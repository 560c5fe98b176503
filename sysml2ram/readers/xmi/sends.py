"""What a send action sends, and where to."""

from __future__ import annotations

from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.paths import key_of, port_paths, signal_path
from sysml2ram.readers.xmi.texts import quoted, value_text

_UNKNOWN = "?"  # which no statement can be read with
_MOST_STEPS = 30


def send_statement(action: Element, name: str = "", target: str = "") -> str:
    """The action as `send Signal`, `send Signal to part` or `send Signal via port`.

    `target` is what the flow of tokens has brought to its target pin, if that is known.
    """
    signal = action.one("signal")
    if not (name := name or (signal or action).name):
        return ""
    sent = "::".join(map(quoted, _unambiguous(signal, name, action) if signal else [name]))
    if not target or _UNKNOWN in target:
        target = _source(action.one("target") or _addressee(action))
    if action.missing("onPort"):
        return f"send {sent} via {_UNKNOWN}"
    if ports := port_paths(action, "onPort", "InvocationOnNestedPortAction"):
        owner = [] if target in ("", "self", "this") else [target]
        return f"send {sent} via {'.'.join((*owner, *map(quoted, ports[0])))}"
    return f"send {sent} to {target}" if target else f"send {sent}"


def is_unaddressed(action: Element) -> bool:
    """Whether the send is read as a broadcast, though its target pin says to what kind it goes."""
    pin = action.one("target")
    if pin is None or action.one("onPort") or not pin.one("type"):
        return False
    return not (value_text(pin.one("value")) or pin.one("fromAction") or _feeding(pin))


def has_lost_target(action: Element) -> bool:
    """Whether the send is read as a broadcast, though its target pin has a named or lost value."""
    pin = action.one("target")
    value = pin and pin.one("value")
    if not value or action.one("onPort") or value_text(value):
        return False
    return bool(value.name or value.missing("instance") or value.missing("element"))


def _unambiguous(signal: Element, name: str, action: Element) -> tuple[str, ...]:
    """The signal's name, or its path where the name may be another's too."""
    signals = (s for each in signal.resource.library.resources for s in each.all("Signal"))
    path = signal_path(signal)
    if len({signal_path(each) for each in signals if each.name == name}) < 2:
        return (name,) if signal.resource is action.resource else path
    return path if len(path) > 1 else ((signal.owner or signal).name or "Model", *path)


def _addressee(action: Element) -> Element | None:
    """The action, if an object flows to it in place of a target pin, as some modellers draw it."""
    for source in _feeding(action, "ObjectFlow"):
        producer = source.owner if source.type.endswith("Pin") and source.owner else source
        feature = producer.one("structuralFeature")
        kind = feature and feature.one("type")
        if producer.type == "ReadSelfAction" or (kind and kind.type in ("Class", "Component")):
            return action
    return None


def _source(pin: Element | None, steps: int = 0) -> str:
    """The object that comes to a pin, as a name; empty if nothing is said to."""
    if pin is None:
        return ""
    if steps > _MOST_STEPS:
        return _UNKNOWN
    if value := pin.one("value"):
        return value_text(value)
    producers = pin.many("fromAction") or _feeding(pin, "ObjectFlow") or _feeding(pin)
    if len(producers) != 1:
        return _UNKNOWN if producers else ""
    [producer] = producers
    if producer.type.endswith("Pin") and producer.owner:
        producer = producer.owner
    match producer.type:
        case "ReadSelfAction":
            return "self"
        case "ValueSpecificationAction":
            return value_text(producer.one("value")) or _UNKNOWN
        case "ReadStructuralFeatureAction" if feature := producer.one("structuralFeature"):
            owner = _source(producer.one("object"), steps + 1)
            own = quoted(key_of(feature))
            return own if owner in ("", "self", "this") else f"{owner}.{own}"
        case "ForkNode" | "CentralBufferNode":
            return _source(producer, steps + 1) or _UNKNOWN
    return _UNKNOWN


def _feeding(node: Element, kind: str = "") -> list[Element]:
    """The sources of the edges that lead to the node; with `kind`, only of that metaclass."""
    owner, found = node.owner, []
    while owner:
        for edge in owner.children("edge"):
            if edge.one("target") == node and kind in ("", edge.type):
                found += edge.many("source")
        owner = None if owner.type == "Activity" else owner.owner
    return found
