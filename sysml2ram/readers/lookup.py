"""Finds the elements that a table or a study names, and spells an element so that it is found."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.document import Document, Property
from sysml2ram.model.printed_names import Instances, InUse
from sysml2ram.model.statechart import Transition, Vertex, VertexKind
from sysml2ram.readers.name_index import (
    ROUTE,
    SEPARATOR,
    Drawn,
    Match,
    NameIndex,
    labels_of,
    only,
    own_name,
    with_id,
)

_LABELLED = re.compile(r"(.+?)\s*\[([^\[]*)\]")
_LONGEST_SPELLING = 2000


class Lookup:
    """Finds transitions, states and properties by the names that a user writes.

    First come the drawing's own names in the machines that are `in_use`, then any letter case, and
    then the other machines. The names that reports print settle what those leave open, so that they
    never change the meaning of a stored table or study.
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
        self._indexes = [NameIndex(each, fold) for each in (used, charts) for fold in (False, True)]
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

        def has_any(index: NameIndex) -> bool:
            return any(fits(each.id) for each in index.vertices(spelling))

        index = next(filter(has_any, self._indexes), self._everything)
        found = [each for each in index.vertices(spelling) if fits(each.id)]
        if len(found) != 1 or self._may_be_printed(spelling, index):
            meant = self._printed(spelling, is_printed)
            # No drawn name marks an exit point, so it goes before another system's state.
            is_exit = meant and not fits(meant.id) and index not in self._indexes[:2]
            if meant and (len(found) != 1 or is_exit):
                self._note_rivals(spelling, meant, found, place)
                return everything[meant.id], meant.scope
            self._note_printed(spelling, meant, found, place)
        if found:
            return only(found, spelling, "Qualify it, as in A.Ok, or give the id."), ""
        known = (each.name for each in self._everything.by_id.values() if each.kind.can_be_marked)
        remedy = f"{did_you_mean(spelling, known)}Give a state's name or id."
        raise InputError(Problem(f"No state is called '{spelling}'.", remedy))

    def properties(self, spelling: str, required: bool) -> list[Property]:
        """All that have the name, whichever block they are in."""
        known = [each for owned in self._document.properties.values() for each in owned]
        ending = f"::{'::'.join(SEPARATOR.split(spelling))}"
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
        refusal, rivals = None, []
        for index in self._indexes:
            try:
                match = index.transitions(spelling)
            except InputError as ambiguity:
                refusal, rivals = ambiguity, index.by_route(spelling)
                break
            if match:
                if place is not None and self._may_be_printed(spelling, index):
                    with suppress(InputError):  # it is no one transition's printed name
                        meant = self._printed_transition(spelling)
                        self._note_printed(spelling, meant, match.transitions, place)
                return match
        if meant := self._printed_transition(spelling):
            if place is not None:
                self._note_rivals(spelling, meant, rivals, place)
            return Match((self._everything.all_transitions[meant.id],), scope=meant.scope)
        if refusal:
            raise refusal
        return None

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
        route = ROUTE.fullmatch(spelling.removesuffix(" #1"))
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
                if not label or label in labels_of(each)
                if self._chart_of[each.id] == self._chart_of[source.id]
            ]
            if len(found) > 1 and source.scope:
                only(found, spelling, "Add the trigger, as in Ok -> Failed [Flare].")
            if len(found) == 1:
                return Instances(found[0].id, source.scope)
        return None

    def _may_be_printed(self, spelling: str, index: NameIndex) -> bool:
        """Whether a name that this index knows may be a report's name for something else."""
        owners = re.findall(r"(\w+)\.", spelling)
        return index is not self._indexes[0] or not self._part_names.isdisjoint(owners)

    def _note_printed(
        self, spelling: str, meant: Instances | None, found: Sequence[Drawn], place: Location
    ) -> None:
        """Warns where reports mean something else by the name, as for the part `pump: Pump`."""
        if meant and all(each.id != meant.id for each in found):
            self._diagnostics.warn(
                place,
                f"'{spelling}' is taken as {listing(map(with_id, found), most=4)}, which is not "
                "what reports call so.",
                f"For that, write '{spelling} #1'.",
            )
        elif meant and meant.scope:
            self._diagnostics.warn(
                place,
                f"'{spelling}' names what is drawn, so it holds in other parts of that type too.",
                f"For '{meant.scope}' alone, write '{spelling} #1'; for all, "
                f"'{self.spelling(found[0])}'.",
            )

    def _note_rivals(
        self, spelling: str, meant: Instances, found: Sequence[Drawn], place: Location
    ) -> None:
        if others := [with_id(each) for each in found if each.id != meant.id]:
            self._diagnostics.warn(
                place,
                f"'{spelling}' is taken as a whole name, and so not as "
                f"{listing(others, 'or', most=4)}.",
                f"To say so, write '{spelling} #1'.",
            )

    def _ends(self, transition: Transition) -> list[Vertex | None]:
        return [
            self._everything.by_id.get(end or "") for end in (transition.source, transition.target)
        ]

    def _spellings(self) -> Iterator[str]:
        for transition in self._everything.all_transitions.values():
            yield " -> ".join(own_name(end) if end else "?" for end in self._ends(transition))
            yield from (transition.name, *(trigger.name for trigger in transition.triggers))

    def _ways_to_spell(self, element: Transition | Vertex) -> Iterator[str]:
        if isinstance(element, Vertex):
            owners = element.location.element.split("::")[:-1]
            yield (own := own_name(element))
            yield from (f"{owner}.{own}" for owner in reversed(owners))
            yield ".".join((*owners, own))
            return
        source, target = self._ends(element)
        if source and target:
            labels = [f" [{' '.join(label.split())}]" for label in labels_of(element) if label]
            for label in [*labels, ""] if element.triggers else ["", *labels]:
                for start in self._ways_to_spell(source):
                    yield f"{start} -> {own_name(target)}{label}"
