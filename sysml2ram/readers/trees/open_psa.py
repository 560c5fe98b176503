"""The fault tree layer of the Open-PSA Model Exchange Format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sysml2ram.errors import InputError, Location, Problem, did_you_mean
from sysml2ram.language.expressions import ONE, ZERO, Expr, Symbol
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import DYNAMIC, CommonCause, Event, Gate, Kind, Role
from sysml2ram.readers.decoding import composed
from sysml2ram.readers.markup import Node, inner_text, line_of, local_name
from sysml2ram.readers.trees.collecting import Collector
from sysml2ram.readers.trees.open_psa_values import Values, content, in_its_unit, is_true

_CONNECTIVES = {kind.value: kind for kind in Kind if kind not in DYNAMIC}
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_DEFINITIONS = ("gate", "basic-event", "house-event", "parameter", "CCF-group")
_CONTAINERS = ("define-fault-tree", "define-component")
# They do not change what a gate's probability is.
_PASSED_OVER = ("event-tree", "initiating-event", "rule", "consequence", "alignment", "extern")
_FLAVOURS: dict[str, Role] = {"undeveloped": "undeveloped", "conditional": "conditioning"}


@dataclass(frozen=True)
class _Definition:
    node: Node
    file: str
    path: str  # of its container, with a dot at the end
    private: bool

    @property
    def written(self) -> str:
        return _name(self.node)

    @property
    def name(self) -> str:
        return self.path + self.written if self.private else self.written

    def place(self, node: Node | None = None) -> Location:
        return Location(self.file, line_of(self.node if node is None else node), self.name)


def read_open_psa(documents: Sequence[tuple[str, Node]], collector: Collector) -> None:
    _Reader(collector).read(documents)


class _Reader:
    def __init__(self, collector: Collector) -> None:
        self._collector, self._diagnostics = collector, collector.diagnostics
        self._known: dict[tuple[str, str], str] = {}  # by the tag and the name of a reference

    def read(self, documents: Sequence[tuple[str, Node]]) -> None:
        definitions = [d for file, root in documents for d in self._within(root, file, "", False)]
        for each in definitions:
            for member in _members(each) or [each]:
                kind = local_name(member.node).removeprefix("define-")
                for tag in {kind, kind if kind == "parameter" else "event"}:
                    self._known.setdefault((tag, member.name), member.name)
                    self._known[tag, member.path + member.written] = member.name
        for each in definitions:
            with self._diagnostics.collecting(each.place()):
                self._define(each)

    def _within(self, owner: Node, file: str, path: str, private: bool) -> Iterator[_Definition]:
        for node in content(owner):
            tag, place = local_name(node), Location(file, line_of(node), _name(node))
            kind = tag.removeprefix("define-")
            hidden = node.get("role", "private" if private else "public")
            if tag in _CONTAINERS:
                yield from self._within(node, file, f"{path}{_name(node)}.", hidden == "private")
            elif tag == "model-data":
                yield from self._within(node, file, path, private)
            elif kind in _DEFINITIONS and kind != tag and _name(node):
                yield _Definition(node, file, path, hidden == "private")
            elif kind.startswith(_PASSED_OVER):
                self._diagnostics.warn(place, f"<{tag}> is no part of a fault tree, and not used.")
            else:
                remedy = "Give it a name." if kind in _DEFINITIONS else "Remove it."
                remedy = "Name all files on the command line." if tag == "include" else remedy
                self._diagnostics.error(place, f"<{tag}> is not supported here.", remedy)

    def _define(self, each: _Definition) -> None:
        kind, parts = local_name(each.node).removeprefix("define-"), content(each.node)
        values = Values(lambda node: Symbol(self._meant(each, node)))
        if kind == "CCF-group":
            self._group(each, values)
        elif len(parts) > 1 or not (parts or kind.endswith("event")):
            raise InputError(Problem(f"It has {len(parts)} definitions.", "Give it one."))
        elif kind == "gate":
            gate = self._gate(each, parts[0], each.name)
            inhibits = gate.kind is Kind.AND and _attribute(each.node, "flavor") == "inhibit"
            final = Kind.INHIBIT if inhibits else gate.kind
            self._collector.add(
                replace(gate, kind=final, label=_label(each.node), location=each.place())
            )
        elif kind == "parameter":
            if each.name in self._collector.parameters:
                raise InputError(Problem("It is defined already.", "Rename or delete one."))
            self._collector.parameters[each.name] = in_its_unit(
                each.node, values.expression(parts[0])
            )
        else:
            self._collector.add(_event(each, kind == "house-event", parts, values))

    def _gate(self, each: _Definition, formula: Node, name: str) -> Gate:
        tag, place = local_name(formula), each.place(formula)
        if tag in (*_REFERENCES, "constant"):
            return Gate(name, Kind.SAME, (self._input(each, formula, f"{name} (1)"),), place)
        if tag not in _CONNECTIVES:
            remedy = f"{did_you_mean(tag, _CONNECTIVES)}Use {', '.join(_CONNECTIVES)}."
            raise InputError(Problem(f"<{tag}> is no connective.", remedy, place))
        inputs = tuple(
            self._input(each, node, f"{name} ({number})")
            for number, node in enumerate(content(formula), 1)
        )
        wanted = {"atleast": ("min",), "cardinality": ("min", "max")}.get(tag, ())
        bounds = [*(_whole(formula, key) for key in wanted), 0, 0]
        return Gate(name, _CONNECTIVES[tag], inputs, place, least=bounds[0], most=bounds[1])

    def _input(self, each: _Definition, node: Node, unnamed: str) -> str:
        if local_name(node) in _REFERENCES:
            return self._meant(each, node)
        if local_name(node) == "constant":
            value = ONE if is_true(node) else ZERO
            self._collector.add(Event(unnamed, each.place(node), "probability", (value,), "house"))
        else:
            self._collector.add(replace(self._gate(each, node, unnamed), nested=True))
        return unnamed

    def _meant(self, each: _Definition, reference: Node) -> str:
        """The full name of the definition that a reference means.

        The container's own comes first, and one of the stated type before any other.
        """
        written, stated = _name(reference), reference.get("type", local_name(reference))
        tags = [stated] if stated == "parameter" else [stated, "event"]
        keys = ((tag, name) for tag in tags for name in (each.path + written, written))
        return next(filter(None, map(self._known.get, keys)), written)

    def _group(self, each: _Definition, values: Values) -> None:
        members, model = _members(each), each.node.get("model", "")
        for member in members:
            self._collector.add(Event(member.name, member.place()))
        factors: dict[int, Expr] = {}
        level = {"beta-factor": len(members), "MGL": 2}.get(model, 1) - 1
        for node in each.node.iter("{*}factor"):
            level = _whole(node, "level") if node.get("level") else level + 1
            if level in factors:
                raise InputError(Problem(f"It has two factors of level {level}.", "Keep one."))
            factors[level] = values.only(node)
        if (total := each.node.find("{*}distribution")) is None:
            raise InputError(Problem("It has no <distribution>.", "Add one."))
        names = tuple(member.name for member in members)
        self._collector.groups.append(
            CommonCause(each.name, model, names, values.only(total), factors, each.place())
        )


def _event(each: _Definition, is_house: bool, parts: Sequence[Node], values: Values) -> Event:
    role = "house" if is_house else _FLAVOURS.get(_attribute(each.node, "flavor"), "basic")
    event = Event(each.name, each.place(), role=role, label=_label(each.node))
    if state := _attribute(each.node, "state-machine-condition"):
        return replace(event, form="state", values=(Text(state, each.place()),))
    if parts:
        value = in_its_unit(each.node, values.expression(parts[0]))
        return replace(event, form="probability", values=(value,))
    return replace(event, form="probability", values=(ZERO,)) if is_house else event


def _members(group: _Definition) -> list[_Definition]:
    if local_name(group.node) != "define-CCF-group":
        return []
    return [replace(group, node=node) for node in group.node.iterfind("{*}members/*")]


def _name(node: Node) -> str:
    return composed(node.get("name", "").strip())


def _label(node: Node) -> str:
    return " ".join(" ".join(map(inner_text, node.iterchildren("{*}label"))).split())


def _attribute(node: Node, name: str) -> str:
    listed = (each for group in node.iterchildren("{*}attributes") for each in group)
    return next((each.get("value", "") for each in listed if each.get("name") == name), "")


def _whole(node: Node, key: str) -> int:
    if not (text := node.get(key, "").strip()).isdecimal():
        raise InputError(
            Problem(f"<{local_name(node)}> has no whole number for '{key}'.", "Add one.")
        )
    return int(text)
