"""A behaviour as text: its body, or for an activity the statements that do what it does.

An action that is not understood stays in the text, so that the calculus reports it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

from sysml2ram.language.statements import If, parse_behaviour, without_comments
from sysml2ram.readers.xmi.control_flow import (
    UNKNOWN,
    FlowEdge,
    FlowNode,
    Role,
    UnreadableError,
    assigned_in,
    statements_of,
)
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.sends import send_statement
from sysml2ram.readers.xmi.texts import absent_name, body_of, quoted, unbracketed, value_text

_SENDING = ("SendSignalAction", "BroadcastSignalAction")
_WAITING = ("AcceptEventAction", "AcceptCallAction")
_READING = ("ReadSelfAction", "ReadStructuralFeatureAction", "ValueSpecificationAction")
_REPEATING = ("LoopNode", "ExpansionRegion")
_NESTING = ("StructuredActivityNode", "SequenceNode")
_BRANCHING = ("DecisionNode", "ForkNode", "LoopNode", "ConditionalNode", "StructuredActivityNode")
_ROLES = {
    **dict.fromkeys(("MergeNode", "ForkNode", "FlowFinalNode", "CentralBufferNode"), Role.MERGE),
    **dict.fromkeys(("InitialNode", "JoinNode", "ActivityParameterNode"), Role.ACTION),
    "DecisionNode": Role.DECISION,
    "ActivityFinalNode": Role.FINAL,
}
# The functions of fUML's library, by their names.
_OPERATORS = {
    **{each: each for each in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==")},
    "and": "&",
    "or": "|",
    "plus": "+",
    "minus": "-",
    "times": "*",
}
_DECISION_INPUT = "decision input"
_CODE = re.compile(r"(?i)=|^send .*\(")
_WORD = r"\w+"
_SELF = ("", "self", "this")
_MAX_CALL_DEPTH = 10


def behaviour_text(behaviour: Element) -> str:
    if body := body_of(behaviour):
        return body
    text, label = _flow_text(behaviour, ()), _label(behaviour)
    _flow_text.cache_clear()  # it would keep the file in memory
    is_sketch = text and not _outline(behaviour) and not _has_statements(text)
    if is_sketch and _has_statements(label):  # its name says what its boxes only describe
        return f"{label}; {text}"
    if text:
        return text
    return label or (f"{behaviour.type}()" if behaviour.one("message") else "")


def behaviour_alias(behaviour: Element) -> str:
    """A shorter text, by which a study file can also name the behaviour."""
    return body_of(behaviour) or _outline(behaviour) or _label(behaviour)


def _has_statements(text: str) -> bool:
    return any(isinstance(each, If) or each.statement for each in parse_behaviour(text))


def _label(behaviour: Element) -> str:
    comments = (body_of(comment) for comment in behaviour.children("ownedComment"))
    return behaviour.name or next(filter(None, comments), "")


def _outline(behaviour: Element, callers: tuple[Element, ...] = ()) -> str:
    """An activity's main actions without their conditions."""
    nodes, edges = _nodes(behaviour, grouped=False), list(behaviour.children("edge"))
    texts = {n: text for n in nodes if (text := _outlined(n, (*callers, behaviour)))}
    following = {edge.one("source"): edge.one("target") for edge in edges}
    place: dict[Element | None, int] = {}
    for start in [node for node in nodes if node not in following.values()]:
        step: Element | None = start
        while step and step not in place:
            place[step] = len(place)
            step = following.get(step)
    text = "; ".join(texts[n] for n in sorted(texts, key=lambda n: place.get(n, 0)))
    in_line = len(following) == len(edges) and texts.keys() <= place.keys()
    guarded = any(value_text(edge.one("guard")).lower() not in ("", "true") for edge in edges)
    if text and (guarded or not in_line or any(node.type in _BRANCHING for node in nodes)):
        return f"activity with branches {{ {text} }}"
    return text


def _outlined(action: Element, callers: tuple[Element, ...]) -> str:
    if action.type in _SENDING:
        name = (action.one("signal") or action).name
        return name and f"send {quoted(name)}"
    if (feature := action.one("structuralFeature")) and not action.type.startswith("Read"):
        return f"{feature.name} = {_given(action.one('value'), {}) or UNKNOWN}"
    if called := action.one("behavior"):
        inner = _outline(called, callers) if _expands(called, callers) else ""
        return body_of(called) or inner or f"{called.name}()"
    return body_of(action) if action.type == "OpaqueAction" else ""


