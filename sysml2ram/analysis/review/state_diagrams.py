"""The state machines as panels to draw: one for each region, whatever its number of instances."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from sysml2ram.model.annotations import Text, Up
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Statechart, Transition, Vertex
from sysml2ram.model.system import System
from sysml2ram.results.report import Share
from sysml2ram.results.review import Arrow, Panel, Shape

_PLAIN = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?\s*/?\s*[A-Za-z%]*")


def panels(document: Document, system: System, downtime: Sequence[Share]) -> tuple[Panel, ...]:
    by_name, shares = {each.name: each.share for each in downtime}, dict[str, list[float]]()
    for state in system.states:
        shares.setdefault(state.id, []).append(by_name.get(state.name, 0.0))
    charts = [c for c in document.machines.values() if not shares.keys().isdisjoint(c.vertices)]
    return tuple(p for chart in charts for p in _Drawing(document, system, chart, shares).panels())


class _Drawing:
    def __init__(
        self,
        document: Document,
        system: System,
        chart: Statechart,
        shares: Mapping[str, list[float]],
    ) -> None:
        self._document, self._system, self._chart, self._shares = document, system, chart, shares
        self._causes = {state.id: state.cause.value for state in system.states if state.cause}
        self._composite = {state.id for state in system.states if state.composite}

    def panels(self) -> Iterator[Panel]:
        """A transition across levels is drawn in the innermost region that has both its ends."""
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
        for key in chart.regions:
            own = [v for v in chart.vertices.values() if self._home(v) == key]
            if own:
                yield Panel(
                    self._title(key, own), tuple(map(self._shape, own)), (*arrows.get(key, ()),)
                )

    def _home(self, vertex: Vertex) -> str | None:
        """A point on the machine's own border is drawn in its first region."""
        return vertex.region or (None if vertex.state else next(iter(self._chart.regions), None))

    def _outwards(self, key: str | None) -> dict[str, Vertex]:
        """By region, the vertex in it that is or holds this one."""
        found = {}
        while vertex := self._chart.vertices.get(key or ""):
            if region := self._home(vertex):
                found[region] = vertex
            key = self._chart.regions[region].state if region else vertex.state
        return found

    def _title(self, key: str, vertices: Sequence[Vertex]) -> str:
        chart, region = self._chart, self._chart.regions[key]
        siblings = [each for each in chart.regions.values() if each.state == region.state]
        names = [chart.name, *(_name(v) for v in reversed(self._outwards(region.state).values()))]
        names += [region.name or f"region {siblings.index(region) + 1}"] * (len(siblings) > 1)
        count = max(len(self._shares.get(each.id, ())) for each in vertices)
        return " / ".join(filter(None, names)) + f" ({count} instances)" * (count > 1)

    def _shape(self, vertex: Vertex) -> Shape:
        mark = self._document.about(vertex.id).mark
        level = f" (level {mark.level.text})" if isinstance(mark, Up) and mark.level else ""
        return Shape(
            vertex.id,
            vertex.name + level,
            vertex.kind.value,
            self._causes.get(vertex.id, ""),
            fmean(self._shares.get(vertex.id, [0.0])),
            vertex.id in self._composite,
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
        """As it is written, and its value too where that is a formula with one value."""
        written = f"{text.text} {text.unit}".strip()
        entries = [e for e in self._system.inputs if e.id == transition.id and e.text == text]
        if len(entries) != 1 or entries[0].value is None or entries[0].quantity == "delay":
            return written
        unit = entries[0].unit(self._system.time_unit)
        suffix = unit if unit.startswith("/") else f" {unit}".rstrip()
        if _PLAIN.fullmatch(text.text):
            return written + suffix * written[-1].isdigit()
        return f"{written}\n= {entries[0].value:.4g}{suffix}".replace("e-0", "e-")


def _name(vertex: Vertex) -> str:
    return vertex.name or vertex.kind.value
