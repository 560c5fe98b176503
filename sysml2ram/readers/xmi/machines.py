"""One StateMachine element to a `Statechart`."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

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
from sysml2ram.readers.xmi.activities import behaviour_alias, behaviour_text
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.redefinition import refuse_extension
from sysml2ram.readers.xmi.texts import absent_name, body_of, guard_name, guard_text, is_made_up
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
        self._added: dict[str, Transition] = {}  # that the file does not have
        self.submachines: list[Element] = []

    def read(self) -> Statechart:
        machine = self._machine
        self._findings.check_id(machine, self._location)
        self._contents(machine, None)
        if refuse_extension(machine, self._findings) and not self._vertices:
            # A machine with no vertex does not run, so its defect would go unseen.
            self._added_vertex(self._added_region("inherited", None), VertexKind.INITIAL)
        transitions = {each.id: self._transition(each) for each in self._transitions} | self._added
        self._classify_bars(transitions)
        return Statechart(
            machine.id, machine.name, self._location, self._regions, self._vertices, transitions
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
            self._do_machine(element, vertex)

    def _do_machine(self, element: Element, state: Vertex) -> None:
        """Makes a do activity that is a state machine the submachine of its state.

        If the state has regions, the machine runs in one more.
        """
        machine = next(filter(_has_vertices, element.many("doActivity")), None)
        if machine is None:
            return
        if state.submachine or len(element.many("doActivity")) > 1:
            message = "The state has a machine as its do activity, and another behaviour beside it."
            self._findings.defect(state.id, state.location, message, "Give each a region.")
            return
        self.submachines.append(machine)
        activity = Text(machine.name or "do", machine.located(state.location.element))
        if any(region.one("subvertex") for region in element.children("region")):
            self._vertices[state.id] = replace(state, activity=None)
            region = self._added_region("do", state)
            kinds = [VertexKind.INITIAL, VertexKind.STATE]
            if all(_has_final(each) for each in machine.children("region")):
                kinds.append(VertexKind.FINAL)
            vertices = [self._added_vertex(region, kind) for kind in kinds]
            for source, target in pairwise(vertices):
                key = f"from {source.id}"
                self._added[key] = Transition(key, "", source.id, target.id, state.location)
            state = replace(vertices[1], name=activity.text)
        self._vertices[state.id] = replace(
            state, activity=activity, do_machine=activity, submachine=machine.id
        )

    def _added_region(self, name: str, state: Vertex | None) -> Region:
        key = f"{name} of {(state or self._machine).id}"
        location = state.location if state else self._location
        self._regions[key] = Region(key, name, state.id if state else None, location)
        return self._regions[key]

    def _added_vertex(self, region: Region, kind: VertexKind) -> Vertex:
        key = f"{kind.value} in {region.id}"
        self._vertices[key] = Vertex(key, "", kind, region.location, region.id)
        return self._vertices[key]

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
        guard, blank_guard = self._guard(element, location)
        return Transition(
            element.id,
            element.name,
            source.id if source else None,
            target.id if target else None,
            location,
            TransitionKind(kind) if kind in list(TransitionKind) else TransitionKind.EXTERNAL,
            self._triggers(element, location),
            guard,
            self._behaviour(element, "effect", location),
            blank_guard,
        )

    def _label(self, end: Element | None) -> str:
        vertex = self._vertices.get(end.id) if end else None
        return (vertex.name or vertex.kind.value) if vertex else "?"

    def _triggers(self, transition: Element, location: Location) -> tuple[Trigger, ...]:
        findings = self._findings
        findings.unresolved(transition, location, transition, "trigger")
        for trigger in transition.many("trigger"):
            is_named = trigger.stated_type("event") in ("SignalEvent", "CallEvent")
            known_as = trigger.name or (absent_name(trigger, "event") if is_named else "")
            self._check_link(transition, location, trigger, "event", known_as)
            if event := event_of(trigger):
                findings.check_id(event, location, user=transition)
                for subject in ("signal", "operation"):
                    known_as = event.name or trigger.name or absent_name(event, subject)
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

    def _guard(self, transition: Element, location: Location) -> tuple[Text | None, Text | None]:
        """The guard, and the name of one that has no text and so is none."""
        name = "guard" if transition.type != "ProtocolTransition" else "preCondition"
        self._findings.unresolved(transition, location, transition, name)
        constraint = transition.one(name)
        if constraint is None:
            return None, None
        place, label = constraint.located(location.element), guard_name(constraint)
        if text := guard_text(constraint):
            return Text(text, place), None
        if sign := _sign_of_lost_text(constraint, label):
            self._findings.warn(
                place,
                f"The guard has no text, so the transition is taken to have none; but {sign}.",
                "If it has a condition, write that in the model, or as its guard in a study file.",
            )
        return None, Text(label, place) if label else None

    def _behaviour(self, owner: Element, name: str, location: Location) -> Text | None:
        self._findings.unresolved(owner, location, owner, name)
        behaviours = owner.many(name)  # UML allows one, and some modellers a list
        if name != "doActivity" and any(map(_has_vertices, behaviours)):
            message = f"Its {name} is a state machine, which takes time, as only a do activity can."
            self._findings.warn(location, message, "It does not run. Give it a state of its own.")
        text = "\n".join(filter(None, map(behaviour_text, behaviours)))
        if not text:
            return None
        alias = "\n".join(filter(None, map(behaviour_alias, behaviours)))
        return Text(text, behaviours[0].located(location.element), alias=alias)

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


def _has_vertices(behaviour: Element) -> bool:
    regions = behaviour.children("region") if behaviour.type in MACHINE_TYPES else ()
    return any(region.one("subvertex") for region in regions)


def _has_final(region: Element) -> bool:
    return any(vertex.type == "FinalState" for vertex in region.children("subvertex"))


def _sign_of_lost_text(guard: Element, name: str) -> str:
    """What suggests that a guard with no text had one, as a clause; empty if nothing does."""
    specification = guard.one("specification")
    if reason := guard.missing("specification"):
        return f"its specification cannot be found: {reason}"
    if name and not is_made_up(name):
        return f"it is called '{name}'"
    if specification and any(c.tag not in ("body", "language") for c in specification.children()):
        return f"its {specification.type} holds something that is not read"
    if comment := next(filter(None, map(body_of, guard.children("ownedComment"))), ""):
        return f"its comment says '{comment}'"
    return "" if specification else "its specification is not in the file"