@cache
def _flow_text(owner: Element, callers: tuple[Element, ...]) -> str:
    """The statements of an activity or of a structured node.

    If they cannot say what it does, they stand in braces, where the calculus runs nothing.
    """
    callers, nodes = (*callers, owner), _nodes(owner)
    try:
        _check(owner, nodes)
        flow = {node: _flow_node(node, callers) for node in nodes}
        edges = list(_edges(owner, flow))
        if owner.type == "SequenceNode":
            edges += map(FlowEdge, flow.values(), list(flow.values())[1:])
        return statements_of(list(flow.values()), edges)
    except UnreadableError as error:
        inside = (_action(node, callers, {})[0] for node in nodes if node.type not in _ROLES)
        text = "; ".join(filter(None, inside))
        return text and f"activity with {error} {{ {text} }}"


def _nodes(owner: Element, grouped: bool = True) -> list[Element]:
    names = ("node", "ownedNode", "structuredNode", "executableNode")
    found = [node for name in names for node in owner.many(name)]
    if grouped:
        groups = (*owner.children("group"), *owner.children("ownedGroup"))
        found += (each for each in groups if each.type.endswith(("Node", "ExpansionRegion")))
    held = set(found)  # some modellers also list what a structured node holds
    return [n for n in dict.fromkeys(found) if n.owner not in held and not n.type.endswith("Pin")]


def _check(owner: Element, nodes: Sequence[Element]) -> None:
    if owner.type in _REPEATING:
        raise UnreadableError("a loop")
    if owner.type == "ConditionalNode":
        raise UnreadableError("a conditional node")
    if any(each.one("interruptingEdge") for each in owner.children("group", "ownedGroup")):
        raise UnreadableError("an interruptible region")
    for node in nodes:
        if node.type in _WAITING:
            raise UnreadableError("a wait for an event")
        if node.one("handler") or node.type == "RaiseExceptionAction":
            raise UnreadableError("an exception")
        if value_text(node.one("joinSpec")).lower() not in ("", "true", "and"):
            raise UnreadableError("a join specification")


def _edges(owner: Element, flow: Mapping[Element, FlowNode]) -> Iterator[FlowEdge]:
    offering: set[Element] = set()
    for edge in owner.children("edge"):
        source, target = edge.one("source"), edge.one("target")
        start, end = _holder(source, flow), _holder(target, flow)
        if not (source and target and start and end):
            raise UnreadableError("an edge that leads out of it")
        if value_text(edge.one("weight")) not in ("", "0", "1", "*"):  # 0 is a value left out
            raise UnreadableError("a weight on an edge")
        if source != start or source.type == "CentralBufferNode":
            if source in offering:
                raise UnreadableError("flows that compete for one value")
            offering.add(source)
        pin = target.id if target != end else ""
        pin = _DECISION_INPUT if end.one("decisionInputFlow") == edge else pin
        has_value = edge.type == "ObjectFlow" or source != start or bool(pin)
        guard = unbracketed(" ".join(without_comments(value_text(edge.one("guard"))).split()))
        if has_value and guard == "true" and start.type != "DecisionNode":
            guard = ""  # UML's default, which modellers write out
        yield FlowEdge(flow[start], flow[end], guard, pin, has_value)


def _holder(end: Element | None, flow: Mapping[Element, FlowNode]) -> Element | None:
    """The node that an edge ends at, itself or by one of its pins."""
    if end is None or end in flow:
        return end
    return end.owner if end.owner in flow and end.tag not in ("node", "executableNode") else None


def _flow_node(node: Element, callers: tuple[Element, ...]) -> FlowNode:
    if node.type in _ROLES:
        return FlowNode(node.name, _ROLES[node.type], partial(_control, node))
    run = partial(_action, node, callers)
    return FlowNode(node.name or node.type, Role.ACTION, run, acts=bool(run({})[0]))


def _control(node: Element, values: Mapping[str, str]) -> tuple[str, str]:
    """No statement, and the value that a control node passes on or decides by."""
    if node.type == "ActivityParameterNode":
        return "", UNKNOWN + (node.one("parameter") or node).name  # until a call fills it in
    if behaviour := node.one("decisionInput"):
        text = without_comments(body_of(behaviour) or behaviour.name).strip()
        return "", re.sub(r"^return\b|;$", "", text).strip() or UNKNOWN
    return "", values.get(_DECISION_INPUT) or values.get("", "")


