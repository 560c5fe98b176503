"""What the readers of all profiles share while they read one model."""

from __future__ import annotations

from dataclasses import dataclass, field

from sysml2ram.errors import Location, lines
from sysml2ram.model.annotations import Annotations, Text, Timing
from sysml2ram.model.document import Block, Property
from sysml2ram.model.statechart import Statechart, Transition
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings


@dataclass
class Reading:
    findings: Findings
    machines: dict[str, Statechart]
    blocks: dict[str, Block]
    properties: dict[str, tuple[Property, ...]]
    _assumptions: dict[tuple[str, str, str], list[Location]] = field(default_factory=dict)

    def about(self, key: str) -> Annotations:
        return self.findings.annotations.get(key, Annotations())

    def assume(self, location: Location, message: str, remedy: str = "") -> None:
        """A warning that is given once for all the lines that it concerns."""
        self._assumptions.setdefault((location.file, message, remedy), []).append(location)

    def note_bare(self, text: Text) -> None:
        """Notes the unit that is assumed for a bare number.

        This is for profiles whose own tools may count time differently.
        """
        if not text.unit and _is_number(text.text):
            self.assume(
                text.location,
                "Rates and times with no unit are taken in the model's time unit",
                "That is the hour, unless «Analysis» gives another timeUnit.",
            )

    def report_assumptions(self) -> None:
        for (file, message, remedy), places in self._assumptions.items():
            first = min((place.line or 0 for place in places), default=0) or None
            self.findings.warn(Location(file, first), f"{message}{lines(places)}.", remedy)

    def completions(self, state: Element) -> list[Transition]:
        """The transitions that leave the state with no trigger and no delay."""
        return [
            each
            for chart in self.machines.values()
            if state.id in chart.vertices
            for each in chart.transitions.values()
            if each.source == state.id and not each.triggers and not self.about(each.id).timing
        ]


@dataclass(frozen=True)
class Stay:
    """How long a state lasts, until it completes."""

    state: Element
    timing: Timing

    def settle(self, reading: Reading) -> None:
        """Gives the time to the state's completion transitions, which share it by probability."""
        ways, place = reading.completions(self.state), self.timing.value.location
        if not ways:
            reading.assume(
                place,
                "A state's rate or mean was not used, as no completion transition leaves the state",
                "Give it to a transition.",
            )
        elif len(ways) > 1 and not all(reading.about(way.id).probability for way in ways):
            reading.findings.defect(
                self.state.id,
                place,
                "The state has a rate or a mean, and several ways out with no probabilities.",
                "Give each transition a probability, or a rate of its own.",
            )
        else:
            for way in ways:
                reading.findings.suggest(way.id, Annotations(timing=self.timing), place)


def _is_number(text: str) -> bool:
    return set(text) <= set("0123456789.,eE+-*/() ")
