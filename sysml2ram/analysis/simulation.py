"""Monte Carlo simulation of the mission, all runs side by side (Gillespie's direct method)."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from sysml2ram.analysis.estimates import Estimates, Span, mission_time, with_complements
from sysml2ram.analysis.flattening import placed_in
from sysml2ram.analysis.horizons import Mask, Vector
from sysml2ram.errors import InputError, LimitError, Location, Problem
from sysml2ram.model.system import DOWN, FAILED, System
from sysml2ram.statespace.atlas import Atlas
from sysml2ram.statespace.graph import Numbers

CONFIDENCE = 0.95
MAX_RUNS = 10**7
_MOST_STEPS = 10**6  # of one run
_FEW = 100  # runs with an event, below which a mean is far from normal


def simulate(system: System, runs: int, seed: int) -> Estimates:
    if not 2 <= runs <= MAX_RUNS or seed < 0:
        remedy = f"Give from 2 to {MAX_RUNS:,} runs, and a seed of 0 or more."
        raise InputError(
            Problem("The runs or the seed are out of range.", remedy, Location("--runs"))
        )
    time = mission_time(system)
    with placed_in(system):
        jumps = _Jumps(Atlas(system.network))
        downtime, failures, ever_failed, down_at_end = _run(
            jumps, runs, time, np.random.default_rng(seed)
        )
        warnings = [*system.warnings, *jumps.atlas.chain().warnings]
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


class _Jumps:
    """The ways out of each state, worked out when a run first gets there."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.known = atlas, 0
        self._slots = np.full(1, -1)
        self.mean_stay: Vector = np.zeros(0)  # by slot, as are the next two
        self.down = self.failed = np.zeros(0, dtype=bool)
        self._ends = np.zeros(1, dtype=np.intp)
        self._thresholds, self._targets = np.zeros(0), np.zeros(0, dtype=np.int32)

    def slots(self, states: Numbers) -> np.typing.NDArray[np.intp]:
        if len(new := np.unique(states[self._slots[states] < 0])):
            self._learn(new)
        return self._slots[states]

    def draw(self, slots: np.typing.NDArray[np.intp], uniform: Vector) -> Numbers:
        """By bisection among each state's own cumulative chances."""
        low, high = self._ends[slots], self._ends[slots + 1] - 1
        while (low < high).any():
            middle = (low + high) // 2
            later = (uniform >= self._thresholds[middle]) & (low < high)
            low, high = np.where(later, middle + 1, low), np.where(later, high, middle)
        return self._targets[low]

    def _learn(self, states: Numbers) -> None:
        vanishing, rows, targets, weights = self.atlas.expand(states)
        order, count = np.argsort(rows, kind="stable"), len(states)
        totals, lengths = np.bincount(rows, weights, count), np.bincount(rows, minlength=count)
        rising = np.cumsum((weights / totals[rows])[order])
        self._thresholds = np.append(
            self._thresholds, rising - (np.cumsum(lengths > 0) - 1)[rows[order]]
        )
        self._targets = np.append(self._targets, targets[order])
        self._ends = np.append(self._ends, self._ends[-1] + np.cumsum(lengths))
        with np.errstate(divide="ignore"):
            self.mean_stay = np.append(
                self.mean_stay, np.where(vanishing, 0, 1 / totals.astype(float))
            )
        self.down = np.append(self.down, self.atlas.holds(DOWN, states))
        self.failed = np.append(self.failed, self.atlas.holds(FAILED, states))
        self._slots = np.append(self._slots, np.full(self.atlas.size - len(self._slots), -1))
        self._slots[states] = self.known + np.arange(count)
        self.known += count


def _run(
    jumps: _Jumps, runs: int, time: float, random: np.random.Generator
) -> tuple[Vector, Vector, Mask, Mask]:
    """For each run: its downtime, its failures, whether it was ever failed, and down at the end."""
    downtime, failures = np.zeros((2, runs))
    ever_failed, down_at_end, working = np.zeros((3, runs), dtype=bool)
    going, states, left = np.arange(runs), np.zeros(runs, dtype=np.int32), np.full(runs, time)
    for step in range(1, _MOST_STEPS):
        slots = jumps.slots(states)
        mean, down, failed = jumps.mean_stay[slots], jumps.down[slots], jumps.failed[slots]
        stay = np.minimum(mean * np.maximum(random.standard_exponential(len(going)), 1e-300), left)
        resting = going[mean > 0]  # a state that is left in zero time does not count
        downtime[going] += stay * down
        failures[resting] += failed[mean > 0] & working[resting]
        ever_failed[resting] |= failed[mean > 0]
        working[resting], down_at_end[going] = ~failed[mean > 0], down
        on = stay < left
        if not on.any():
            return downtime, failures, ever_failed, down_at_end
        going, left = going[on], (left - stay)[on]
        states = jumps.draw(slots[on], random.random(len(going)))
        if step % 10_000 == 0 and not (mean > 0).any():
            jumps.atlas.chain()  # which refuses a loop that takes no time
    message = f"A run takes more than {_MOST_STEPS:,} steps."
    raise LimitError(Problem(message, "Shorten the mission, or try --bounds."))


def _proportion(hits: Mask) -> Span:
    """Clopper and Pearson (1934), which holds however rare the event is."""
    count, runs, tail = int(hits.sum()), len(hits), (1 - CONFIDENCE) / 2
    low = float(betaincinv(count, runs - count + 1, tail)) if count else 0.0
    high = float(betaincinv(count + 1, runs - count, 1 - tail)) if count < runs else 1.0
    return Span(low, high, count / runs)


def _mean(amounts: Vector, most: float) -> Span:
    """Student's interval. With too few events for it, all that is sure is 0 to `most`."""
    mean, runs = float(amounts.mean()), len(amounts)
    if np.count_nonzero(amounts) < _FEW:
        return Span(0.0, most, mean)
    half = float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * amounts.std(ddof=1) / math.sqrt(runs))
    return Span(max(mean - half, 0.0), min(mean + half, most), mean)
