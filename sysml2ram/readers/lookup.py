"""Finds the elements that a table or a study names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from sysml2ram.errors import InputError, Problem, did_you_mean, listing
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import Statechart, Transition, Trigger, Vertex

_ROUTE = re.compile(r"(.+?)\s*(?:-+>|=>|\N{RIGHTWARDS ARROW}|\N{EN DASH}>)\s*(.+)", re.DOTALL)
_QUALIFIER = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|(?<!:):(?!:)(.*))")

_Item = TypeVar("_Item", Transition, Vertex)


@dataclass(frozen=True, slots=True)
class Match:
    """Transitions, and the triggers by which they were named, if they were."""

    transitions: tuple[Transition, ...]
    triggers: tuple[Trigger, ...] = ()
    whole_system: bool = False  # the event was named as such, not by a trigger's name
    each: bool = False  # the user knows that there are several transitions


class Lookup:
    """Exact spelling comes first, then any letter case. So do the machines that are `in_use`."""

    def __init__(self, document: Document, in_use: Collection[str] | None = None) -> None:
        self._charts = list(document.machines.values())
        used = [chart for chart in self._charts if in_use is None or chart.id in in_use]
        self._attempts = [(c, fold) for c in (used, self._charts) for fold in (False, True)]

    def transitions(self, spelling: str) -> Match:
        for charts, fold in self._attempts:
            if match := _transitions(charts, spelling, _Comparison(fold)):
                return match
        word, _, name = spelling.partition(" ")
        if word.lower() in ("each", "signal", "event") and (match := self.transitions(name)):
            if word.lower() == "each":
                return Match(match.transitions, each=True)
            if match.triggers:
                return replace(match, whole_system=True)
        raise InputError(
            Problem(
                f"No transition or trigger is called '{spelling}'.",
                f"{did_you_mean(spelling, self.spellings())}Give an id, a name, a trigger's name "
                "or Source -> Target.",
            )
        )

    def spellings(self) -> Iterator[str]:
        for chart in self._charts:
            for transition in chart.transitions.values():
                yield from (transition.name, _route(chart, transition))
                yield from (trigger.name for trigger in transition.triggers)

    def names(self) -> Iterator[str]:
        yield from self.spellings()
        yield from (vertex.name for chart in self._charts for vertex in chart.vertices.values())


@dataclass(frozen=True, slots=True)
class _Comparison:
    fold: bool

    def __call__(self, written: str, names: Iterable[str]) -> bool:
        wanted = {self._plain(written), self._plain(written).strip("'\"")}
        return any(name and self._plain(name) in wanted for name in names)

    def _plain(self, name: str) -> str:
        spaced = " ".join(name.split())
        return spaced.casefold() if self.fold else spaced


def _transitions(charts: Sequence[Statechart], spelling: str, same: _Comparison) -> Match | None:
    everything = [each for chart in charts for each in chart.transitions.values()]
    by_trigger = {
        transition: found
        for transition in everything
        if (
            found := [
                t
                for t in transition.triggers
                if spelling in t.carriers or same(spelling, (t.name, *t.aliases))
            ]
        )
    }
    by_id = [transition for transition in everything if transition.id == spelling]
    if by_id and by_id[0] not in by_trigger:
        return Match(tuple(by_id))
    named = [each for each in everything if same(spelling, [each.name]) and each not in by_trigger]
    if by_trigger or named:
        triggers = tuple(dict.fromkeys(each for found in by_trigger.values() for each in found))
        by_event_id = any(spelling in each.carriers and spelling != each.name for each in triggers)
        return Match((*by_trigger, *named), triggers, whole_system=by_event_id)
    routed = [each for chart in charts for each in _by_route(chart, spelling, same)]
    return Match((_only(routed, spelling),)) if routed else None


def _by_route(chart: Statechart, spelling: str, same: _Comparison) -> list[Transition]:
    route = _ROUTE.fullmatch(spelling)
    if route is None:
        return []
    between = _between(chart, route[1], route[2], same)
    if between or not (qualified := _QUALIFIER.fullmatch(route[2])):
        return between
    label = next(part for part in qualified.groups()[1:] if part is not None)
    return [
        each
        for each in _between(chart, route[1], qualified[1], same)
        if same(
            label,
            (each.name, each.guard.text if each.guard else "", *(t.name for t in each.triggers)),
        )
    ]


def _between(chart: Statechart, source: str, target: str, same: _Comparison) -> list[Transition]:
    sources, targets = ({v.id for v in _vertices(chart, end, same)} for end in (source, target))
    return [t for t in chart.transitions.values() if t.source in sources and t.target in targets]


def _vertices(chart: Statechart, spelling: str, same: _Comparison) -> list[Vertex]:
    """Leading and middle parts of the qualified name may be left out."""
    *outer, last = re.split(r"::|\.", spelling)
    found = []
    for vertex in chart.vertices.values():
        own = [vertex.name or vertex.kind.value]
        owners = iter(vertex.location.element.split("::")[:-1])
        if (
            vertex.id == spelling
            or same(spelling, own)
            or (
                same(last, own)
                and all(any(same(part, [name]) for name in owners) for part in outer)
            )
        ):
            found.append(vertex)
    return found


def _only(found: Sequence[_Item], spelling: str) -> _Item:
    if len(found) > 1:
        options = (f"{each.location.element} (id {each.id})" for each in found)
        raise InputError(
            Problem(
                f"'{spelling}' is ambiguous: it could be {listing(options, 'or')}.",
                "Qualify the state, as in A.Ok, add the trigger, as in Ok -> Failed [Flare], or "
                "give the id.",
            )
        )
    return found[0]


def _route(chart: Statechart, transition: Transition) -> str:
    ends = (chart.vertices.get(end or "") for end in (transition.source, transition.target))
    return " -> ".join(end.name or end.kind.value if end else "?" for end in ends)
