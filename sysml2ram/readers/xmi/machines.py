"""One StateMachine element to a `Statechart`."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from sysml2ram.errors import Location, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.statechart import (
    Region,
    Statechart,
    Transition,
    TransitionKind,
    Trigger,
    Vertex,
    VertexKind,
)
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.texts import behaviour_text, guard_text
from sysml2ram.readers.xmi.triggers import event_of, read_trigger

MACHINE_TYPES = ("StateMachine", "ProtocolStateMachine")
_KINDS = {kind.value.lower(): kind for kind in VertexKind}
_BY_TYPE = {
    "State": VertexKind.STATE,
    "FinalState": VertexKind.FINAL,
    "ConnectionPointReference": VertexKind.CONNECTION_REFERENCE,
}
_ON_A_BORDER = (VertexKind.ENTRY_POINT, VertexKind.EXIT_POINT, VertexKind.CONNECTION_REFERENCE)


class MachineReader:
    def __init__(self, machine: Element, findings: Findings) -> None:
        self._machine, self._findings = machine, findings
        self._location = machine.location
        self._regions: dict[str, Region] = {}
        self._vertices: dict[str, Vertex] = {}
        self._transitions: list[Element] = []
        self.submachines: list[Element] = []

    def read(self) -> Statechart:
        machine = self._machine
        self._findings.check_id(machine, self._location)
        self._contents(machine, None)
        self._refuse_extension()
        transitions = {each.id: self._transition(each) for each in self._transitions}
        self._classify_bars(transitions)
        return Statechart(
            machine.id, machine.name, self._location, self._regions, self._vertices, transitions
        )

    def _refuse_extension(self) -> None:
        """A machine that replaces another whole is fine; one that adds to it is not all here."""
        machine = self._machine
        links = [(machine, "extendedStateMachine")]
        links += [(region, "extendedRegion") for region in machine.children("region")]
        extends = any(owner.one(name) or owner.missing(name) for owner, name in links)
        generals = (link.one("general") for link in machine.children("generalization"))
        inherits = any(general is None or general.one("region") for general in generals)
        if extends or (inherits and not machine.one("redefinedBehavior")):
            self._findings.defect(
                machine.id,
                self._location,
                "The state machine extends another, and inherited states cannot be analysed.",
                "Copy the inherited states and transitions into it.",
            )

    def _contents(self, owner: Element, state: str | None) -> None:
        for point in owner.children("connectionPoint", "connection"):
            self._vertex(point, None, state)
        self._transitions += owner.children("transition")
        for region in owner.children("region"):
            self._findings.check_id(region, region.location)
            key = self._key(region)
            self._regions[key] = Region(key, region.name, state, region.location)
            for child in region.children("subvertex", "transition"):
                if child.type.endswith("Transition"):
                    self._transitions.append(child)
                else:
                    self._vertex(child, key, state)

    def _key(self, element: Element) -> str:
        """The element's id, made unique.

        A repeated id is a defect, but must not make a state contain itself.
        """
        if element.id in self._vertices or element.id in self._regions:
            return f"{element.id} ({len(self._vertices) + len(self._regions)})"
        return element.id

    def _vertex(self, element: Element, region: str | None, owner: str | None) -> None:
        findings, kind = self._findings, self._kind(element)
        location = element.location
        if not element.name:
            location = element.located(f"{location.element.rpartition('::')[0]}::{kind.value}")
        findings.names[element.id] = location.element
        findings.check_id(element, location)
        if region is None and kind not in _ON_A_BORDER:  # the kind was left out
            kind = VertexKind.ENTRY_POINT
        on_border = kind in _ON_A_BORDER
        vertex = Vertex(
            self._key(element),
            element.name,
            kind,
            location,
            region=None if on_border else region,
            state=owner if on_border else None,
        )
        if kind is VertexKind.CONNECTION_REFERENCE:
            vertex = replace(vertex, point=self._point(element, location))
        elif kind is VertexKind.STATE:
            vertex = self._state(element, vertex)
        self._vertices[vertex.id] = vertex
        if kind is VertexKind.STATE:
            self._contents(element, vertex.id)

    def _point(self, reference: Element, location: Location) -> str | None:
        points = reference.many("entry") + reference.many("exit")
        if len(points) > 1:
            self._findings.defect(
                reference.id,
                location,
                f"It stands for several points: {listing(p.name or p.id for p in points)}.",
                "Draw one connection point reference for each.",
            )
        return points[0].id if points else None

    def _state(self, element: Element, vertex: Vertex) -> Vertex:
        location, submachine = vertex.location, element.one("submachine")
        self._findings.unresolved(element, location, element, "submachine")
        if submachine and submachine.type in MACHINE_TYPES:
            self.submachines.append(submachine)
        deferred = (read_trigger(each, location) for each in element.many("deferrableTrigger"))
        return replace(
            vertex,
            entry=self._behaviour(element, "entry", location),
            exit=self._behaviour(element, "exit", location),
            activity=self._behaviour(element, "doActivity", location),
            submachine=submachine.id if submachine else None,
            deferred=tuple(deferred),
        )

    def _kind(self, element: Element) -> VertexKind:
        written = element.text("kind").strip() or "initial"
        if kind := _BY_TYPE.get(element.type) or (
            _KINDS.get(written.lower()) if element.type == "Pseudostate" else None
        ):
            return kind
        self._findings.defect(
            element.id,
            element.location,
            f"'{written if element.type == 'Pseudostate' else element.type}' is no kind of vertex.",
            f"The kinds are {listing(list(VertexKind)[:-1])}.",
        )
        return VertexKind.JUNCTION

    def _transition(self, element: Element) -> Transition:
        source, target = element.one("source"), element.one("target")
        route = " -> ".join(self._label(end) for end in (source, target))
        own = f" ({element.name})" if element.name else ""
        location = element.located(f"{self._location.element}::{route}{own}")
        self._findings.names[element.id] = location.element
        self._findings.check_id(element, location)
        kind = element.text("kind").strip().lower()
        return Transition(
            element.id,
            element.name,
            source.id if source else None,
            target.id if target else None,
            location,
            TransitionKind(kind) if kind in list(TransitionKind) else TransitionKind.EXTERNAL,
            self._triggers(element, location),
            self._guard(element, location),
            self._behaviour(element, "effect", location),
        )

    def _label(self, end: Element | None) -> str:
        vertex = self._vertices.get(end.id) if end else None
        return (vertex.name or vertex.kind.value) if vertex else "?"

    def _triggers(self, transition: Element, location: Location) -> tuple[Trigger, ...]:
        findings = self._findings
        findings.unresolved(transition, location, transition, "trigger")
        for trigger in transition.many("trigger"):
            self._check_link(transition, location, trigger, "event", trigger.name)
            if event := event_of(trigger):
                findings.check_id(event, location, user=transition)
                for subject in ("signal", "operation"):
                    known_as = event.name or trigger.name
                    self._check_link(transition, location, event, subject, known_as)
        return tuple(read_trigger(each, location) for each in transition.many("trigger"))

    def _check_link(
        self, transition: Element, location: Location, owner: Element, name: str, known_as: str
    ) -> None:
        """Reports a reference that leads nowhere.

        With a name to go by, a table can still rate a trigger whose event is not at hand.
        """
        if not known_as:
            self._findings.unresolved(transition, location, owner, name)
        elif reason := owner.missing(name):
            self._findings.warn(
                location,
                f"Its {name} cannot be found: {reason}.",
                f"The trigger goes by the name '{known_as}', without any rate of that {name}.",
            )

    def _guard(self, transition: Element, location: Location) -> Text | None:
        name = "guard" if transition.type != "ProtocolTransition" else "preCondition"
        self._findings.unresolved(transition, location, transition, name)
        constraint = transition.one(name)
        text = guard_text(constraint) if constraint else ""
        return Text(text, constraint.located(location.element)) if constraint and text else None

    def _behaviour(self, owner: Element, name: str, location: Location) -> Text | None:
        self._findings.unresolved(owner, location, owner, name)
        behaviours = owner.many(name)  # UML allows one, and some modellers a list
        text = "\n".join(filter(None, map(behaviour_text, behaviours)))
        return Text(text, behaviours[0].located(location.element)) if text else None

    def _classify_bars(self, transitions: dict[str, Transition]) -> None:
        """Tells forks from joins by their transitions, since some modellers call both a fork."""
        outgoing = Counter(each.source for each in transitions.values())
        incoming = Counter(each.target for each in transitions.values())
        for key, vertex in self._vertices.items():
            if vertex.kind in (VertexKind.FORK, VertexKind.JOIN):
                joins, forks = incoming[key] > 1, outgoing[key] > 1
                if joins != forks:
                    kind = VertexKind.JOIN if joins else VertexKind.FORK
                    self._vertices[key] = replace(vertex, kind=kind)