def _action(
    action: Element, callers: tuple[Element, ...], values: Mapping[str, str]
) -> tuple[str, str]:
    """The action's statements and its result."""
    match action.type:
        case kind if kind in _SENDING:
            return _send(action, values), ""
        case "SendObjectAction":
            return f"send {UNKNOWN}", ""
        case "ReadSelfAction":
            return "", "self"
        case "ValueSpecificationAction":
            return "", value_text(action.one("value")) or UNKNOWN
        case "ReadStructuralFeatureAction":
            return "", _feature(action, values)
        case "AddStructuralFeatureValueAction":
            value = _given(action.one("value"), values) or UNKNOWN
            return f"{_feature(action, values)} = {value}", _given(action.one("object"), values)
        case "TestIdentityAction":
            first, second = (_given(action.one(n), values) or UNKNOWN for n in ("first", "second"))
            return "", f"({first}) == ({second})"
        case "CallBehaviorAction" | "CallOperationAction":
            return _call(action, callers, values)
        case "OpaqueAction" | "Action":
            return _line(body_of(action) or action.name), UNKNOWN
        case kind if kind in (*_NESTING, *_REPEATING, "ConditionalNode"):
            nests = _expands(action, callers)
            return _flow_text(action, callers) if nests else f"send {UNKNOWN}", UNKNOWN
    if action.one("structuralFeature"):
        return f"{_feature(action, values)} = {UNKNOWN}", UNKNOWN
    return f"{action.type}({action.name})", UNKNOWN


def _send(action: Element, values: Mapping[str, str]) -> str:
    """The send statement. A signal outside the export goes by the name that its triggers know."""
    absent = absent_name(action, "signal")
    events = action.resource.all("SignalEvent") if absent else ()
    is_awaited = any(absent_name(event, "signal") == absent for event in events)
    name = absent if is_awaited or not action.name else ""
    pin = action.one("target")
    # Old MagicDraw kept any effect in a send action, cut at its last dot into target and name.
    label = ".".join(filter(None, (value_text(pin and pin.one("value")), action.name)))
    if not (absent or action.one("signal")) and _CODE.search(label):
        return _line(label)
    target = values.get(pin.id, "") if pin else ""
    return send_statement(action, name, target) or f"{action.type}()"


def _call(
    action: Element, callers: tuple[Element, ...], values: Mapping[str, str]
) -> tuple[str, str]:
    operation = action.one("operation")
    called = operation.one("method") if operation else action.one("behavior")
    arguments = [_given(pin, values) or UNKNOWN for pin in action.many("argument")]
    name = (operation or called or action).name
    text = ""
    if called and not _expands(called, callers):
        return f"activity with calls that go too deep {{ {_outline(called)} }}", UNKNOWN
    if called:
        text = _line(body_of(called)) or _flow_text(called, callers)
    if not text and len(arguments) == 2 and (operator := _OPERATORS.get(name.lower())):
        return "", f"({arguments[0]}) {operator} ({arguments[1]})"
    if not text and not (called or operation or action.missing("behavior")) and name:
        return _line(name), UNKNOWN  # a box with only a name is what some modellers draw first
    if not text:
        return f"{name or action.type}({', '.join(arguments)})", UNKNOWN
    if action.one("onPort") or _given(action.one("target"), values) not in _SELF:
        return f"call on another object {{ {text} }}", UNKNOWN
    assert called is not None
    parameters = called.many("ownedParameter") or (operation or called).many("ownedParameter")
    return _with_arguments(text, parameters, arguments), UNKNOWN


def _with_arguments(text: str, parameters: Sequence[Element], arguments: Sequence[str]) -> str:
    """The called statements with the arguments in place of the parameters."""
    inputs = (p.name for p in parameters if p.text("direction").strip() not in ("out", "return"))
    given = {each.name: UNKNOWN for each in parameters} | dict(zip(inputs, arguments, strict=False))
    changed = assigned_in(text)

    def filled(word: re.Match[str]) -> str:
        if (value := given.get(word[1])) is None:
            return word[0]
        return f"({value if changed.isdisjoint(re.findall(_WORD, value)) else UNKNOWN})"

    if not changed.isdisjoint(given):
        return f"call that assigns its parameter {{ {text} }}"
    return re.sub(rf"(?:(?<=\()\?|(?<== )\?|(?<![\w.]))({_WORD})", filled, text)


def _expands(called: Element, callers: tuple[Element, ...]) -> bool:
    return called not in callers and len(callers) < _MAX_CALL_DEPTH


def _feature(action: Element, values: Mapping[str, str]) -> str:
    """The name of the property that the action reads or writes."""
    feature, owner = action.one("structuralFeature"), _given(action.one("object"), values)
    name = quoted(feature.name) if feature and feature.name else UNKNOWN
    return name if owner in _SELF else f"{owner}.{name}"


def _given(pin: Element | None, values: Mapping[str, str]) -> str:
    """The value at an input pin; empty if nothing is said to come there."""
    if pin is None:
        return ""
    if producer := pin.one("fromAction"):
        is_read = producer.type in _READING and producer.owner == pin
        return _action(producer, (), values)[1] if is_read else UNKNOWN
    return values.get(pin.id) or value_text(pin.one("value"))


def _line(text: str) -> str:
    """The text without its comments, which would swallow what is put behind it."""
    return without_comments(text).strip()
