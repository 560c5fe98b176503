"""The results by level of performance, by phase of the mission and by category of failure."""

from __future__ import annotations

import numpy as np

from sysml2ram.model.annotations import Category
from sysml2ram.model.system import FAILED, System
from sysml2ram.results.report import Amount
from sysml2ram.results.review import CategoryRow, Level, PhaseRow
from sysml2ram.statespace.entry_rates import entry_rates_by_kind
from sysml2ram.submodels.chain import ChainSubmodel, expected

_MOST_LEVELS = 50


def by_level(horizons: ChainSubmodel) -> tuple[Level, ...]:
    levels, time = np.round(1 - horizons.shortfall, 12), horizons.mission_time
    distinct = np.unique(levels[levels > 0])
    if len(distinct) > _MOST_LEVELS:
        distinct = np.arange(1, 11) / 10
    return tuple(
        Level(
            level,
            min(expected(horizons.long_run, levels >= level), 1.0),
            min(expected(horizons.over_mission, levels >= level) / time, 1.0) if time else None,
        )
        for level in distinct[::-1].tolist()
    )


def by_phase(system: System, horizons: ChainSubmodel) -> tuple[PhaseRow, ...]:
    """As far as the mission goes. The last phase lasts to its end."""
    course, failed, down = (
        horizons.course,
        horizons.stops[FAILED].inside,
        horizons.down.astype(float),
    )
    time, rows, start = system.mission_time or 0.0, [], 0.0
    mission_phases = system.mission_phases[len(system.mission_phases) - len(course.durations) - 1 :]
    for leg, duration in zip(mission_phases, (*course.durations, np.inf), strict=False):
        if (length := min(duration, time - start)) > 1e-12 * time:
            run = course.run(length, [down])
            lost = horizons.course.passage(failed, start + length).reached
            rows.append(PhaseRow(leg.name, length, leg.dormancy, lost, expected(run.spent, down)))
        course, start = course.next_phase([down]), start + duration
    return tuple(rows)


def by_category(
    system: System, horizons: ChainSubmodel | None, counts: tuple[Amount, ...]
) -> tuple[CategoryRow, ...]:
    """With no whole chain, only the events are counted."""
    timed, order = system.mission_time is not None, list(Category)
    kinds = {each.name: order.index(each.category) for each in system.transitions if each.category}
    events = {each.name: each.mission if timed else each.long_run for each in counts}
    failures: list[float | None] = [None] * len(order)
    if horizons:
        rates = entry_rates_by_kind(
            horizons.chain, horizons.stops[FAILED].inside, kinds, len(order)
        )
        failures = ((horizons.over_mission if timed else horizons.long_run).values @ rates).tolist()
    rows = []
    for number, category in enumerate(order):
        if names := tuple(name for name, kind in kinds.items() if kind == number):
            known = [count for name in names if (count := events.get(name)) is not None]
            total = sum(known) if len(known) == len(names) else None
            rows.append(CategoryRow(category.value, names, total, failures[number]))
    return tuple(rows)
