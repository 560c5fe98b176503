"""Many missions, simulated side by side.

The exponential transitions race as one (Gillespie's direct method). Each other delay has a clock,
whose time is drawn from its true distribution.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.expressions import ZERO, Symbol, apply
from sysml2ram.model.system import DOWN, FAILED, System
from sysml2ram.statespace.graph import Numbers
from sysml2ram.statespace.on_the_fly import OnTheFlyGraph

_MOST_STEPS = 10**6  # of one run
_JITTER = 1e-12  # by which a drawn time is shortened at most, so that ties get equal chances


class Jumps:
    """The jumps out of each state, worked out when a run first gets there.

    A state has a slot, and within that a group of jumps for the race and one for each clock.
    """

    def __init__(self, system: System) -> None:
        self.graph, self.known, self.delays = OnTheFlyGraph(system.network), 0, system.delays
        self._labels, self._width = system.network.labels, 1 + len(system.delays)
        clocks = ["", *(delay.clock for delay in system.delays)]
        self._groups = np.array(
            [clocks.index(each.clock) for each in system.network.commands] + [0]
        )
        self._slots = np.full(1, -1)
        self.mean_stay: Vector = np.zeros(0)  # by slot, as are the next four
        self.down = self.failed = np.zeros(0, dtype=bool)
        self.running = self.reset = np.zeros((0, len(self.delays)), dtype=bool)
        self._ends = np.zeros(1, dtype=np.intp)
        self._thresholds, self._targets = np.zeros(0), np.zeros(0, dtype=np.int32)

    def slots(self, states: Numbers) -> NDArray[np.intp]:
        if len(new := np.unique(states[self._slots[states] < 0])):
            self._learn(new)
        return self._slots[states]

    def draw(self, slots: NDArray[np.intp], groups: NDArray[np.intp], uniform: Vector) -> Numbers:
        """A random successor for each slot and group, by bisection of cumulative probabilities."""
        rows = slots * self._width + groups
        low, high = self._ends[rows], self._ends[rows + 1] - 1
        while (low < high).any():
            middle = (low + high) // 2
            later = (uniform >= self._thresholds[middle]) & (low < high)
            low, high = np.where(later, middle + 1, low), np.where(later, high, middle)
        return np.asarray(self._targets[low])

    def _learn(self, states: Numbers) -> None:
        graph, width = self.graph, self._width
        vanishing, rows, targets, weights, commands = graph.expand(states)
        rows = rows * width + self._groups[commands]
        order, count = np.argsort(rows, kind="stable"), len(states) * width
        totals, lengths = np.bincount(rows, weights, count), np.bincount(rows, minlength=count)
        rising = np.cumsum((weights / totals[rows])[order])
        self._thresholds = np.append(
            self._thresholds, rising - (np.cumsum(lengths > 0) - 1)[rows[order]]
        )
        self._targets = np.append(self._targets, targets[order])
        self._ends = np.append(self._ends, self._ends[-1] + np.cumsum(lengths))
        with np.errstate(divide="ignore"):
            stays = np.where(vanishing, 0, 1 / totals[::width].astype(float))
        self.mean_stay = np.append(self.mean_stay, stays)
        self.down = np.append(self.down, graph.holds(self._labels[DOWN], states))
        self.failed = np.append(self.failed, graph.holds(self._labels[FAILED], states))
        self.running = np.vstack([self.running, lengths.reshape(-1, width)[:, 1:] > 0])
        zeros = [graph.holds(apply("=", Symbol(d.clock), ZERO), states) for d in self.delays]
        self.reset = np.vstack([self.reset, np.reshape(zeros, (width - 1, len(states))).T > 0])
        self._slots = np.append(self._slots, np.full(graph.size - len(self._slots), -1))
        self._slots[states] = self.known + np.arange(len(states))
        self.known += len(states)


def run_missions(
    jumps: Jumps, runs: int, time: float, random: np.random.Generator
) -> tuple[Vector, Vector, Mask, Mask]:
    """For each run: its downtime, its failures, whether it was ever failed, and down at the end."""
    downtime, failures = np.zeros((2, runs))
    ever_failed, down_at_end, working = np.zeros((3, runs), dtype=bool)
    going, states, left = np.arange(runs), np.zeros(runs, dtype=np.int32), np.full(runs, time)
    clocks = np.full((runs, len(jumps.delays)), np.nan)
    for step in range(1, _MOST_STEPS):
        slots = jumps.slots(states)
        mean, down, failed = jumps.mean_stay[slots], jumps.down[slots], jumps.failed[slots]
        race = mean * np.maximum(random.standard_exponential(len(going)), 1e-300)
        running = _start_clocks(jumps, slots, clocks, random)
        times = np.column_stack([race, np.where(running, clocks, np.inf)])
        stay = np.minimum(times.min(axis=1), left)
        resting = going[mean > 0]  # a state that is left in zero time does not count
        downtime[going] += stay * down
        failures[resting] += failed[mean > 0] & working[resting]
        ever_failed[resting] |= failed[mean > 0]
        working[resting], down_at_end[going] = ~failed[mean > 0], down
        on = stay < left
        if not on.any():
            return downtime, failures, ever_failed, down_at_end
        going, left, clocks = going[on], (left - stay)[on], (clocks - running * stay[:, None])[on]
        states = jumps.draw(slots[on], times[on].argmin(axis=1), random.random(len(going)))
        if step % 10_000 == 0 and not (mean > 0).any():
            jumps.graph.chain()  # which refuses a loop that takes no time
    message = f"A run takes more than {_MOST_STEPS:,} steps."
    raise LimitError(Problem(message, "Shorten the mission, or try --bounds."))


def _start_clocks(
    jumps: Jumps, slots: NDArray[np.intp], clocks: NDArray[np.float64], random: np.random.Generator
) -> Mask:
    """Draws a time for each clock that starts, in place. Returns which are running."""
    running = jumps.running[slots]
    clocks[jumps.reset[slots]] = np.nan
    for delay, own, starting in zip(
        jumps.delays, clocks.T, (running & np.isnan(clocks)).T, strict=True
    ):
        levels, jitter = random.random((2, starting.sum()))
        own[starting] = delay.law.quantile(levels) * (1 - _JITTER * (1 + jitter))
    return np.asarray(running)
