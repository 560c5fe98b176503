"""The RAM report in the order of an engineer's questions: how good, why not better, from what."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from sysml2ram.model.annotations import Cause
from sysml2ram.results.report import Amount, Combination, InputRow, Report
from sysml2ram.writers.measures import INDICATORS, LONG_RUN, MISSION, complement, worded
from sysml2ram.writers.numbers import (
    counted,
    duration,
    hours_in,
    number,
    percentage,
    probability,
    with_its_unit,
)
from sysml2ram.writers.outline import Outline, Section, merged
from sysml2ram.writers.outlines import review as review
from sysml2ram.writers.outlines.strategy import policy_sections

_PREVIEW = 8


def outline_report(report: Report) -> Outline:
    sections = [
        review.requirements(report),
        replace(_long_run(report), leads=True),
        replace(_mission(report), leads=True),
        *policy_sections(report.policy, report.time_unit),
        review.machines(report),
        review.curves(report),
        _downtime(report),
        _cut_sets(report),
        review.levels(report),
        review.phases(report),
        review.categories(report),
        review.coverage(report),
        *review.sensitivities(report),
        review.importance(report),
        *review.uncertainty(report),
        review.alternatives(report),
        *review.sweeps(report),
        _maintainability(report),
        _indicators(report),
        _time_in_state(report),
        _yearly("Transition counts", "Transition", report.transition_counts, report),
        _yearly("Rewards", "Reward", report.rewards, report),
        review.assumptions(report),
        _inputs(report),
        *review.delays(report),
        Section("Exact reductions", items=report.reductions),
        _methods(report),
        review.files(report),
    ]
    lead = [f"The system is {report.condition}."]
    if report.age is not None:
        seen = "" if report.observed == "true" else f", given that {report.observed} holds then"
        lead.append(f"All counts from the age of {duration(report.age, report.time_unit)}{seen}.")
    return Outline(
        title=f"{report.name} ({report.file})",
        lead=lead,
        sections=[section for section in sections if section],
        warnings=[str(warning) for warning in report.warnings],
        verdict=review.verdict(report),
        passed=report.passed,
    )


def _long_run(report: Report) -> Section:
    section = _measures("Long run", report, LONG_RUN)
    rows = list(section.rows)
    if (down := report.measures.get("steady_unavailability")) is not None:
        after = [label for label, _ in rows].index(LONG_RUN["steady_unavailability"]) + 1
        rows.insert(after, ("Downtime per year", duration(down * _year(report), report.time_unit)))
    ends = (
        ["In the end it is down for good."]
        if report.measures.get("steady_availability") == 0
        else []
    )
    return Section(section.title, rows, notes=[*ends, *section.notes])


def _mission(report: Report) -> Section:
    if report.mission_time is None:
        return Section("Mission")
    length = duration(report.mission_time, report.time_unit)
    return _measures(f"Mission of {length}", report, MISSION)


def _indicators(report: Report) -> Section:
    section = _measures("Maintenance and interruptions", report, INDICATORS)
    only_failures = [each.name for each in report.downtime_by_cause] == [Cause.FAILURE]
    return Section(section.title) if only_failures and not section.rows else section


def _measures(title: str, report: Report, labels: dict[str, str]) -> Section:
    """A row for each measure that has a value, and the reasons of those that have none."""
    rows = []
    undefined = defaultdict(list)
    for key, label in labels.items():
        if (value := report.measures.get(key)) is not None:
            rows.append(
                (
                    label,
                    worded(
                        key,
                        value,
                        report.time_unit,
                        complement(key, report.measures, report.mission_time),
                    ),
                )
            )
        elif key in report.undefined:
            undefined[report.undefined[key]].append(_in_a_sentence(label))
    notes = [f"No {' or '.join(names)}: {reason}." for reason, names in undefined.items()]
    return Section(title, rows, notes=notes)


def _in_a_sentence(title: str) -> str:
    """A measure's abbreviation, or else its title in lower case."""
    return title.partition("(")[2].rstrip(")") or title.lower()


