"""State machines. UML 1 has no regions: the top state, and a concurrent state's children, serve."""

from __future__ import annotations

from collections import defaultdict

from sysml2ram.readers.converters.builder import Builder, stand_in
from sysml2ram.readers.converters.uml1.behaviours import Behaviours
from sysml2ram.readers.converters.uml1.source import Source, key, kind, parent, text
from sysml2ram.readers.converters.uml1.tags import Tags
from sysml2ram.readers.markup import Node

_STATES = ("State", "SimpleState", "CompositeState", "SubmachineState")
_VERTICES = (*_STATES, "FinalState", "Pseudostate", "SynchState", "StubState")
_ACTIONS = ("ActionState", "ActivityState", "CallState", "SubactivityState", "ObjectFlowState")
_CONTAINERS = ("StateMachine", "ActivityModel", "ActivityGraph")
_EA_KINDS = {
    "3": "initial",
    "4": "final",
    "5": "shallowHistory",
    "6": "SynchState",
    "10": "junction",
    "11": "choice",
    "12": "terminate",
    "13": "entryPoint",
    "14": "exitPoint",
    "15": "deepHistory",
}
_EA_ACTIVITY_NODES = ("100", "101", "102")
_KINDS = {"branch": "choice", "history": "shallowHistory"}


class Machines:
    def __init__(self, source: Source, tags: Tags, builder: Builder) -> None:
        self._source, self._tags, self._builder = source, tags, builder
        self._behaviours = Behaviours(source, tags, builder)
        self._implied: dict[Node, Node] = {}
        self._transitions: dict[Node, list[Node]] = defaultdict(list)  # by either end
        for transition in source.all("Transition"):
            for end in source.many(transition, "source", "target"):
                self._transitions[end].append(transition)

    def convert(self) -> None:
        source, builder = self._source, self._builder
        for origin in source.all("StateMachine"):
            self._machine(origin)
        vertices = [v for v in source.all(*_VERTICES, *_ACTIONS) if not self._in_activity(v)]
        # Enterprise Architect writes a top state for each package, whatever machines that holds.
        owners = {vertex: self._owner(vertex) for vertex in vertices}
        filled = set(owners.values())
        for origin, owner in owners.items():
            if owner is not None and kind(owner) == "ActivityModel":
                if origin not in filled and self._is_only_a_frame(origin):
                    continue
                self._machine(owner)
            self._vertex(origin, owner)
        for origin in source.all("Transition"):
            ends = source.many(origin, "source", "target")
            if any(each in builder.made for each in ends) or (not ends and _in_machine(origin)):
                self._transition(origin)

    def _machine(self, origin: Node) -> None:
        if origin not in self._builder.made:
            stated = self._source.find(self._tags.value(origin, "owner"))
            owners = (stated, self._source.one(origin, "context"), parent(origin))
            owner = next((each for each in owners if each in self._builder.made), None)
            name = text(origin, "name")
            if name == kind(origin) == "ActivityModel" and owner is not None:
                name = text(owner, "name")
            self._builder.declare(origin, "StateMachine", key(origin), name, owner)

    def _in_activity(self, vertex: Node) -> bool:
        """Whether the vertex belongs to an activity.

        Activities reuse the metaclasses; Enterprise Architect even mixes them with states.
        """
        container = _container(vertex)
        if container is None or kind(container) != "ActivityModel":
            return container is None or kind(container) == "ActivityGraph"
        if kind(vertex) in _ACTIONS or self._tags.value(vertex, "ea_ntype") in _EA_ACTIVITY_NODES:
            return True
        flows = self._transitions[vertex]
        return kind(vertex) not in _STATES and bool(flows) and all(map(self._is_flow, flows))

    def _is_flow(self, transition: Node) -> bool:
        ends = self._source.many(transition, "source", "target")
        if any(kind(end) in _STATES for end in ends):
            return False
        written = self._tags.value(transition, "ea_type")
        return written in ("ControlFlow", "ObjectFlow") or any(kind(e) in _ACTIONS for e in ends)

    def _owner(self, vertex: Node) -> Node | None:
        """The element that owns the vertex.

        Enterprise Architect writes states in a flat list, and their nesting in a tag.
        """
        stated = self._source.find(self._tags.value(vertex, "owner"))
        if stated is not None and kind(stated) in (*_STATES, "StateMachine"):
            return stated
        if stated is not None and kind(stated) in ("Class", "Component"):
            return self._implied_machine(stated)
        return parent(vertex)

    def _implied_machine(self, owner: Node) -> Node:
        """The machine for states that are drawn straight into a class."""
        if owner not in self._implied:
            self._implied[owner] = stand_in(owner)
            self._builder.declare(
                self._implied[owner], "StateMachine", "", text(owner, "name"), owner
            )
        return self._implied[owner]

    def _is_only_a_frame(self, state: Node) -> bool:
        """Whether the state only groups others: it has no behaviour or transition of its own."""
        own = ("entry", "exit", "doActivity", "internalTransition", "deferrableEvent")
        return not self._transitions[state] and not self._source.values(state, *own)

    def _vertex(self, origin: Node, owner: Node | None) -> None:
        builder, name = self._builder, text(origin, "name")
        if kind(origin) not in _STATES:
            written = self._pseudostate_kind(origin)
            metaclass, stated = (
                ("FinalState", "") if written == "final" else ("Pseudostate", written)
            )
            builder.declare(origin, metaclass, key(origin), name, owner, kind=stated)
            return
        top = owner is not None and kind(owner) in _CONTAINERS and owner is parent(origin)
        orthogonal = owner is not None and _is_concurrent(owner)
        frame = kind(origin) == "CompositeState" and self._is_only_a_frame(origin)
        if (top or orthogonal) and frame and not _is_concurrent(origin):
            builder.declare(origin, "Region", key(origin), "" if top else name, owner)
        elif top and frame:  # its children are the machine's regions
            builder.alias(origin, owner)
        else:
            self._state(origin, builder.declare(origin, "State", key(origin), name, owner))
            if orthogonal:
                builder.wrap(origin)

    def _state(self, origin: Node, node: Node) -> None:
        self._behaviours.of_state(origin, node)
        classifier = self._source.find(self._tags.value(origin, "classifier"))
        if classifier is not None and kind(classifier) == "StateMachine":
            node.set("submachine", key(classifier))
        self._link(origin, node, "submachine")

    def _pseudostate_kind(self, origin: Node) -> str:
        """The vertex's kind in UML 2.

        What UML 2 lacks keeps its own name, which the reader refuses.
        """
        if kind(origin) != "Pseudostate":
            return "final" if kind(origin) == "FinalState" else kind(origin)
        sort, number = (self._tags.value(origin, name) for name in ("ea_stype", "ea_ntype"))
        if sort == "StateNode" and number in _EA_KINDS:
            return _EA_KINDS[number]
        written = text(origin, "kind").removeprefix("pk_")
        by_sort = {"Synchronization": "fork", "Decision": "choice"}.get(sort, "")
        return _KINDS.get(written, written) or by_sort

    def _transition(self, origin: Node) -> None:
        owner, holder = parent(origin), origin.getparent()
        node = self._builder.declare(origin, "Transition", key(origin), text(origin, "name"), owner)
        self._link(origin, node, "source")
        self._link(origin, node, "target")
        if holder is not None and owner is not None and kind(holder) == "internalTransition":
            node.attrib.update({"kind": "internal", "source": key(owner), "target": key(owner)})
        elif (state := self._source.one(origin, "state")) is not None:
            node.attrib.update({"kind": "internal", "source": key(state), "target": key(state)})
        self._behaviours.of_transition(origin, node)

    def _link(self, origin: Node, node: Node, role: str) -> None:
        for each in self._source.values(origin, role):
            if isinstance(each, str):
                self._builder.lost(node, role, each)
            else:
                node.set(role, key(each))


def _container(node: Node) -> Node | None:
    return next((each for each in node.iterancestors() if kind(each) in _CONTAINERS), None)


def _in_machine(node: Node) -> bool:
    container = _container(node)
    return container is not None and kind(container) == "StateMachine"


def _is_concurrent(state: Node) -> bool:
    return text(state, "isConcurrent") == "true"
