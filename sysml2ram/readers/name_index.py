"""Finds vertices and transitions by the names that they are drawn with."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from sysml2ram.errors import InputError, Problem, listing
from sysml2ram.model.printed_names import scoped
from sysml2ram.model.statechart import Statechart, Transition, Trigger, Vertex

ROUTE = re.compile(r"(.+?)\s*(?:-+>|=>|\N{RIGHTWARDS ARROW}|\N{EN DASH}>)\s*(.+)", re.DOTALL)
_QUALIFIER = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|(?<!:):(?!:)(.*))")
SEPARATOR = re.compile(r"::|\.")
_WITH_ID = re.compile(r".* \(id (.+)\)", re.DOTALL)  # as a message tells namesakes apart

Drawn = TypeVar("Drawn", Transition, Vertex)


@dataclass(frozen=True, slots=True)
class Match:
    """Transitions, and the triggers by which they were named, if they were."""

    transitions: tuple[Transition, ...]
    triggers: tuple[Trigger, ...] = ()
    whole_system: bool = False  # the event was named as such, not by a trigger's name
    each: bool = False  # the user knows that there are several transitions
    scope: str = ""  # the instances that are meant; empty for all

    def key(self, transition: Transition) -> str:
        """The key under which the transition's annotations go."""
        return scoped(transition.id, self.scope)


