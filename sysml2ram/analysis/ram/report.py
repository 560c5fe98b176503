"""The RAM analysis of a system."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from sysml2ram.analysis.ram import performability
from sysml2ram.analysis.ram.breakdown import Breakdown
from sysml2ram.analysis.ram.cut_sets import combinations
from sysml2ram.analysis.ram.importance import importances
from sysml2ram.analysis.ram.measures import OUT_OF_REACH, Measures, Undefined
from sysml2ram.errors import (
    AccuracyError,
    Diagnostics,
    LimitError,
    Location,
    Problem,
    did_you_mean,
    listing,
)
from sysml2ram.model.system import FAILED, Input, System
from sysml2ram.processor import side_by_side
from sysml2ram.results.measures import (
    CAPACITIES,
    LONG_RUN_MEASURES,
    MISSION_MEASURES,
    RESTORATION,
    TIMED,
)
from sysml2ram.results.report import InputRow, Maintainability, Report
from sysml2ram.results.review import Moment
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.subsystems import Subsystems

_Row = TypeVar("_Row")
_MOMENTS = ((400, 40), (20_000, 20), (math.inf, 5))  # up to so many states, so many times
_ON_TWO_CORES = range(50_000, 4_000_000)  # states; beyond, two solvers at once take too much memory


def analyze(
    system: System,
    only: Sequence[str] | None,
    max_states: int,
    ranked: bool = False,
    curves: bool = False,
) -> Report:
    """The RAM report of a system.

    With `only`, just those measures are computed, and no breakdown. `ranked` adds the importance of
    the parts, and `curves` adds A(t) and R(t).
    """
    keys, restoring = requested_measures(system, only), bool(system.restore_within or not only)
    plan = Plan(subsystems := Subsystems(system, max_states))
    measures = Measures(plan, [*keys, "mttr"] if restoring else keys)

    def long_run() -> Maintainability | None:
        measures.compute(key for key in keys if key not in TIMED)
        return measures.maintainability(system.restore_within) if restoring else None

    large = (
        subsystems.count == 1
        and subsystems.is_built(0)
        and subsystems.chains[0].size in _ON_TWO_CORES
    )
    maintainability, _ = side_by_side(
        long_run, lambda: measures.compute(key for key in keys if key in TIMED), large
    )
    measures.require_some()
    values, seen = {key: measures[key] for key in keys}, system.observation
    report = Report(
        name=system.name,
        file=system.file,
        semantics=system.semantics,
        condition=system.condition,
        states=0,
        transitions=0,
        time_unit=system.time_unit.symbol,
        mission_time=system.mission_time,
        measures={key: None if isinstance(v, Undefined) else v for key, v in values.items()},
        undefined={key: v.reason for key, v in values.items() if isinstance(v, Undefined)},
        maintainability=maintainability,
        downtime_by_cause=(),
        downtime_by_state=(),
        time_in_state=(),
        transition_counts=(),
        rewards=(),
        policy=system.policy,
        observed=seen.text.text if seen else None,
        age=seen.age if seen else None,
        inputs=tuple(_row(entry, system) for entry in system.inputs),
        reductions=(),
        methods=measures.methods,
        warnings=(),
    )
    if not only:
        report = _Tables(measures).added_to(report, ranked, curves, large)
    return replace(
        report,
        states=sum(chain.size for chain in subsystems.chains),
        transitions=sum(int(chain.rates.nnz) for chain in subsystems.chains),
        reductions=subsystems.reductions(),
        warnings=tuple(dict.fromkeys((*system.warnings, *measures.warnings(), *report.warnings))),
    )


class _Tables:
    """All that a report has beside the measures. What is out of reach gives way to a warning."""

    def __init__(self, measures: Measures) -> None:
        self._measures, self._plan, self._system = measures, measures.plan, measures.plan.system
        self._warnings: list[Problem] = []

    def added_to(self, report: Report, ranked: bool, curves: bool, on_two_cores: bool) -> Report:
        plan, system, criteria = self._plan, self._system, self._measures.criteria
        if self._measures["steady_availability"] == OUT_OF_REACH:
            return report
        report, cut_sets = side_by_side(
            lambda: self._broken_down(report),
            lambda: self._within_reach(
                "The cut sets", lambda: combinations(plan) if system.parts else ()
            ),
            on_two_cores,
        )
        has_levels = system.level and self._measures["steady_capacity"] != OUT_OF_REACH
        return replace(
            report,
            cut_sets=cut_sets,
            levels=performability.by_level(plan, criteria) if has_levels else (),
            mission_phases=performability.by_phase(plan, criteria) if system.mission_phases else (),
            importance=self._within_reach("The importances", lambda: importances(plan))
            if ranked
            else (),
            curves=self._curves() if curves else (),
            warnings=tuple(self._warnings),
        )

    def _within_reach(self, what: str, compute: Callable[[], tuple[_Row, ...]]) -> tuple[_Row, ...]:
        try:
            return compute()
        except LimitError as error:
            self._leave_out(what, error)
            return ()

    def _broken_down(self, report: Report) -> Report:
        try:
            breakdown = Breakdown(self._plan)
            counts = breakdown.transition_counts()
            report = replace(
                report,
                downtime_by_cause=breakdown.downtime_by_cause(),
                downtime_by_state=breakdown.downtime_by_state(),
                time_in_state=breakdown.time_in_state(),
                transition_counts=counts,
                rewards=breakdown.rewards(),
                categories=performability.by_category(self._plan, counts),
            )
        except LimitError as error:
            self._leave_out("The tables by state, transition and reward", error)
        else:
            self._warnings += _withheld(self._system, breakdown)
        return report

    def _leave_out(self, what: str, error: LimitError) -> None:
        limit = error.problems[0]
        message = f"{what} are left out. {limit.message}"
        self._warnings.append(Problem(message, limit.remedy, Location(self._system.file)))

    def _curves(self) -> tuple[Moment, ...]:
        """A(t) and R(t) through the mission, or else to twice the mean time to failure."""
        plan, criteria, mttf = self._plan, self._measures.criteria, self._measures["mttf"]
        end = criteria.time or 2 * (mttf if isinstance(mttf, float) else 0)
        if not 0 < end < math.inf:
            return ()
        largest = max(chain.size for chain in plan.subsystems.chains)
        count = next(count for states, count in _MOMENTS if largest <= states)
        early = [end / count / 2**n for n in (6, 4, 2, 1)] if count > _MOMENTS[-1][1] else []
        times = [0.0, *early, *(end * n / count for n in range(1, count + 1))]
        lost: Sequence[float | None] = [None] * len(times)
        try:
            if mttf != OUT_OF_REACH:
                lost = plan.first_passage(criteria.stops[FAILED]).curve(times)
            return tuple(map(Moment, times, plan.curve(criteria.down, times), lost))
        except AccuracyError:
            self._warnings.append(Problem("A(t) and R(t) are left out, for want of accuracy."))
            return ()


def _withheld(system: System, breakdown: Breakdown) -> Iterator[Problem]:
    if breakdown.withheld:
        yield Problem(
            f"Figures for {listing(breakdown.withheld, most=6)} are left out, since they are too "
            "small to be computed to six digits on this chain.",
            location=Location(system.file),
        )


def requested_measures(
    system: System, only: Sequence[str] | None, flag: str = "--only"
) -> Sequence[str]:
    timed = system.mission_time is not None
    if not only:
        usual = (*LONG_RUN_MEASURES, *MISSION_MEASURES, *(CAPACITIES if system.level else ()))
        return tuple(key for key in usual if timed or key not in TIMED)
    diagnostics, place = Diagnostics(), Location(flag)
    known = (*LONG_RUN_MEASURES, *MISSION_MEASURES, *CAPACITIES)
    for key in only:
        if key not in known and (key, flag) != (RESTORATION, "--only"):
            remedy = f"{did_you_mean(key, known)}The measures are {', '.join(known)}."
            diagnostics.error(place, f"There is no measure '{key}'.", remedy)
        elif key in TIMED and not timed:
            diagnostics.error(place, f"'{key}' needs a mission time.", "Give --time.")
    diagnostics.raise_errors()
    return only


def _row(entry: Input, system: System) -> InputRow:
    text = entry.text
    origin = Location(text.location.file, text.location.line)
    written = f"{text.text} [{text.unit}]" if text.unit else text.text
    return InputRow(
        entry.element,
        entry.quantity,
        written,
        entry.value,
        str(origin),
        text.source,
        entry.unit(system.time_unit),
    )