def _downtime(report: Report) -> Section:
    causes, states = report.downtime_by_cause, report.downtime_by_state
    notes = []
    if sum(state.share for state in states) > 1.001:
        notes.append("States that are active together share the same downtime.")
    if causes:
        parts = (f"{each.name} {percentage(each.share, len(causes) == 1)}" for each in causes)
        notes.append(f"By cause: {', '.join(parts)}.")
    alone = len(causes) == len(states) == 1 and states[0].share == 1
    period = "in the long run" if report.mission_time is None else "in the mission"
    return Section(
        f"What causes the downtime {period}",
        merged((state.name, percentage(state.share, alone)) for state in states),
        ("Active state", "Share"),
        notes,
        preview=_PREVIEW,
    )


def _cut_sets(report: Report) -> Section:
    found = report.cut_sets
    rows = [(_cut_set(each), percentage(each.share, len(found) == 1)) for each in found]
    rest = 1 - sum(each.share for each in found)
    notes = (
        [f"Another {percentage(rest)} lies in rare configurations."] if rows and rest > 1e-4 else []
    )
    return Section(
        "Minimal cut sets", rows, ("States", "Share of the downtime"), notes, preview=_PREVIEW
    )


def _cut_set(combination: Combination) -> str:
    states, phases = ", ".join(combination.states) or "none", ", ".join(combination.phases)
    return f"{states} (in {phases})" if phases else states


def _maintainability(report: Report) -> Section:
    if (repair := report.maintainability) is None:
        return Section("Maintainability")
    unit = report.time_unit
    rows = [
        ("Median time to restore", duration(repair.median, unit)),
        ("95th percentile", duration(repair.percentile_95, unit)),
    ]
    rows += [
        (f"Restored within {duration(point.time, unit)}", probability(point.probability))
        for point in repair.curve
    ]
    return Section("Maintainability", rows)


def _time_in_state(report: Report) -> Section:
    return _amounts(
        "Time in each state",
        ("State", "Long-run share"),
        report.time_in_state,
        long_run=probability,
        mission=lambda time: f"{number(time)} {report.time_unit}",
    )


def _yearly(title: str, noun: str, amounts: Sequence[Amount], report: Report) -> Section:
    return _amounts(
        title,
        (noun, "Long run, per year"),
        amounts,
        long_run=lambda rate: number(rate * _year(report)),
        mission=number,
    )


def _amounts(
    title: str,
    headings: tuple[str, str],
    amounts: Sequence[Amount],
    long_run: Callable[[float], str],
    mission: Callable[[float], str],
) -> Section:
    def cells(amount: Amount) -> Iterable[str]:
        yield amount.name
        yield "n/a" if amount.long_run is None else long_run(amount.long_run)
        if in_mission:
            yield "n/a" if amount.mission is None else mission(amount.mission)

    in_mission = any(amount.mission is not None for amount in amounts)
    return Section(
        title,
        merged(tuple(cells(amount)) for amount in amounts),
        (*headings, "In the mission") if in_mission else headings,
        preview=_PREVIEW,
    )


def _inputs(report: Report) -> Section:
    rows = [
        (row.element, _given(row), _value(row), _origin(row, report.file)) for row in report.inputs
    ]
    return Section("Inputs", rows, ("Element", "Given", "Value", "From"), preview=_PREVIEW)


def _given(row: InputRow) -> str:
    return row.text if row.quantity in ("parameter", "delay") else f"{row.quantity} {row.text}"


def _value(row: InputRow) -> str:
    if row.value is None:
        return "varies"
    if isinstance(row.value, bool):
        return str(row.value).lower()
    rounds_to_one = number(row.value) == "1" and row.value != 1
    figure = with_its_unit(str(row.value) if rounds_to_one else number(row.value), row.unit)
    return figure + (" on average" if row.quantity == "delay" else "")


def _origin(row: InputRow, model_file: str) -> str:
    file, _, line = row.origin.rpartition(":")
    place = f"line {line}" if file == model_file else row.origin
    return f"{place}; {row.source}" if row.source else place


def _methods(report: Report) -> Section:
    size = f"{counted(report.states, 'state')} and {counted(report.transitions, 'transition')}"
    subject = "What was solved" if report.reductions else "The Markov chain"
    return Section(
        "Methods",
        [(each.computes, each.method, number(each.relative_error, 1)) for each in report.methods],
        ("For", "Method", "Relative error"),
        notes=[f"{subject} has {size}, by the {report.semantics} semantics."],
    )


def _year(report: Report) -> float:
    return hours_in("y") / hours_in(report.time_unit)
