"""The sections that a design review adds to the report. Each is empty where there is nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from sysml2ram.results.measures import COMPLEMENTS, DURATIONS
from sysml2ram.results.report import Report
from sysml2ram.results.review import Compliance, Slope, Spread
from sysml2ram.writers.measures import complement, full_title, worded
from sysml2ram.writers.numbers import (
    counted,
    duration,
    hours_in,
    number,
    percentage,
    probability,
    with_its_unit,
)
from sysml2ram.writers.outline import Picture, Section, merged
from sysml2ram.writers.outlines.queries import outline_sweep
from sysml2ram.writers.plots import charts
from sysml2ram.writers.plots.canvas import inline
from sysml2ram.writers.plots.plot import draw
from sysml2ram.writers.svg import state_machine

_PREVIEW = 8
_MOST_PANELS = 60
_VERDICTS = {"pass": "pass", "fail": "FAIL", "undefined": "UNDEFINED", "not checked": "not checked"}


def verdict(report: Report) -> str:
    counts = {word: sum(r.verdict == word for r in report.requirements) for word in _VERDICTS}
    if not (checked := len(report.requirements) - counts["not checked"]):
        return (
            f"No requirement could be checked, of {counts['not checked']}."
            if report.requirements
            else ""
        )
    unmet = [each.id for each in report.requirements if each.verdict in ("fail", "undefined")]
    said = f"Requirements met: {counts['pass']} of {checked}."
    if unmet:
        said += f" Not met: {', '.join(unmet)}."
    if counts["not checked"]:
        said += f" Not checked: {counts['not checked']}."
    return said


def requirements(report: Report) -> Section:
    sampled = report.uncertainty is not None

    def cells(row: Compliance) -> Iterator[str]:
        yield from (row.id, row.text, _VERDICTS[row.verdict])
        yield worded(row.measure or "", row.value, report.time_unit)
        unit = f" {report.time_unit}" if row.measure in DURATIONS else ""
        yield (
            "n/a"
            if row.margin is None
            else f"{'+' if row.margin > 0 else ''}{number(row.margin, 3)}{unit}"
        )
        if sampled:
            yield "n/a" if row.confidence is None else f"{number(100 * row.confidence, 4)}%"

    headings = (
        "Id",
        "Requirement",
        "Verdict",
        "Value",
        "Margin",
        *(["Confidence"] if sampled else []),
    )
    notes = [f"{row.id}: {row.reason}" for row in report.requirements if row.reason]
    if sampled and report.requirements:
        notes.append("The confidence is the share of the samples that meet it.")
    return Section(
        "Requirements", [(*cells(r),) for r in report.requirements], headings, notes, leads=True
    )


def machines(report: Report) -> Section:
    """The drawings of the regions. A document with no pictures lists the transitions instead."""
    small = [panel for panel in report.panels if state_machine.can_draw(panel)]
    drawn = small[:_MOST_PANELS]
    names = {s.id: s.name or s.kind for panel in report.panels for s in panel.shapes}
    rows = [
        (panel.title, names[arrow.source], names[arrow.target], "; ".join(arrow.label))
        for panel in report.panels
        for arrow in panel.arrows
    ]
    left_out = len(report.panels) - len(drawn)
    notes = (
        ["A drawing shades a state by its share of the downtime, for one instance."]
        if drawn
        else []
    )
    if too_large := len(report.panels) - len(small):
        notes.append(f"Too large to draw: {counted(too_large, 'region')}.")
    if len(drawn) < len(small):
        notes.append(f"Only the first {_MOST_PANELS} regions are drawn. The table has them all.")
    pictures = [Picture(partial(state_machine.draw_panel, panel), panel.title) for panel in drawn]
    return Section(
        "State machine",
        rows,
        ("Region", "From", "To", "Label"),
        notes,
        pictures=pictures,
        pictured=not left_out,
        in_terminal=False,
    )


def curves(report: Report) -> Section:
    def figure(rest: float | None) -> str:
        return "n/a" if rest is None else probability(1 - rest, rest)

    rows = [
        (
            duration(each.time, report.time_unit),
            figure(each.point_unavailability),
            figure(each.unreliability),
        )
        for each in report.curves
    ]
    pictures = (
        [Picture(partial(inline, partial(charts.curves, report)))]
        if rows or (report.files and report.maintainability)
        else []
    )
    return Section(
        "Over time",
        rows,
        ("Time", "Availability A(t)", "Reliability R(t)"),
        pictures=pictures,
        pictured=True,
        in_terminal=False,
    )


def levels(report: Report) -> Section:
    timed = any(each.mission is not None for each in report.levels)
    rows = [
        (
            number(each.level),
            *(
                "n/a" if v is None else probability(v)
                for v in (each.long_run, each.mission)[: 1 + timed]
            ),
        )
        for each in report.levels
    ]
    return Section(
        "Availability by level of performance",
        rows,
        ("At least", "Long run", *(["In the mission"] if timed else [])),
    )


def phases(report: Report) -> Section:
    unit = report.time_unit
    rows = [
        (
            each.name,
            duration(each.duration, unit),
            probability(1 - each.unreliability, each.unreliability),
            duration(each.downtime, unit),
        )
        for each in report.mission_phases
    ]
    notes = ["For the long run and MTTF, the last phase goes on for ever."] if rows else []
    return Section(
        "Phases of the mission",
        rows,
        ("Phase", "Length", "Reliability at its end", "Downtime in it"),
        notes,
    )


def categories(report: Report) -> Section:
    timed = report.mission_time is not None
    scale = 1 if timed else hours_in("y") / hours_in(report.time_unit)
    between = report.measures.get("mtbf")
    whole = report.measures.get("expected_failures") if timed else 1 / between if between else None
    counts = {each.name: (each.events, each.system_failures) for each in report.categories}
    named = [failures for _, failures in counts.values() if failures is not None]
    if named and whole and whole - sum(named) > 1e-6 * whole:
        counts["no category"] = (None, whole - sum(named))
    rows = [
        (
            name,
            *("n/a" if each is None else number(each * scale) for each in (events, failures)),
            percentage(failures / whole, failures >= whole * (1 - 1e-9))
            if whole and failures is not None
            else "n/a",
        )
        for name, (events, failures) in counts.items()
    ]
    notes = ["A failure of the system counts for the transition that completes it."] if rows else []
    title = f"Failures by category, {'in the mission' if timed else 'per year'}"
    return Section(title, rows, ("Category", "Events", "System failures", "Share"), notes)


def coverage(report: Report) -> Section:
    rows = [
        (
            each.category,
            each.called_for or "not stated",
            "yes" if each.modelled else "MISSING" if each.called_for == "yes" else "no",
        )
        for each in report.coverage
        if any(other.called_for or other.modelled for other in report.coverage)
    ]
    return Section(
        "Coverage of root causes", rows, ("Category", "Called for by the intended use", "Modelled")
    )


def sensitivities(report: Report) -> Iterator[Section]:
    for each in report.sensitivity:
        title, slopes = full_title(each.measure), charts.telling_slopes(each)
        noun = title[0].lower() + title[1:]
        rows = [_slope_row(slope) for slope in slopes]
        notes = [
            f"Elasticity: the change in % for 1% more input. Times are in {report.time_unit}."
            if rows
            else "No input has an effect on it."
        ]
        notes += [f"No derivative for {name}: {reason}." for name, reason in each.left_out.items()]
        pictures = [Picture(partial(inline, partial(charts.tornado, each, noun)))] if rows else []
        headings = ("Input", "Value", "Derivative", "Elasticity")
        yield Section(
            f"Sensitivity of the {noun}", rows, headings, notes, preview=_PREVIEW, pictures=pictures
        )


def _slope_row(slope: Slope) -> tuple[str, ...]:
    value = "varies" if slope.value is None else with_its_unit(number(slope.value), slope.unit)
    derivative = "n/a" if slope.derivative is None else number(slope.derivative)
    return charts.slope_name(slope), value, derivative, number(slope.elasticity, 4)


def importance(report: Report) -> Section:
    rows = [
        (
            each.part,
            *(
                "n/a" if v is None else number(v, 4)
                for v in (each.birnbaum, each.risk_achievement, each.risk_reduction)
            ),
            "yes" if each.single_point else "no",
        )
        for each in report.importance
    ]
    when = "in the long run" if report.mission_time is None else "at the end of the mission"
    notes = (
        [f"Of the unavailability {when}, with the part held at its worst and at its best."]
        if rows
        else []
    )
    headings = ("Part", "Birnbaum", "Risk achievement", "Risk reduction", "Single point")
    return Section("Importance of the parts", merged(rows), headings, notes, preview=_PREVIEW)


def uncertainty(report: Report) -> Iterator[Section]:
    if (found := report.uncertainty) is None:
        return

    def figures(spread: Spread, digits: int) -> list[str]:
        values = (spread.percentile_5, spread.median, spread.percentile_95, spread.mean)
        near_one = spread.name in (*COMPLEMENTS, "interval_availability") and spread.median > 0.999
        return [probability(v) if near_one else number(v, digits) for v in values]

    headings = ("5%", "Median", "95%", "Mean")
    rows = [
        (
            full_title(m.name) + (f" ({report.time_unit})" if m.name in DURATIONS else ""),
            *figures(m, 4),
        )
        for m in found.measures
        if {m.percentile_5, m.percentile_95, m.mean} not in ({0}, {1})
    ]
    note = f"Estimated from {found.samples:,} Latin hypercube samples, with the seed {found.seed}."
    yield Section("Uncertainty", rows, ("Measure", *headings), [note])
    rows = [
        (p.name + (f" ({p.unit})" if p.unit else ""), p.distribution, *figures(p.spread, 4))
        for p in found.parameters
    ]
    yield Section("Uncertain parameters", rows, ("Parameter", "Distribution", *headings))


def alternatives(report: Report) -> Section:
    others = report.alternatives
    columns = [report.measures, *(each.measures for each in others)]
    rows = [
        (
            full_title(key),
            *(
                worded(key, own[key], report.time_unit, complement(key, own, report.mission_time))
                for own in columns
            ),
        )
        for key in report.measures
        if others and {own[key] for own in columns} not in ({None}, {0}, {1})
    ]
    rows += [
        (row.id, _VERDICTS[row.verdict], *(_VERDICTS[each.verdicts[row.id]] for each in others))
        for row in report.requirements
        if others
    ]
    return Section("Alternatives", rows, ("", "This design", *(each.name for each in others)))


def sweeps(report: Report) -> Iterator[Section]:
    if report.sweep:
        whole = outline_sweep(report.sweep)
        pictures = [Picture(partial(inline, partial(draw, report.sweep)))]
        for place, section in enumerate(whole.sections):
            title = "Sweep" if not place else f"Sweep: {section.title.lower()}"
            notes = section.notes if place else [*whole.lead[:1], *section.notes]
            yield Section(
                title,
                section.rows,
                section.headings,
                notes,
                preview=section.preview,
                pictures=[] if place else pictures,
                pictured=len(section.rows) > 40 or len(section.headings) > 8,
            )


def delays(report: Report) -> Iterator[Section]:
    rows = [
        (
            d.element,
            d.text,
            str(d.phases),
            *(number(e, 2) if e else "0" for e in (d.probability_error, d.time_error)),
        )
        for d in report.delays
    ]
    notes = (
        ["The errors are the largest in probability, and the mean one in time over the mean time."]
        if rows
        else []
    )
    yield Section(
        "Delays as phases",
        rows,
        ("Transition", "Delay", "Phases", "Probability error", "Time error"),
        notes,
    )
    errors = [
        (full_title(key), number(error, 2) + (f" {report.time_unit}" if key in DURATIONS else ""))
        for key, error in report.fit_errors.items()
        if key not in COMPLEMENTS.values()
    ]
    notes = ["Estimated from the change with other numbers of phases."] if errors else []
    yield Section("What the phases may change", errors, ("Measure", "By about"), notes)


def assumptions(report: Report) -> Section:
    rows = [
        (a.topic, a.stated or ("" if a.shown else "not stated"), a.shown, a.element)
        for a in report.assumptions
    ]
    headings = ("Topic", "Stated in the study", "Shown by the model", "Element of IEEE 1413")
    return Section("Assumptions", rows, headings, in_terminal=False)


def files(report: Report) -> Section:
    return Section(
        "Files",
        items=[f"{each.file}: SHA-256 {each.sha256}" for each in report.files],
        in_terminal=False,
    )
