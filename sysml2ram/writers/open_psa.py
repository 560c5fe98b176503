"""A static fault tree in the Open-PSA Model Exchange Format, with numbers for its parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from lxml import etree

from sysml2ram.errors import Diagnostics, InputError, Problem
from sysml2ram.language.expressions import Apply, Expr, Literal
from sysml2ram.model.fault_tree import DYNAMIC, Event, EventParameters, FaultTree, Gate, Kind
from sysml2ram.writers.outline import one_line

_Node = etree._Element
_TAGS = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "div",
    "&": "and",
    "|": "or",
    "!": "not",
    "=": "eq",
    "!=": "df",
    "<": "lt",
    ">": "gt",
    "<=": "leq",
    ">=": "geq",
    "?": "ite",
    "ln": "log",
}
_FLAVOURS = {"undeveloped": "undeveloped", "conditioning": "conditional"}


def to_open_psa(tree: FaultTree, data: Mapping[str, EventParameters], hours: float) -> str:
    """The tree in the Open-PSA Model Exchange Format.

    The format's times are hours, and `hours` is the length of the tree's unit.
    """
    writer, diagnostics = _Writer(tree, data, hours), Diagnostics()
    gates, events = (
        _node("define-fault-tree", name=f"{writer.names[tree.top]}-tree"),
        _node("model-data"),
    )
    for name in reversed(tree.below(tree.top, *tree.gates)):
        element = tree.element(name)
        with diagnostics.collecting(element.location):
            if isinstance(element, Gate):
                gates.append(writer.gate(element))
            else:
                events.insert(0, writer.event(element))
    diagnostics.raise_errors()
    text = etree.tostring(_node("opsa-mef", gates, events), encoding="unicode", pretty_print=True)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'


class _Writer:
    def __init__(self, tree: FaultTree, data: Mapping[str, EventParameters], hours: float) -> None:
        self._tree, self._data, self._hours = tree, data, hours
        self.names = _legal([*tree.gates, *tree.events])

    def gate(self, gate: Gate) -> _Node:
        if gate.kind in DYNAMIC:
            raise InputError(Problem("Open-PSA has no dynamic gate.", "Export to PRISM instead."))
        named = gate.inputs if gate.kind in (Kind.IFF, Kind.IMPLY) else dict.fromkeys(gate.inputs)
        inputs = [_node(self._tag(each), name=self.names[each]) for each in named]
        kind = Kind.AND if gate.kind is Kind.INHIBIT else gate.kind
        if kind is Kind.AT_LEAST and gate.least in (1, len(inputs)):  # which other tools refuse
            kind = Kind.OR if gate.least == 1 else Kind.AND
        bounds = {
            Kind.AT_LEAST: {"min": gate.least},
            Kind.CARDINALITY: {"min": gate.least, "max": gate.most},
        }
        formula = _node(kind.value, *inputs, **{k: str(v) for k, v in bounds.get(kind, {}).items()})
        if len(inputs) == 1 and kind in (Kind.AND, Kind.OR, Kind.SAME):
            formula = inputs[0]
        return self._definition(
            "gate", gate, {"flavor": "inhibit" if gate.kind is Kind.INHIBIT else ""}, formula
        )

    def event(self, event: Event) -> _Node:
        data, tag = self._data[event.name], self._tag(event.name)
        attributes = {
            "flavor": _FLAVOURS.get(event.role, ""),
            "state-machine-condition": data.state.text if data.state else "",
        }
        if tag == "house-event":
            return self._definition(
                tag, event, {}, _node("constant", value=str(data.constant == 1).lower())
            )
        return self._definition(
            tag, event, attributes, *([self._law(data)] if data.is_known and not data.state else [])
        )

    def _tag(self, name: str) -> str:
        if name in self._tree.gates:
            return "gate"
        is_house = self._tree.events[name].role == "house" and self._data[name].constant in (0, 1)
        return "house-event" if is_house else "basic-event"

    def _definition(
        self, tag: str, element: Gate | Event, attributes: Mapping[str, str], *body: _Node
    ) -> _Node:
        name = self.names[element.name]
        label = element.label or (element.name if name != element.name else "")
        listed = [
            _node("attribute", name=key, value=one_line(text))
            for key, text in attributes.items()
            if text
        ]
        head = [_label(one_line(label))] if label else []
        if listed:
            head.append(_node("attributes", *listed))
        return _node(f"define-{tag}", *head, *body, name=name)

    def _law(self, data: EventParameters) -> _Node:
        time, hours = _node("system-mission-time"), self._hours
        if data.constant is not None:
            return _float(data.constant)
        if data.probability:  # SCRAM refuses a formula unless its intervals show it in range
            return _node(
                "min", _node("max", self._expression(data.probability), _float(0)), _float(1)
            )
        if data.law and data.law.family == "weibull":
            arguments = data.law.scale * hours, data.law.shape, data.shift * hours
            return _node("Weibull", *map(_float, arguments), time)
        if data.rate is None or data.phases > 1:
            raise InputError(
                Problem("Open-PSA has no such distribution.", "Give it a probability.")
            )
        if data.repair or data.on_demand:
            arguments = float(data.on_demand), data.rate / hours, data.repair / hours
            return _node("GLM", *map(_float, arguments), time)
        return _node("exponential", _float(data.rate / hours), time)

    def _expression(self, node: Expr) -> _Node:
        match node:
            case Literal(value):
                return _float(float(value))
            case Apply("log", args):
                return _node("div", *(_node("log", self._expression(each)) for each in args))
            case Apply("mod", (value, step)):  # the format's own is for whole numbers
                whole = Apply("*", (step, Apply("floor", (Apply("/", (value, step)),))))
                return self._expression(Apply("-", (value, whole)))
            case Apply(op, args):
                return _node(_TAGS.get(op, op), *map(self._expression, args))
        time = _node("system-mission-time")
        return time if self._hours == 1 else _node("div", time, _float(self._hours))


def _node(tag: str, /, *children: _Node, **attributes: str) -> _Node:
    node = etree.Element(tag, attributes)
    node.extend(children)
    return node


def _label(text: str) -> _Node:
    node = _node("label")
    node.text = text
    return node


def _float(value: float) -> _Node:
    return _node("float", value=repr(float(value)))


def _legal(names: Iterable[str]) -> dict[str, str]:
    """A legal identifier for each name. Those that are legal already are kept."""
    wanted = {name: re.sub(r"^(?![A-Za-z_])|[^A-Za-z0-9_-]+|-(?=-|$)", "_", name) for name in names}
    taken = {name for name, legal in wanted.items() if name == legal}
    for name, legal in wanted.items():
        if name != legal:
            free = (f"{legal}_{n}" if n > 1 else legal for n in range(1, len(wanted) + 2))
            wanted[name] = next(each for each in free if each not in taken)
            taken.add(wanted[name])
    return wanted
