"""The state machines as panels to draw: one for each region, whatever its number of instances."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from sysml2ram.language.units import Unit
from sysml2ram.model.annotations import Text, Up
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Statechart, Transition, Vertex
from sysml2ram.model.system import Input, System
from sysml2ram.results.report import Share
from sysml2ram.results.review import Arrow, Panel, Shape

_PLAIN = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?\s*/?\s*[A-Za-z%]*")


def state_diagrams(
    document: Document, system: System, downtime: Sequence[Share]
) -> tuple[Panel, ...]:
    """A panel for each region of each machine in use, shaded by the shares of the downtime."""
    by_name, shares = {each.name: each.share for each in downtime}, dict[str, list[float]]()
    for state in system.states:
        shares.setdefault(state.id, []).append(by_name.get(state.name, 0.0))
    inputs: dict[tuple[str, Text], list[Input]] = {}
    for entry in system.inputs:
        inputs.setdefault((entry.id, entry.text), []).append(entry)
    results = _Results(
        shares,
        {state.id: state.cause.value for state in system.states if state.cause},
        {state.id for state in system.states if state.composite},
        inputs,
        system.time_unit,
    )
    charts = [c for c in document.machines.values() if any(key in shares for key in c.vertices)]
    return tuple(p for chart in charts for p in _Drawing(document, chart, results).panels())


@dataclass(frozen=True, slots=True)
class _Results:
    """What the analysis knows of the file's elements, by their ids."""

    shares: Mapping[str, list[float]]  # of the downtime, for each instance
    causes: Mapping[str, str]
    composites: Collection[str]
    inputs: Mapping[tuple[str, Text], list[Input]]
    time_unit: Unit


class _Drawing:
    def __init__(self, document: Document, chart: Statechart, results: _Results) -> None:
        self._document, self._chart, self._results = document, chart, results
        self._siblings: dict[str | None, dict[str, int]] = {}  # each state's regions, numbered
        for key, region in chart.regions.items():
            numbers = self._siblings.setdefault(region.state, {})
            numbers[key] = len(numbers) + 1

    def panels(self) -> Iterator[Panel]:
        """One for each region. A transition is drawn in the innermost that has both its ends."""
        chart, arrows = self._chart, dict[str, list[Arrow]]()
        for transition in chart.transitions.values():
            sources, targets = (
                self._outwards(end)
                for end in (transition.source, transition.target or transition.source)
            )
            region = next((each for each in sources if each in targets), next(iter(sources), None))
            if region and targets:
                ends = sources[region], targets.get(region, sources[region])
                inner = [
                    f"{word} {_name(chart.vertices[own])}"
                    for word, own, end in zip(
                        ("from", "to"), (transition.source, transition.target), ends, strict=True
                    )
                    if own and own != end.id
                ]
                label = (*self._label(transition), *inner)
                arrows.setdefault(region, []).append(Arrow(ends[0].id, ends[1].id, label))
        vertices: dict[str | None, list[Vertex]] = {}
        for vertex in chart.vertices.values():
            vertices.setdefault(self._home(vertex), []).append(vertex)
        for key in chart.regions:
            if own := vertices.get(key):
                yield Panel(
                    self._title(key, own), tuple(map(self._shape, own)), (*arrows.get(key, ()),)
                )

    def _home(self, vertex: Vertex) -> str | None:
        """The region in which it is drawn: for a point on the machine's own border, the first."""
        return vertex.region or (None if vertex.state else next(iter(self._chart.regions), None))

    def _outwards(self, key: str | None) -> dict[str, Vertex]:
        """The vertex that is or holds this one, in each region round it."""
        found = {}
        while vertex := self._chart.vertices.get(key or ""):
            if region := self._home(vertex):
                found[region] = vertex
            key = self._chart.regions[region].state if region else vertex.state
        return found

    def _title(self, key: str, vertices: Sequence[Vertex]) -> str:
        chart, region = self._chart, self._chart.regions[key]
        siblings = self._siblings[region.state]
        names = [chart.name, *(_name(v) for v in reversed(self._outwards(region.state).values()))]
        if len(siblings) > 1:
            names.append(region.name or f"region {siblings[key]}")
        count = max(len(self._results.shares.get(each.id, ())) for each in vertices)
        title = " / ".join(filter(None, names))
        return f"{title} ({count} instances)" if count > 1 else title

    def _shape(self, vertex: Vertex) -> Shape:
        mark = self._document.about(vertex.id).mark
        level = f" (level {mark.level.text})" if isinstance(mark, Up) and mark.level else ""
        return Shape(
            vertex.id,
            vertex.name + level,
            vertex.kind.value,
            self._results.causes.get(vertex.id, ""),
            fmean(self._results.shares.get(vertex.id, [0.0])),
            vertex.id in self._results.composites,
        )

    def _label(self, transition: Transition) -> Iterator[str]:
        about = self._document.about(transition.id)
        for trigger in transition.triggers:
            word = {EventKind.TIME: "after", EventKind.CHANGE: "when"}.get(trigger.kind)
            yield f"{word}({trigger.expression.text})" if trigger.expression else trigger.name
        if transition.name and not transition.triggers:
            yield transition.name
        if transition.guard:
            yield f"[{transition.guard.text}]"
        carriers = (self._document.about(k) for t in transition.triggers for k in t.carriers)
        if timing := next(filter(None, (each.timing for each in (about, *carriers))), None):
            word = "" if timing.form == "distribution" else f"{timing.form} "
            yield from (word + self._figure(timing.value, transition)).split("\n")
        if about.probability:
            yield from f"probability {self._figure(about.probability, transition)}".split("\n")
        if transition.effect:
            yield f"/ {transition.effect.text}"

    def _figure(self, text: Text, transition: Transition) -> str:
        """The text as it is written, and its value too where that is a formula with one value."""
        written = f"{text.text} {text.unit}".strip()
        entries = self._results.inputs.get((transition.id, text), [])
        if len(entries) != 1 or entries[0].value is None or entries[0].quantity == "delay":
            return written
        unit = entries[0].unit(self._results.time_unit)
        suffix = unit if unit.startswith("/") else f" {unit}".rstrip()
        if _PLAIN.fullmatch(text.text):
            return written + suffix if written[-1].isdigit() else written
        return f"{written}\n= {entries[0].value:.4g}{suffix}".replace("e-0", "e-")


def _name(vertex: Vertex) -> str:
    return vertex.name or vertex.kind.value
