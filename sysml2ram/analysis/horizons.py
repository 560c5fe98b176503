"""The chain solved over the mission and in the long run, each at most once for all measures."""

from __future__ import annotations

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram import solvers
from sysml2ram.analysis.results import Method
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, UP
from sysml2ram.statespace import Chain

TOLERANCE = 1e-6
_ORDER = ("long-run measures", "MTTF", "mission availability", "reliability", "maintainability")

Mask: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Stop:
    """One kind of stop: the states in it, and each other state's rate of entering it."""

    inside: Mask
    entering: Vector


@dataclass(frozen=True)
class Earnings:
    per_time: Vector  # from states and transitions together
    at_start: float


class Horizons:
    def __init__(self, chain: Chain, mission_time: float | None) -> None:
        self.chain, self.mission_time = chain, mission_time
        self.up, self.down = chain.label(UP), chain.label(DOWN)
        self.stops = {name: self._stop(name) for name in (FAILED, IN_MAINTENANCE, INTERRUPTED)}
        self.rewards = {name: self._earnings(name) for name in chain.network.rewards}
        self.methods: list[Method] = []
        self._noting = Lock()  # the mission and the long run may be solved side by side

    @cached_property
    def long_run(self) -> solvers.Solution:
        """The share of time in each state."""
        observed = self._observed(list(self.stops.values()))
        solution = solvers.long_run(self.chain.rates, self.chain.initial, observed)
        self.note("long-run measures", solution.method, _worst_error([solution], observed))
        return solution

    @property
    def at_mission_end(self) -> solvers.Solution:
        return self._transient[0]

    @property
    def over_mission(self) -> solvers.Solution:
        """The expected time in each state."""
        return self._transient[1]

    def note(self, computes: str, method: str, relative_error: float) -> None:
        with self._noting:
            noted = Method(computes, method, float(relative_error))
            insort(self.methods, noted, key=lambda each: _ORDER.index(each.computes))

    @cached_property
    def _transient(self) -> tuple[solvers.Solution, solvers.Solution]:
        assert self.mission_time is not None
        chain, observed = self.chain, self._observed([self.stops[FAILED]])
        solutions = solvers.transient(chain.rates, chain.initial, self.mission_time, observed)
        self.note("mission availability", solutions[1].method, _worst_error(solutions, observed))
        return solutions

    def _observed(self, stops: Sequence[Stop]) -> list[Vector]:
        """The quantities that must come out to the tolerance, however small they are."""
        wanted = [self.up, self.down, *(v for stop in stops for v in (stop.inside, stop.entering))]
        for earnings in self.rewards.values():
            wanted += [np.maximum(earnings.per_time, 0), np.maximum(-earnings.per_time, 0)]
        return [vector.astype(float) for vector in wanted if vector.any()]

    def _stop(self, label: str) -> Stop:
        inside = self.chain.label(label)
        if not inside.any():
            return Stop(inside, np.broadcast_to(0.0, self.chain.size))
        return Stop(inside, self.chain.entry_rates(inside))

    def _earnings(self, name: str) -> Earnings:
        by_firing, at_start = self.chain.firing_reward(name)
        return Earnings(self.chain.state_reward(name) + by_firing, at_start)


def expected(solution: solvers.Solution, per_state: Vector | Mask) -> float:
    return float(solution.values @ per_state)


def if_accurate(value: float, error: float) -> float | None:
    return float(value) if error <= TOLERANCE * abs(value) else None


def _worst_error(solutions: Sequence[solvers.Solution], observed: Sequence[Vector]) -> float:
    pairs = ((s.errors @ vector, s.values @ vector) for s in solutions for vector in observed)
    return max((float(error / value) for error, value in pairs if value > 0), default=0.0)
