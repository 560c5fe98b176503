"""An allocation as a table, with each level set in below its parent."""

from __future__ import annotations

from collections.abc import Iterator

from sysml2ram.results.allocation import Allocation, Target
from sysml2ram.writers.numbers import duration, hours_in, number, probability
from sysml2ram.writers.outline import Outline, Section

_METHODS = {
    "equal": "in equal parts",
    "arinc": "in proportion to past failures (ARINC)",
    "foo": "by feasibility of objectives",
}


def outline_allocation(allocation: Allocation) -> Outline:
    targets, depths = (allocation.system, *allocation.subsystems), dict[str | None, int]()
    names = [allocation.system.name]
    for each in allocation.subsystems:
        depths[each.name] = depths.get(each.parent, 0) + 1
        names.append("- " * depths[each.name] + each.name)
    time = allocation.mission_time

    def cells(target: Target) -> Iterator[str]:
        yield number(target.weight, 5)
        yield probability(target.reliability, target.failure_probability)
        yield number(target.failure_probability, 5)
        if target.failure_rate is not None:
            yield number(target.failure_rate * 1e9 / hours_in(allocation.time_unit), 5)

    headings = (
        "Subsystem",
        "Weight",
        "Reliability",
        "Failure probability",
        *(["Rate (FIT)"] if time else []),
    )
    rows = [(name, *cells(each)) for name, each in zip(names, targets, strict=True)]
    predictions = [
        (name, row[2], *_prediction(each))
        for name, row, each in zip(names, rows, targets, strict=True)
        if allocation.system.met is not None
    ]
    lead = f"The target is split {_METHODS[allocation.method]}, for subsystems in series."
    if allocation.criteria:
        lead += f" The grades are {', '.join(allocation.criteria)}."
    sections = [
        Section("Targets", rows, headings),
        Section("Predictions", predictions, ("Subsystem", "Target", "Predicted", "Verdict")),
    ]
    return Outline(
        f"Allocation ({allocation.file})",
        [lead, *([f"The mission lasts {duration(time, allocation.time_unit)}."] if time else [])],
        [section for section in sections if section],
        [str(warning) for warning in allocation.warnings],
    )


def _prediction(target: Target) -> tuple[str, str]:
    if target.predicted_reliability is None:
        return "n/a", "not checked"
    figure = probability(target.predicted_reliability, target.predicted_failure_probability)
    return figure, "met" if target.met else "MISSED"
