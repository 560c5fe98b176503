"""The text of values, guards and behaviours, wherever a modeller keeps it."""

from __future__ import annotations

from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.sends import send_statement

_OMITTED = {
    "LiteralBoolean": "false",
    "LiteralInteger": "0",
    "LiteralReal": "0",
    "LiteralUnlimitedNatural": "0",
}
_INNER = ("specification", "expr", "instance", "element")
_OPERATORS = {"+", "-", "*", "/", "<", "<=", ">", ">=", "=", "==", "!=", "and", "or"}
_SENDING = ("SendSignalAction", "BroadcastSignalAction")
_BRANCHING = ("DecisionNode", "ForkNode", "LoopNode", "ConditionalNode", "StructuredActivityNode")
_MAX_DEPTH = 30
_MAX_CALL_DEPTH = 5


def value_text(element: Element | None, depth: int = 0) -> str:
    """The text of a value specification, or of a constraint that has one."""
    if element is None or depth > _MAX_DEPTH:
        return ""
    if body := _body(element):
        return body
    if element.type.startswith("Literal"):
        return element.text("value").strip() or _OMITTED.get(element.type, "")
    if element.type == "Expression" and (symbol := element.text("symbol").strip()):
        operands = [f"({value_text(each, depth + 1)})" for each in element.children("operand")]
        if symbol in _OPERATORS and len(operands) > 1:
            return f" {symbol} ".join(operands)
        return f"{symbol}({', '.join(operands)})" if operands else symbol
    if element.type in ("Property", "EnumerationLiteral"):
        return quoted(element.name)
    inner = next(filter(None, map(element.one, _INNER)), None)
    return value_text(inner, depth + 1) or element.text("value").strip()


def guard_text(constraint: Element) -> str:
    """A guard that is there but blank is none; one with no body at all goes by its name."""
    specification = constraint.one("specification")
    if text := value_text(constraint):
        return text
    if specification and specification.node.get("body") == "":
        return ""
    return (specification.name if specification else "") or constraint.name


def behaviour_text(behaviour: Element) -> str:
    if body := _body(behaviour):
        return body
    if actions := _actions(behaviour):
        return actions
    comments = (_body(comment) for comment in behaviour.children("ownedComment"))
    return behaviour.name or next(filter(None, comments), "")


def quoted(name: str) -> str:
    if name.isidentifier():
        return name
    return f'"{name}"' if "'" in name else f"'{name}'"


def _body(element: Element) -> str:
    """The first body that is not blank. Further bodies say the same in other languages."""
    return next(filter(None, map(str.strip, element.texts("body"))), "")


def _actions(activity: Element, callers: tuple[Element, ...] = ()) -> str:
    """An activity's actions as statements, in the order of its flow."""
    nodes = activity.many("node") + activity.many("ownedNode") + activity.many("structuredNode")
    callers = (*callers, activity)
    statements = {n: text for n in dict.fromkeys(nodes) if (text := _statement(n, callers))}
    edges = list(activity.children("edge"))
    following = {edge.one("source"): edge.one("target") for edge in edges}
    place: dict[Element | None, int] = {}
    for start in [node for node in nodes if node not in following.values()]:
        step: Element | None = start
        while step and step not in place:
            place[step] = len(place)
            step = following.get(step)
    text = "; ".join(statements[n] for n in sorted(statements, key=lambda n: place.get(n, 0)))
    in_line = len(following) == len(edges) and statements.keys() <= place.keys()
    guarded = any(value_text(edge.one("guard")).lower() not in ("", "true") for edge in edges)
    if text and (guarded or not in_line or any(node.type in _BRANCHING for node in nodes)):
        return f"activity with branches {{ {text} }}"  # the calculus runs nothing in braces
    return text


def _statement(action: Element, callers: tuple[Element, ...]) -> str:
    if action.type in _SENDING:
        return send_statement(action, quoted, value_text)
    if feature := action.one("structuralFeature"):
        pin = action.one("value")
        writes = not action.type.startswith("Read")
        return f"{feature.name} = {value_text(pin and pin.one('value')) or '?'}" if writes else ""
    if called := action.one("behavior"):
        expands = called not in callers and len(callers) < _MAX_CALL_DEPTH
        return _body(called) or (_actions(called, callers) if expands else "") or f"{called.name}()"
    return _body(action) if action.type == "OpaqueAction" else ""
