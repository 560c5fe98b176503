"""What a model lacks for an analysis, as the blanks of a study and a rate table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from sysml2ram.calculus import translate
from sysml2ram.calculus.selection import candidates, charts_in_use
from sysml2ram.errors import Error, Need
from sysml2ram.model.annotations import Down, Up
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Statechart, Transition, Vertex, VertexKind
from sysml2ram.model.system import Settings
from sysml2ram.model.template import Blank, Template

_BRANCHING = (VertexKind.CHOICE, VertexKind.JUNCTION)


def template(
    document: Document, settings: Settings, spelling: Callable[[Transition | Vertex], str]
) -> Template:
    """The blanks to fill in. `spelling` gives the key by which a study names an element."""
    in_use = charts_in_use(document, settings.machine)  # refuses a name that fits nothing
    names = candidates(document) if settings.machine is None else [settings.machine]
    needs: dict[Need, dict[str, str]] = {need: {} for need in Need}
    for name in names:
        try:
            translate(document, replace(settings, machine=name))
        except Error as error:
            for problem in error.problems:
                if problem.need:
                    needs[problem.need[0]].setdefault(problem.need[1], problem.message)
    charts = [document.machines[key] for key in in_use]
    transitions = [(chart, each) for chart in charts for each in chart.transitions.values()]
    drawn = [each for chart in charts if not chart.synthetic for each in chart.vertices.values()]
    faults = {each: fault for _, each in transitions if (fault := _fault(document, each, needs))}
    broken = {each.source for each in faults}
    cut_off = (v.region for v in drawn if v.kind is VertexKind.INITIAL and v.id in broken)
    owners = (*in_use, *document.blocks)

    def blank(element: Transition | Vertex, note: str) -> Blank:
        """The element's blank. Where its key is a mere id, the note says what that stands for."""
        key, place = spelling(element), element.location
        line = f", on line {place.line}" if place.line else ""
        return Blank(key, f"{place.element}{line}. {note}".strip() if key == element.id else note)

    return Template(
        machine=settings.machine or "",
        machines=tuple(candidates(document)),
        rates=tuple(
            blank(each, note)
            for chart, each in transitions
            if (note := _rate_note(document, chart, each, needs))
        ),
        states=tuple(
            blank(each, _mark_note(document, each)) for each in drawn if each.kind.can_be_marked
        ),
        guards=tuple(map(Blank, needs[Need.GUARD])),
        behaviours=tuple(map(Blank, needs[Need.BEHAVIOUR])),
        parameters=tuple(map(Blank, needs[Need.VALUE])),
        loose_ends=tuple(blank(each, fault) for each, fault in faults.items()),
        starts=tuple(
            tuple(map(spelling, _possible_starts(drawn, region)))
            for region in dict.fromkeys((*needs[Need.START], *cut_off))
        ),
        condition=next((up.text for key in owners if (up := document.about(key).up)), ""),
    )


def _possible_starts(vertices: list[Vertex], region: str | None) -> list[Vertex]:
    own = [each for each in vertices if each.region == region and each.kind.can_be_marked]
    return [each for each in own if each.kind is VertexKind.STATE] or own


def _fault(document: Document, transition: Transition, needs: dict[Need, dict[str, str]]) -> str:
    """What is wrong with the transition that only leaving it out can mend."""
    defects = (each.message for each in document.defects.get(transition.id, ()))
    return needs[Need.END].get(transition.id) or next(defects, "")


def _rate_note(
    document: Document, chart: Statechart, transition: Transition, needs: dict[Need, dict[str, str]]
) -> str:
    """Why the transition gets a row in the table; empty if it gets none."""
    about, source = document.about(transition.id), chart.vertices.get(transition.source or "")
    if transition.id in needs[Need.RATE]:
        timed = about.timing or any(each.kind is EventKind.TIME for each in transition.triggers)
        return "Give a mean for this delay." if timed else "Needs a rate or a mean."
    if about.timing or about.probability or source is None or transition.id in needs[Need.END]:
        return ""
    changes = (each.expression for each in transition.triggers if each.kind is EventKind.CHANGE)
    conditions = [" ".join(text.text.split()) for text in (transition.guard, *changes) if text]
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
        or (conditions and needs[Need.GUARD].keys().isdisjoint(conditions))
    ):
        return ""
    return "Takes no time unless it gets a rate or a mean."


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


def _mark_note(document: Document, state: Vertex) -> str:
    match document.about(state.id).mark:
        case Down(cause):
            return f"The model says {cause.value}."
        case Up():
            return "The model says up."
    return ""
