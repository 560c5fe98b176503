"""Annotations from a table or a study, placed so that they beat those of the model."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.model.annotations import Annotations, Category, Text, Timing
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import Transition
from sysml2ram.readers.name_index import Match


class Overrides:
    def __init__(self, document: Document, diagnostics: Diagnostics) -> None:
        self._document, self._diagnostics = document, diagnostics
        self._given: dict[str, Annotations] = {}
        self._implied: dict[str, Annotations] = {}
        self._said: dict[tuple[str, str], Location] = {}

    @property
    def annotations(self) -> dict[str, Annotations]:
        """The annotations by element id.

        What names a transition beats what reaches it by its trigger.
        """
        merged = dict(self._implied)
        for key, given in self._given.items():
            merged[key] = merged.get(key, Annotations()).overridden_by(given)
        return merged

    def rate(
        self, match: Match, timing: Timing | None, probability: Text | None, location: Location
    ) -> None:
        """Gives the matched transitions a timing, a probability or both.

        A timing that is given to a trigger goes on its event, and beats the model's as it is.
        """
        about = self._document.about
        plain = [t for t in match.transitions if set(t.triggers).isdisjoint(match.triggers)]
        if plain and len(match.transitions) > 1 and not match.each:
            self._refuse_namesakes(plain)
            names = listing((each.location.element for each in match.transitions), most=4)
            self._diagnostics.warn(location, f"It applies to all of this name: {names}.")
        if timing and timing.form == "distribution" and not match.whole_system:
            match, plain = replace(match, triggers=()), list(match.transitions)  # each has a clock
        for transition in match.transitions:
            key = match.key(transition)
            if probability:
                self.put(key, "probability", Annotations(probability=probability), location)
            if timing and transition in plain:
                self.put(key, "rate", Annotations(timing=timing), location)
            elif timing and about(transition.id).timing:
                self._implied[transition.id] = Annotations(timing=timing)
        for trigger in match.triggers if timing else ():
            assert timing is not None
            shared = match.whole_system or any(about(key).timing for key in trigger.carriers)
            placed = Annotations(timing=replace(timing, per_machine=not shared))
            self.put(trigger.event, "rate", placed, location)

    def categorise(self, match: Match, written: str, location: Location) -> None:
        category = Annotations(category=Category.named(written))
        for transition in match.transitions:
            self.put(match.key(transition), "category", category, location)

    def _refuse_namesakes(self, transitions: list[Transition]) -> None:
        """Refuses a name that several transitions of one machine have.

        One name in several machines is one design used twice.
        """
        for chart in self._document.machines.values():
            if len(found := [each for each in transitions if each.id in chart.transitions]) > 1:
                options = listing((f"{t.location.element} (id {t.id})" for t in found), "or")
                raise InputError(
                    Problem(
                        f"'{found[0].name}' is ambiguous: it could be {options}.",
                        f"Give an id or Source -> Target, or write 'each {found[0].name}'.",
                    )
                )

    def put(self, key: str, what: str, new: Annotations, location: Location) -> None:
        earlier = self._said.setdefault((key, what), location)
        if earlier is not location:
            self._diagnostics.error(
                location,
                f"Line {earlier.line} gives this element its {what} already.",
                "Keep one of the two.",
            )
        self._given[key] = self._given.get(key, Annotations()).overridden_by(new)
