"""The RAM analysis of a system."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sysml2ram.analysis.ram import performability
from sysml2ram.analysis.ram.breakdown import Breakdown
from sysml2ram.analysis.ram.measures import Undefined
from sysml2ram.analysis.ram.reductions import Solved, solve
from sysml2ram.errors import AccuracyError, Diagnostics, Location, Problem, did_you_mean, listing
from sysml2ram.model.system import Input, System
from sysml2ram.processor import side_by_side
from sysml2ram.results.measures import (
    CAPACITIES,
    LONG_RUN_MEASURES,
    MISSION_MEASURES,
    RESTORATION,
    TIMED,
)
from sysml2ram.results.report import InputRow, Maintainability, Report
from sysml2ram.results.review import Moment, Sensitivity

_MOMENTS = ((400, 40), (20_000, 20), (math.inf, 5))  # up to so many states, so many times
_ON_TWO_CORES = range(50_000, 4_000_000)  # states; beyond, two solvers at once take too much memory


def analyze(
    system: System,
    only: Sequence[str] | None,
    max_states: int,
    ranked: bool = False,
    curves: bool = False,
) -> Report:
    """With `only`, just those measures are computed, and no breakdown.

    `ranked` adds the importance of the parts, and `curves` adds A(t) and R(t).
    """
    keys, restoring = requested_measures(system, only), bool(system.restore_within or not only)
    solved = solve(system, [*keys, *["mttr"] * restoring], max_states)

    def measured(timed: bool) -> dict[str, float | Undefined]:
        return {key: solved.measure(key) for key in keys if (key in TIMED) == timed}

    def long_run() -> tuple[dict[str, float | Undefined], Maintainability | None]:
        found = measured(timed=False)
        return found, solved.maintainability(system.restore_within) if restoring else None

    large = solved.chains[0].size in _ON_TWO_CORES
    first, passing = side_by_side(long_run, lambda: measured(timed=True), large)
    lasting, maintainability = first
    values = {key: (lasting | passing)[key] for key in keys}
    breakdown, cut_sets = side_by_side(
        lambda: None if only else solved.breakdown(),
        lambda: () if only or not system.parts else solved.cut_sets(),
        large,
    )
    counts = breakdown.transition_counts() if breakdown else ()
    categorised = bool(breakdown) and any(each.category for each in system.transitions)
    whole = (
        solved.whole()
        if breakdown and (system.level or system.mission_phases or categorised)
        else None
    )
    seen = system.observation
    curve = _moments(system, solved, values.get("mttf")) if curves and not only else ()
    return Report(
        name=system.name,
        file=system.file,
        semantics=system.semantics,
        condition=system.condition,
        states=sum(chain.size for chain in solved.chains),
        transitions=sum(int(chain.rates.nnz) for chain in solved.chains),
        time_unit=system.time_unit.symbol,
        mission_time=system.mission_time,
        measures={key: None if isinstance(v, Undefined) else v for key, v in values.items()},
        undefined={key: v.reason for key, v in values.items() if isinstance(v, Undefined)},
        maintainability=maintainability,
        downtime_by_cause=breakdown.downtime_by_cause() if breakdown else (),
        downtime_by_state=breakdown.downtime_by_state() if breakdown else (),
        time_in_state=breakdown.time_in_state() if breakdown else (),
        transition_counts=counts,
        rewards=breakdown.rewards() if breakdown else (),
        cut_sets=cut_sets,
        policy=system.policy,
        observed=seen.text.text if seen else None,
        age=seen.age if seen else None,
        levels=performability.by_level(whole) if whole and system.level else (),
        mission_phases=performability.by_phase(system, whole) if whole else (),
        categories=performability.by_category(system, whole, counts) if categorised else (),
        importance=solved.importance() if ranked and not only else (),
        curves=curve,
        inputs=tuple(_row(entry, system) for entry in system.inputs),
        reductions=tuple(dict.fromkeys(solved.reductions)),
        methods=tuple(method for noted in solved.methods for method in noted),
        warnings=tuple(
            dict.fromkeys((*system.warnings, *solved.warnings, *_withheld(system, breakdown)))
        ),
    )


def _moments(system: System, solved: Solved, mttf: float | Undefined | None) -> tuple[Moment, ...]:
    """Through the mission, or else to twice the mean time to failure."""
    end = system.mission_time or 2 * (mttf if isinstance(mttf, float) else 0)
    if not 0 < end < math.inf:
        return ()
    count = next(count for states, count in _MOMENTS if solved.chains[0].size <= states)
    early = [end / count / 2**n for n in (6, 4, 2, 1)] * (count > _MOMENTS[-1][1])
    times, first = (
        [0.0, *early, *(end * n / count for n in range(1, count + 1))],
        solved.until_failure(),
    )
    try:
        lost = first.unreliabilities(times) if first else [None] * len(times)
        return tuple(map(Moment, times, solved.unavailabilities(times), lost))
    except AccuracyError:
        solved.warnings.append(Problem("A(t) and R(t) are left out, for want of accuracy."))
        return ()


def sensitivity(system: System, key: str, max_states: int) -> list[Sensitivity]:
    from sysml2ram.analysis.ram.sensitivity import sensitivities

    horizons = solve(
        replace(system, without=system.without | {"independence"}),
        [key],
        max_states,
        for_any_values=True,
    ).whole()
    assert horizons is not None
    return sensitivities(system, horizons, [key])


def _withheld(system: System, breakdown: Breakdown | None) -> Iterator[Problem]:
    if breakdown and breakdown.withheld:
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
