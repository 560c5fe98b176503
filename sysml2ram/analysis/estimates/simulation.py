"""Confidence intervals for the mission's measures, from simulated runs."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from sysml2ram.analysis.estimates.mission import mission_time, with_complements
from sysml2ram.analysis.estimates.trajectories import Jumps, run_missions
from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.model.system import System
from sysml2ram.results.estimates import Estimates, Span
from sysml2ram.submodels.build import placed_in

CONFIDENCE = 0.95
MAX_RUNS = 10**7
_FEW = 100  # runs with an event, below which a mean is far from normal


def simulate(system: System, runs: int, seed: int) -> Estimates:
    if not 2 <= runs <= MAX_RUNS or seed < 0:
        remedy = f"Give from 2 to {MAX_RUNS:,} runs, and a seed of 0 or more."
        raise InputError(
            Problem("The runs or the seed are out of range.", remedy, Location("--runs"))
        )
    time = mission_time(system)
    with placed_in(system):
        jumps = Jumps(system)
        downtime, failures, ever_failed, down_at_end = run_missions(
            jumps, runs, time, np.random.default_rng(seed)
        )
        warnings = [*system.warnings, *jumps.graph.chain().warnings]
    stopped = _proportion(downtime > 0)
    intervals = with_complements(
        _proportion(ever_failed),
        _proportion(down_at_end),
        _mean(downtime, time * stopped.high),
        time,
    )
    intervals["expected_failures"] = _mean(failures, math.inf)
    if (eventful := np.count_nonzero(failures)) < _FEW:
        message = f"Only {eventful} of the runs had a failure, so the intervals are wide."
        warnings.append(Problem(message, "Raise --runs, or try --bounds.", Location(system.file)))
    return Estimates(
        name=system.name,
        file=system.file,
        method="simulation",
        condition=system.condition,
        states=jumps.known,
        time_unit=system.time_unit.symbol,
        mission_time=time,
        intervals=intervals,
        confidence=CONFIDENCE,
        runs=runs,
        seed=seed,
        warnings=tuple(warnings),
    )


def _proportion(hits: Mask) -> Span:
    """The Clopper-Pearson interval (1934) for a probability, which holds however rare the event."""
    count, runs, tail = int(hits.sum()), len(hits), (1 - CONFIDENCE) / 2
    low = float(betaincinv(count, runs - count + 1, tail)) if count else 0.0
    high = float(betaincinv(count + 1, runs - count, 1 - tail)) if count < runs else 1.0
    return Span(low, high, count / runs)


def _mean(amounts: Vector, most: float) -> Span:
    """Student's interval for a mean. With too few events for it, the interval is 0 to `most`."""
    mean, runs = float(amounts.mean()), len(amounts)
    if np.count_nonzero(amounts) < _FEW:
        return Span(0.0, most, mean)
    half = float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * amounts.std(ddof=1) / math.sqrt(runs))
    return Span(max(mean - half, 0.0), min(mean + half, most), mean)
