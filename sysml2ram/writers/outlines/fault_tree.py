"""The analysis of a fault tree: the top event, the drawing, and what matters most."""

from __future__ import annotations

from functools import partial
from itertools import islice

from sysml2ram.results.fault_tree import TreeReport
from sysml2ram.results.report import InputRow
from sysml2ram.writers.numbers import counted, duration, number, probability, with_its_unit
from sysml2ram.writers.outline import Outline, Picture, Section
from sysml2ram.writers.svg.fault_tree import draw_page, pages

_PREVIEW = 10
_MOST_PAGES = 40
_TITLES = {
    "probability": "probability",
    "cut_set_count": "cut sets",
    "mttf": "MTTF",
    "steady_unavailability": "long-run unavailability",
}


def outline_tree(report: TreeReport) -> Outline:
    inputs = [(e.element, e.quantity, e.text, _value(e), e.origin, e.source) for e in report.inputs]
    methods = [(m.computes, m.method, number(m.relative_error, 1)) for m in report.methods]
    sections = [
        _top(report),
        _drawing(report),
        _cut_sets(report),
        _importance(report),
        _propagation(report),
        Section(
            "Inputs",
            inputs,
            ("Event", "Kind", "Given", "Value", "Origin", "Source"),
            in_terminal=False,
        ),
        Section("Methods", methods, ("For", "Method", "Relative error")),
    ]
    size = (
        f"{counted(len(report.tree.gates), 'gate')} and {counted(len(report.tree.events), 'event')}"
    )
    return Outline(
        f"{report.top} ({', '.join(report.files)})",
        [f"A fault tree of {size}."],
        [section for section in sections if section],
        [str(warning) for warning in report.warnings],
    )


def _top(report: TreeReport) -> Section:
    rows, time = [], report.mission_time
    if report.probability is not None:
        lasting = any(each.state or each.repair for each in report.odds.values())
        when = (
            (" in the long run" if lasting else "")
            if time is None
            else f" at {duration(time, report.time_unit)}"
        )
        rows.append((f"Probability{when}", probability(report.probability, report.complement)))
    if report.steady_unavailability is not None and (time is not None or not rows):
        rows.append(("Unavailability in the long run", number(report.steady_unavailability, 6)))
    if report.mttf is not None:
        rows.append(("Mean time to it (MTTF)", duration(report.mttf, report.time_unit)))
    if report.cut_set_count is not None:
        rows.append(("Minimal cut sets", f"{report.cut_set_count:,}"))
    notes = [f"No {_TITLES[key]}: {reason}." for key, reason in report.undefined.items()]
    return Section("Top event", rows, notes=notes, leads=True)


def _drawing(report: TreeReport) -> Section:
    """A document with no pictures lists the gates instead."""
    tree, values = report.tree, {each.element: _value(each, 4) for each in report.inputs}
    drawn = list(islice(pages(tree), _MOST_PAGES + 1))
    pictures = [Picture(partial(draw_page, each, tree, values)) for each in drawn[:_MOST_PAGES]]
    rows = [
        (g.name, f"{g.kind} {g.least or ''}".strip(), ", ".join(g.inputs))
        for g in tree.gates.values()
    ]
    whole = len(drawn) <= _MOST_PAGES
    notes = ["A triangle stands for a gate that is drawn elsewhere."] if len(drawn) > 1 else []
    if not whole:
        notes.append(f"Only the first {_MOST_PAGES} drawings are shown.")
    return Section(
        "Fault tree",
        rows,
        ("Gate", "Kind", "Inputs"),
        notes,
        pictures=pictures,
        pictured=whole,
        in_terminal=False,
    )


def _cut_sets(report: TreeReport) -> Section:
    rows = [
        (
            ", ".join(each.events) or "none: it occurs with no event",
            "n/a" if each.probability is None else number(each.probability, 4),
        )
        for each in report.cut_sets
    ]
    first = "smallest" if report.probability is None else "most probable"
    note = f"The list stops at the {len(rows):,} {first}. No other figure has a cut-off."
    notes = [note] if 0 < len(rows) < (report.cut_set_count or 0) else []
    return Section("Minimal cut sets", rows, ("Events", "Probability"), notes, preview=_PREVIEW)


def _importance(report: TreeReport) -> Section:
    rows = [
        (
            e.event,
            *(
                "n/a" if v is None else number(v, 4)
                for v in (
                    e.probability,
                    e.birnbaum,
                    e.fussell_vesely,
                    e.risk_achievement,
                    e.risk_reduction,
                )
            ),
        )
        for e in report.importance
    ]
    headings = ("Event", "Probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW")
    notes = (
        ["RAW and RRW are the risk achievement worth and the risk reduction worth."] if rows else []
    )
    return Section("Importance", rows, headings, notes, preview=_PREVIEW)


def _propagation(report: TreeReport) -> Section:
    rows = [
        (e.event, *(number(v, 4) for v in (e.dtmc, e.mdp_min, e.mdp_max)))
        for e in report.propagation
    ]
    notes = [
        "The chance that one fault occurs there and reaches the top. Only this table has masking."
    ]
    return Section(
        "Propagation", rows, ("Event", "DTMC", "MDP, best", "MDP, worst"), notes if rows else []
    )


def _value(entry: InputRow, digits: int = 6) -> str:
    return "" if entry.value is None else with_its_unit(number(entry.value, digits), entry.unit)
