"""Finds the elements that a table or a study names, and spells an element so that it is found."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.document import Document, Property
from sysml2ram.model.printed_names import Instances, InUse, scoped
from sysml2ram.model.statechart import Statechart, Transition, Trigger, Vertex, VertexKind

_ROUTE = re.compile(r"(.+?)\s*(?:-+>|=>|\N{RIGHTWARDS ARROW}|\N{EN DASH}>)\s*(.+)", re.DOTALL)
_QUALIFIER = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|(?<!:):(?!:)(.*))")
_LABELLED = re.compile(r"(.+?)\s*\[([^\[]*)\]")
_SEPARATOR = re.compile(r"::|\.")
_WITH_ID = re.compile(r".* \(id (.+)\)", re.DOTALL)  # as a message tells namesakes apart
_LONGEST_SPELLING = 2000

_Item = TypeVar("_Item", Transition, Vertex)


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


class Lookup:
    """Finds transitions, states and properties by the names that a user writes.

    First come the drawing's own names in the machines that are `in_use`, then the names that
    reports print, then any letter case, and then the other machines.
    """

    def __init__(
        self,
        document: Document,
        in_use: InUse | None = None,
        diagnostics: Diagnostics | None = None,
    ) -> None:
        self._document, charts = document, list(document.machines.values())
        self._in_use, self._diagnostics = in_use, diagnostics or Diagnostics()
        used = [chart for chart in charts if in_use is None or chart.id in in_use.machines]
        self._indexes = [_Index(each, fold) for each in (used, charts) for fold in (False, True)]
        self._everything = self._indexes[-1]
        self._chart_of = {key: c.id for c in charts for key in (*c.vertices, *c.transitions)}
        parts = (part for block in document.blocks.values() for part in block.parts)
        self._part_names = {
            word
            for part in parts
            if (block := document.blocks.get(part.block))
            for word in re.findall(r"\w+", part.name or block.name)
        }

    def transitions(self, spelling: str, place: Location) -> Match:
        if match := self._transitions(spelling[:_LONGEST_SPELLING], place):
            return match
        word, _, name = spelling[:_LONGEST_SPELLING].partition(" ")
        if word.lower() in ("each", "signal", "event") and (
            match := self._transitions(name, place)
        ):
            if word.lower() == "each":
                return Match(match.transitions, each=True, scope=match.scope)
            if match.triggers:
                return replace(match, whole_system=True)
        raise InputError(
            Problem(
                f"No transition or trigger is called '{spelling}'.",
                f"{did_you_mean(spelling, self._spellings())}Give an id, a name, a trigger's name "
                "or Source -> Target.",
            )
        )

    def knows(self, spelling: str) -> bool:
        """Whether the spelling means some transition, even if it is ambiguous."""
        name = re.sub(r"(?i)^(each|signal|event) ", "", spelling)
        try:
            return any(
                self._transitions(each[:_LONGEST_SPELLING], None) for each in (spelling, name)
            )
        except InputError:
            return True

    def state(self, spelling: str, place: Location, any_vertex: bool = False) -> tuple[Vertex, str]:
        """The state, and the instances that are meant: empty for all."""
        everything = self._everything.by_id

        def fits(key: str) -> bool:
            return key in everything and (any_vertex or everything[key].kind.can_be_marked)

        def is_printed(key: str) -> bool:
            """A submachine that is analysed alone ends in its exit points, so they are states."""
            vertex = everything.get(key)
            return fits(key) or bool(
                vertex and vertex.kind is VertexKind.EXIT_POINT and not vertex.state
            )

        for index in self._indexes:
            found = [each for each in index.vertices(spelling) if fits(each.id)]
            first = index is self._indexes[0]
            if first and len(found) != 1 and (meant := self._printed(spelling, is_printed)):
                in_any_case = [v for v in self._indexes[1].vertices(spelling) if fits(v.id)]
                self._note_rivals(spelling, meant, found or in_any_case, place)
                return everything[meant.id], meant.scope
            if found:
                printed = partial(self._printed, fits=fits)
                self._note_other_parts(spelling, printed, place if first else None)
                return _only(found, spelling, "Qualify it, as in A.Ok, or give the id."), ""
        known = (each.name for each in self._everything.by_id.values() if each.kind.can_be_marked)
        remedy = f"{did_you_mean(spelling, known)}Give a state's name or id."
        raise InputError(Problem(f"No state is called '{spelling}'.", remedy))

    def properties(self, spelling: str, required: bool) -> list[Property]:
        """All that have the name, whichever block they are in."""
        known = [each for owned in self._document.properties.values() for each in owned]
        ending = f"::{'::'.join(_SEPARATOR.split(spelling))}"
        found = [each for each in known if f"::{each.location.element}".endswith(ending)]
        by_id = {each.id: each for each in known}
        if not found and (meant := self._printed(spelling, by_id.__contains__)):
            return [by_id[meant.id]]
        if required and not found:
            remedy = (
                f"{did_you_mean(spelling, (each.name for each in known))}Or add it as a parameter."
            )
            raise InputError(Problem(f"No property is called '{spelling}'.", remedy))
        return found

    def spelling(self, element: Transition | Vertex) -> str:
        """The plainest name that finds the element and no other."""
        index = self._indexes[0]
        for attempt in self._ways_to_spell(element):
            with suppress(InputError):
                if isinstance(element, Vertex):
                    found = index.vertices(attempt)
                    marked = [each for each in found if each.kind.can_be_marked]
                    if (marked if element.kind.can_be_marked else found) == [element]:
                        return attempt
                elif index.transitions(attempt) == Match((element,)):
                    return attempt
        return element.id

    def names(self) -> Iterator[str]:
        yield from self._spellings()
        yield from (vertex.name for vertex in self._everything.by_id.values())

    def _transitions(self, spelling: str, place: Location | None) -> Match | None:
        first, *others = self._indexes
        everything, refusal = self._everything.all_transitions, None
        try:
            if match := first.transitions(spelling):
                self._note_other_parts(spelling, self._printed_transition, place)
                return match
        except InputError as ambiguity:
            refusal = ambiguity
        if meant := self._printed_transition(spelling):
            if place is not None:
                self._note_rivals(spelling, meant, others[0].by_route(spelling), place)
            return Match((everything[meant.id],), scope=meant.scope)
        if refusal:
            raise refusal
        return next(filter(None, (index.transitions(spelling) for index in others)), None)

    def _printed(self, spelling: str, fits: Callable[[str], bool]) -> Instances | None:
        """What reports call by this name. The first of several namesakes may have "#1"."""
        names = self._in_use.printed() if self._in_use else {}
        plain = " ".join(spelling.split())
        inner = plain[1:-1] if plain[:1] == plain[-1:] and plain[:1] in "'\"" else plain
        for name in (plain, inner, inner.removesuffix(" #1")):
            if found := [each for each in names.get(name, ()) if fits(each.id)]:
                return found[0] if len(found) == 1 else None
        return None

    def _printed_transition(self, spelling: str) -> Instances | None:
        """The transition of this printed name, or the one on a route from a printed state."""
        index = self._everything
        if meant := self._printed(spelling, index.all_transitions.__contains__):
            return meant
        route = _ROUTE.fullmatch(spelling.removesuffix(" #1"))
        if not (route and (source := self._printed(route[1], index.by_id.__contains__))):
            return None
        labelled = _LABELLED.fullmatch(route[2])
        for end, label in ((route[2], ""), *([labelled.groups()] if labelled else [])):
            target = self._printed(end, index.by_id.__contains__)
            targets = {each.id for each in index.vertices(end)}
            targets |= {target.id} if target and target.scope == source.scope else set()
            found = [
                each
                for each in index.leaving[source.id]
                if each.target in targets
                if not label or label in _labels(each)
                if self._chart_of[each.id] == self._chart_of[source.id]
            ]
            if len(found) > 1 and source.scope:
                _only(found, spelling, "Add the trigger, as in Ok -> Failed [Flare].")
            if len(found) == 1:
                return Instances(found[0].id, source.scope)
        return None

    def _note_other_parts(
        self, spelling: str, printed: Callable[[str], Instances | None], place: Location | None
    ) -> None:
        """Warns where a part is called as its block is, and other parts have that block too."""
        if place is None or not self._part_names.intersection(re.findall(r"(\w+)\.", spelling)):
            return
        if (meant := printed(spelling)) and meant.scope:
            self._diagnostics.warn(
                place,
                f"'{spelling}' names what is drawn, so it holds in other parts of that type too.",
                f"For '{meant.scope}' alone, write '{spelling} #1'.",
            )

    def _note_rivals(
        self, spelling: str, meant: Instances, found: Sequence[_Item], place: Location
    ) -> None:
        if others := [_with_id(each) for each in found if each.id != meant.id]:
            self._diagnostics.warn(
                place,
                f"'{spelling}' is taken as a whole name, and so not as "
                f"{listing(others, 'or', most=4)}.",
                f"To say so, write '{spelling} #1'.",
            )
        elif found and meant.scope:  # the part `pump` of the block `Pump`
            self._diagnostics.warn(
                place,
                f"'{spelling}' holds for '{meant.scope}' alone, not for all parts of its type.",
                f"To say so, write '{spelling} #1'; for all, '{self.spelling(found[0])}'.",
            )

    def _ends(self, transition: Transition) -> list[Vertex | None]:
        return [
            self._everything.by_id.get(end or "") for end in (transition.source, transition.target)
        ]

    def _spellings(self) -> Iterator[str]:
        for transition in self._everything.all_transitions.values():
            yield " -> ".join(_own_name(end) if end else "?" for end in self._ends(transition))
            yield from (transition.name, *(trigger.name for trigger in transition.triggers))

    def _ways_to_spell(self, element: Transition | Vertex) -> Iterator[str]:
        if isinstance(element, Vertex):
            owners = element.location.element.split("::")[:-1]
            yield (own := _own_name(element))
            yield from (f"{owner}.{own}" for owner in reversed(owners))
            yield ".".join((*owners, own))
            return
        source, target = self._ends(element)
        if source and target:
            labels = [f" [{' '.join(label.split())}]" for label in _labels(element) if label]
            for label in [*labels, ""] if element.triggers else ["", *labels]:
                for start in self._ways_to_spell(source):
                    yield f"{start} -> {_own_name(target)}{label}"


class _Index:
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
        self._routes: dict[tuple[str, str], list[Transition]] = {}
        self._labelled: dict[tuple[str, str], dict[str, list[Transition]]] = {}
        self._listed: dict[str, list[Vertex]] = defaultdict(list)
        for vertex in self.by_id.values():
            self._vertices[self._plain(_own_name(vertex))].append(vertex)
            self._listed[self._plain(vertex.location.element)].append(vertex)
            for owner in dict.fromkeys(map(self._plain, vertex.location.element.split("::")[:-1])):
                self._owned[owner, self._plain(_own_name(vertex))].append(vertex)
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
        return Match((_only(routed, spelling, remedy),)) if routed else None

    def vertices(self, spelling: str) -> list[Vertex]:
        """The vertices that the spelling can mean.

        Leading and middle parts of the qualified name may be left out.
        """
        found = [vertex for key in self._keys(spelling) for vertex in self._vertices.get(key, ())]
        if not found and spelling in self.by_id:
            return [self.by_id[spelling]]
        *outer, last = _SEPARATOR.split(spelling)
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
        route = _ROUTE.fullmatch(spelling)
        if route is None:
            return []
        between = self._between(route[1], route[2])
        if between or not (qualified := _QUALIFIER.fullmatch(route[2])):
            return between
        label = next(part for part in qualified.groups()[1:] if part is not None)
        if (ends := (route[1], qualified[1])) not in self._labelled:
            by_label = self._labelled[ends] = defaultdict(list)
            for each in self._between(*ends):
                for name in dict.fromkeys(map(self._plain, _labels(each))):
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


def _own_name(vertex: Vertex) -> str:
    return " ".join(vertex.name.split()) or vertex.kind.value


def _labels(transition: Transition) -> list[str]:
    guard = transition.guard.text if transition.guard else ""
    return [*(trigger.name for trigger in transition.triggers), transition.name, guard]


def _with_id(element: Transition | Vertex) -> str:
    return f"{element.location.element} (id {element.id})"


def _only(found: Sequence[_Item], spelling: str, remedy: str) -> _Item:
    if len(found) > 1:
        options = listing(map(_with_id, found), "or")
        raise InputError(Problem(f"'{spelling}' is ambiguous: it could be {options}.", remedy))
    return found[0]
