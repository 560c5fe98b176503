"""The results by level of performance, by phase of the mission and by category of failure."""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from sysml2ram.analysis.ram.formulas import Criteria
from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.errors import LimitError
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import both
from sysml2ram.model.annotations import Category
from sysml2ram.model.system import FAILED
from sysml2ram.results.report import Amount
from sysml2ram.results.review import CategoryRow, Level, PhaseRow
from sysml2ram.statespace import Chain
from sysml2ram.statespace.entry_rates import entry_rates_by_kind
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.submodel import LONG_RUN, Horizon, LongRun, Over, phase_is

_MOST_LEVELS = 50


def by_level(plan: Plan, criteria: Criteria) -> tuple[Level, ...]:
    """The share of time at each level or above. Very many levels give way to tenths."""
    time = criteria.time
    distinct: Column = np.unique(np.round(plan.values(criteria.level), 12))
    distinct = distinct[distinct > 0]
    if len(distinct) > _MOST_LEVELS:
        distinct = np.arange(1, 11) / 10

    def time_at(least: float, when: Horizon) -> float:
        def reaches(levels: Column) -> Column:
            return np.asarray(np.round(levels, 12) >= least)

        return plan.through(criteria.level, lambda p: p.mean(criteria.level, when, reaches)).value

    return tuple(
        Level(
            level,
            min(time_at(level, LONG_RUN), 1.0),
            min(time_at(level, Over(time)) / time, 1.0) if time else None,
        )
        for level in distinct[::-1].tolist()
    )


def by_phase(plan: Plan, criteria: Criteria) -> tuple[PhaseRow, ...]:
    """A row for each phase that the mission reaches. The last phase lasts to its end."""
    try:
        passage = plan.first_passage(criteria.stops[FAILED])
    except LimitError:  # the measures have said so
        return ()
    rows, end = [], 0.0
    for number, length in plan.subsystems.schedule.stretches(criteria.time):
        phase, end = plan.system.mission_phases[number], end + length
        if length > 1e-12 * criteria.time:
            lost = plan.accurate(passage.reached(end)).value
            down = plan.mean(both(phase_is("=", number), criteria.down), Over(end))
            rows.append(
                PhaseRow(phase.name, length, phase.dormancy, lost, plan.accurate(down).value)
            )
    return tuple(rows)


def by_category(plan: Plan, counts: tuple[Amount, ...]) -> tuple[CategoryRow, ...]:
    """For each category its events, and the failures of the system that they cause."""
    system, order, failed = plan.system, list(Category), plan.label(FAILED)
    when: LongRun | Over = LONG_RUN if system.mission_time is None else Over(system.mission_time)
    kinds = {each.name: order.index(each.category) for each in system.transitions if each.category}
    events = {each.name: each.long_run if when == LONG_RUN else each.mission for each in counts}

    @cache
    def all_rates(chain: Chain, inside: bytes) -> Matrix:
        return entry_rates_by_kind(chain, np.frombuffer(inside, dtype=bool), kinds, len(order))

    def rates(kind: int, chain: Chain, inside: Mask) -> Vector:
        return all_rates(chain, inside.tobytes())[:, kind]

    def failures(kind: int) -> float:
        return plan.through(
            failed, lambda p: p.frequency_by(partial(rates, kind), failed, when)
        ).value

    rows = []
    for number, category in enumerate(order):
        if names := tuple(name for name, kind in kinds.items() if kind == number):
            known = [count for name in names if (count := events.get(name)) is not None]
            total = sum(known) if len(known) == len(names) else None
            rows.append(CategoryRow(category.value, names, total, failures(number)))
    return tuple(rows)
