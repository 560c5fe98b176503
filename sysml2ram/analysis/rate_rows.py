"""Which transitions get a row in a new rate table, and what the row's note says."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sysml2ram.analysis.open_conditions import conditions_of
from sysml2ram.errors import Need
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Statechart, Transition, Vertex, VertexKind
from sysml2ram.model.template import Blank

_BRANCHING = (VertexKind.CHOICE, VertexKind.JUNCTION)


def rate_note(
    document: Document,
    chart: Statechart,
    transition: Transition,
    needs: Mapping[Need, Mapping[str, Blank]],
) -> str:
    """Why the transition gets a row in the table; empty if it gets none."""
    about, source = document.about(transition.id), chart.vertices.get(transition.source or "")
    conditions = conditions_of(transition)
    opened = [needs[Need.GUARD][text] for text in conditions if text in needs[Need.GUARD]]
    # A rate does not make a condition hold.
    also = " Its condition is open too: see [guards]." if any(b.note for b in opened) else ""
    if needed := needs[Need.RATE].get(transition.id):
        timed = about.timing or any(each.kind is EventKind.TIME for each in transition.triggers)
        plain = "Give a mean for this delay." if timed else "Needs a rate or a mean."
        return (needed.note or plain) + also
    if about.timing or about.probability or source is None or transition.id in needs[Need.END]:
        return ""
    if any(each.kind is not EventKind.CHANGE for each in transition.triggers):
        return ""
    if source.kind in _BRANCHING:
        return _branch_note(document, list(_leaving(chart, source.id)))
    target = chart.vertices.get(transition.target or "")
    onward = _leaving(chart, target.id) if target and target.kind in _BRANCHING else ()
    composite = source.submachine or any(r.state == source.id for r in chart.regions.values())
    if (
        source.kind is not VertexKind.STATE
        or (composite and not conditions and _has_final(chart, source))
        or (target and target.kind is VertexKind.JOIN)
        or any(document.about(each.id).timing for each in onward)
        or (conditions and not opened)
    ):
        return ""
    return f"Takes no time unless it gets a rate or a mean.{also}"


def event_rows(charts: Iterable[Statechart]) -> dict[str, list[str]]:
    """By transition, the triggers that take rates in its place, if a state defers one of them.

    A rate on the transition would not say how often the event occurs in that state.
    """
    charts = list(charts)
    states = (each for chart in charts for each in chart.vertices.values())
    deferred = {t.name for each in states for t in each.deferred if t.kind is EventKind.NAMED}
    return {
        each.id: [t.name for t in each.triggers if t.kind is EventKind.NAMED]
        for chart in charts
        for each in chart.transitions.values()
        if any(t.name in deferred for t in each.triggers)
    }


def _branch_note(document: Document, branches: list[Transition]) -> str:
    """The note for branches of which one is always open, and so competes with the others."""
    said = (each.guard or each.triggers or document.about(each.id).probability for each in branches)
    if len(branches) < 2 or all(said):
        return ""
    return "Give all branches from here a probability, or all a rate."


def _leaving(chart: Statechart, vertex: str) -> Iterator[Transition]:
    return (each for each in chart.transitions.values() if each.source == vertex)


def _has_final(chart: Statechart, state: Vertex) -> bool:
    finals = (each for each in chart.vertices.values() if each.kind is VertexKind.FINAL)
    own = (chart.regions[each.region].state == state.id for each in finals if each.region)
    return bool(state.submachine) or any(own)