class NameIndex:
    """The vertices and transitions of some machines by name, in any letter case if `fold`."""

    def __init__(self, charts: Sequence[Statechart], fold: bool) -> None:
        self._fold = fold
        self.by_id = {key: vertex for chart in charts for key, vertex in chart.vertices.items()}
        self.all_transitions = {key: t for chart in charts for key, t in chart.transitions.items()}
        self._vertices: dict[str, list[Vertex]] = defaultdict(list)
        self._named: dict[str, list[Transition]] = defaultdict(list)
        self._triggered: dict[str, list[tuple[Transition, Trigger]]] = defaultdict(list)
        self.leaving: dict[str | None, list[Transition]] = defaultdict(list)
        self._placed: dict[str, list[Transition]] = defaultdict(list)
        self._owned: dict[tuple[str, str], list[Vertex]] = defaultdict(list)
        self._found: dict[str, list[Vertex]] = {}
        self._routes: dict[tuple[str, str], list[Transition]] = {}
        self._labelled: dict[tuple[str, str], dict[str, list[Transition]]] = {}
        self._listed: dict[str, list[Vertex]] = defaultdict(list)
        for vertex in self.by_id.values():
            self._vertices[self._plain(own_name(vertex))].append(vertex)
            self._listed[self._plain(vertex.location.element)].append(vertex)
            for owner in dict.fromkeys(map(self._plain, vertex.location.element.split("::")[:-1])):
                self._owned[owner, self._plain(own_name(vertex))].append(vertex)
            if not vertex.name.strip():
                self._listed[self._plain(f"({vertex.kind.value})")].append(vertex)
        for transition in self.all_transitions.values():
            self._named[self._plain(transition.name)].append(transition)
            self.leaving[transition.source].append(transition)
            self._placed[self._plain(transition.location.element)].append(transition)
            for trigger in transition.triggers:
                for name in {trigger.name, *trigger.aliases, *trigger.carriers}:
                    self._triggered[self._plain(name)].append((transition, trigger))

    def transitions(self, spelling: str) -> Match | None:
        pairs = [pair for key in self._keys(spelling) for pair in self._triggered.get(key, ())]
        triggered, by_id = (
            [transition for transition, _ in pairs],
            self.all_transitions.get(spelling),
        )
        if by_id and by_id not in triggered:
            return Match((by_id,))
        named = [each for key in self._keys(spelling) for each in self._named.get(key, ())]
        if pairs or named:
            triggers = tuple(dict.fromkeys(trigger for _, trigger in pairs))
            by_event_id = any(spelling in t.carriers and spelling != t.name for t in triggers)
            return Match(tuple(dict.fromkeys(triggered + named)), triggers, by_event_id)
        remedy = "Qualify the state (A.Ok), add the trigger (Ok -> Failed [Flare]), or give the id."
        routed = self.by_route(spelling)
        return Match((only(routed, spelling, remedy),)) if routed else None

    def vertices(self, spelling: str) -> list[Vertex]:
        """The vertices that the spelling can mean.

        Leading and middle parts of the qualified name may be left out.
        """
        if spelling not in self._found:
            self._found[spelling] = self._vertices_called(spelling)
        return self._found[spelling]

    def _vertices_called(self, spelling: str) -> list[Vertex]:
        found = [vertex for key in self._keys(spelling) for vertex in self._vertices.get(key, ())]
        if not found and spelling in self.by_id:
            return [self.by_id[spelling]]
        *outer, last = SEPARATOR.split(spelling)
        for key in self._keys(last) if outer and not found else ():
            groups = (
                [v for owner in self._keys(part) for v in self._owned.get((owner, key), ())]
                for part in outer
            )
            for vertex in min(groups, key=len):
                owners = iter(vertex.location.element.split("::")[:-1])
                if all(any(self._is(part, [name]) for name in owners) for part in outer):
                    found.append(vertex)
        return found or self._vertices_as_listed(spelling)

    def _vertices_as_listed(self, spelling: str) -> list[Vertex]:
        """The vertices that a message's place, or `inspect`, calls so."""
        if (told := _WITH_ID.fullmatch(spelling)) and told[1] in self.by_id:
            return [self.by_id[told[1]]]
        return [vertex for key in self._keys(spelling) for vertex in self._listed.get(key, ())]

    def by_route(self, spelling: str) -> list[Transition]:
        """The transitions that `Source -> Target`, or a message's place, can mean."""
        if (told := _WITH_ID.fullmatch(spelling)) and told[1] in self.all_transitions:
            return [self.all_transitions[told[1]]]
        placed = [each for key in self._keys(spelling) for each in self._placed.get(key, ())]
        routed = self._routed(spelling)
        return routed if len(routed) == 1 else placed or routed

    def _routed(self, spelling: str) -> list[Transition]:
        route = ROUTE.fullmatch(spelling)
        if route is None:
            return []
        between = self._between(route[1], route[2])
        if between or not (qualified := _QUALIFIER.fullmatch(route[2])):
            return between
        label = next(part for part in qualified.groups()[1:] if part is not None)
        if (ends := (route[1], qualified[1])) not in self._labelled:
            by_label = self._labelled[ends] = defaultdict(list)
            for each in self._between(*ends):
                for name in dict.fromkeys(map(self._plain, labels_of(each))):
                    by_label[name].append(each)
        found = (t for key in self._keys(label) for t in self._labelled[ends].get(key, ()))
        return list(dict.fromkeys(found))

    def _between(self, source: str, target: str) -> list[Transition]:
        if (source, target) not in self._routes:
            targets = {vertex.id for vertex in self.vertices(target)}
            starts = self.vertices(source) if targets else ()
            leaving = (each for start in starts for each in self.leaving[start.id])
            self._routes[source, target] = [each for each in leaving if each.target in targets]
        return self._routes[source, target]

    def _is(self, written: str, names: Iterable[str]) -> bool:
        return any(self._plain(name) in self._keys(written) for name in names)

    def _keys(self, written: str) -> list[str]:
        plain = self._plain(written)
        return list(filter(None, dict.fromkeys((plain, plain.strip("'\"")))))

    def _plain(self, name: str) -> str:
        spaced = " ".join(name.split())
        return spaced.casefold() if self._fold else spaced


def own_name(vertex: Vertex) -> str:
    return " ".join(vertex.name.split()) or vertex.kind.value


def labels_of(transition: Transition) -> list[str]:
    guard = transition.guard.text if transition.guard else ""
    return [*(trigger.name for trigger in transition.triggers), transition.name, guard]


def with_id(element: Transition | Vertex) -> str:
    return f"{element.location.element} (id {element.id})"


def only(found: Sequence[Drawn], spelling: str, remedy: str) -> Drawn:
    if len(found) > 1:
        options = listing(map(with_id, found), "or")
        raise InputError(Problem(f"'{spelling}' is ambiguous: it could be {options}.", remedy))
    return found[0]
