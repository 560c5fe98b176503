"""What a model lacks for an analysis, as the blanks of a study and a rate table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from sysml2ram.analysis.needs import Amender, Needs, needs_of, possible_starts
from sysml2ram.analysis.rate_rows import event_rows, rate_note
from sysml2ram.calculus.selection import candidates, charts_in_use
from sysml2ram.errors import Need
from sysml2ram.model.annotations import Down, Up
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import Transition, Vertex
from sysml2ram.model.system import Settings
from sysml2ram.model.template import Blank, Template

_DEFERRED = (
    "Needs a rate or a mean. An event of its transition is deferred, so it has one for all states."
)


def template(
    document: Document,
    settings: Settings,
    spelling: Callable[[Transition | Vertex], str],
    amended: Amender,
) -> Template:
    """The blanks to fill in. `spelling` gives the key by which a study names an element."""
    in_use = charts_in_use(document, settings.machine)  # refuses a name that fits nothing
    needs: Needs = {need: {} for need in Need}
    for name in candidates(document) if settings.machine is None else [settings.machine]:
        for need, found in needs_of(document, replace(settings, machine=name), amended).items():
            needs[need] = found | needs[need]
    charts = [document.machines[key] for key in in_use]
    transitions = [(chart, each) for chart in charts for each in chart.transitions.values()]
    drawn = [each for chart in charts if not chart.synthetic for each in chart.vertices.values()]
    given = {name: Blank(name, value=text.text) for name, text in settings.parameters.items()}
    owners = (*in_use, *document.blocks)

    def blank(element: Transition | Vertex, note: str) -> Blank:
        """The element's blank. Where its key is a mere id, the note says what that stands for."""
        key, place = spelling(element), element.location
        line = f", on line {place.line}" if place.line else ""
        return Blank(key, f"{place.element}{line}. {note}".strip() if key == element.id else note)

    events = event_rows({chart.id: chart for chart, _ in transitions}.values())
    rows = (
        row
        for chart, each in transitions
        if (note := rate_note(document, chart, each, needs))
        for row in [Blank(name, _DEFERRED) for name in events.get(each.id, ())]
        or [blank(each, note)]
    )
    return Template(
        machine=settings.machine or "",
        machines=tuple(candidates(document)),
        rates=tuple(dict.fromkeys(rows)),
        states=tuple(
            blank(each, _mark_note(document, each))
            for each in drawn
            if each.kind.can_be_marked and each.id not in needs[Need.VERTEX]
        ),
        guards=tuple(needs[Need.GUARD].values()),
        behaviours=tuple(needs[Need.BEHAVIOUR].values()),
        parameters=tuple((given | needs[Need.COUNT] | needs[Need.VALUE]).values()),
        variables=tuple(needs[Need.RANGE].values()),
        faulty_transitions=tuple(
            blank(each, fault.note)
            for _, each in transitions
            if (fault := needs[Need.END].get(each.id))
        ),
        faulty_vertices=tuple(
            blank(each, fault.note) for each in drawn if (fault := needs[Need.VERTEX].get(each.id))
        ),
        starts=tuple(
            tuple(map(spelling, states))
            for region in needs[Need.START]
            if (states := possible_starts(drawn, region, needs))
        ),
        condition=next((up.text for key in owners if (up := document.about(key).up)), ""),
    )


def _mark_note(document: Document, state: Vertex) -> str:
    match document.about(state.id).mark:
        case Down(cause):
            return f"The model says {cause.value}."
        case Up():
            return "The model says up."
    return ""
