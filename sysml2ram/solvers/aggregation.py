"""Multilevel aggregation (Horton and Leutenegger, 1994) with Anderson acceleration.

Gauss-Seidel settles the probabilities within groups of tightly coupled states, but hardly moves any
between the groups. A smaller chain on the groups does that, and is solved in the same way. No cycle
subtracts, so the smallest probabilities converge to a relative accuracy like the largest.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csgraph, csr_array

from sysml2ram.solvers import gth
from sysml2ram.solvers.accuracy import NEGLIGIBLE, UnconvergedError
from sysml2ram.solvers.arrays import Indices, Rates, Vector, exit_rates, sources
from sysml2ram.solvers.results import Solution
from sysml2ram.solvers.sweeps import GaussSeidel

METHOD = "Gauss-Seidel with multilevel aggregation"
METHOD_ALONE = "Gauss-Seidel"
COARSEST = 32
_FLOOR = 1e-300
_SETTLED = 2e-13
_DISTURBANCE = 1e-3
_RETURNED = 1e-10
_MEMORY = 10
_COMPILED_SWEEPS = 4  # in a row, since they cost less than what lies between them
_TRIAL, _PROMISING = 7, 0.1  # cycles without groups, and the change after which more are tried
# The groups follow the flows, so they are formed anew after each of these numbers of cycles.
_SCHEDULE = (3, 30, 60, 120, 240)


class Groups:
    """A partition in which each state is with the source of its largest inflow.

    A set of states that mostly feed each other thus never shares a group with another such set.
    """

    def __init__(self, rates: Rates, weights: Vector) -> None:
        size, left, entered = len(weights), sources(rates), rates.indices
        flows = weights[left] * rates.data
        largest, feeder = np.zeros(size), np.arange(size)
        np.maximum.at(largest, entered, flows)
        strongest = flows == largest[entered]
        feeder[entered[strongest]] = left[strongest]
        links: Rates = csr_array((np.ones(size), feeder, np.arange(size + 1)), shape=(size, size))
        self.count, labels = csgraph.connected_components(links, directed=False)
        self.labels: Indices = labels.astype(np.intp)
        self._crossing = self.labels[left] != self.labels[entered]
        self._left, self._entered = left[self._crossing], self.labels[entered[self._crossing]]
        pairs, self._slots = np.unique(
            self.labels[self._left] * self.count + self._entered, return_inverse=True
        )
        self._pattern = np.divmod(pairs, self.count)

    def total(self, values: Vector) -> Vector:
        return np.bincount(self.labels, values).astype(np.float64, copy=False)

    def shares(self, values: Vector) -> Vector:
        return values / self.total(values)[self.labels]

    def outward(self, rates: Rates) -> Rates:
        """The rates from each state into the other groups."""
        entries = rates.data[self._crossing], (self._left, self._entered)
        return csr_array(entries, shape=(len(self.labels), self.count))

    def chain(self, rates: Rates, shares: Vector) -> Rates:
        """The chain on the groups, given each state's share of its group."""
        data = np.bincount(self._slots, shares[self._left] * rates.data[self._crossing])
        return csr_array((np.maximum(data, _FLOOR), self._pattern), shape=(self.count, self.count))


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain.

    An iteration that has stalled looks converged. So the result is disturbed at random, and counts
    only if the iteration comes back to it; how close it comes is the estimate of the error.
    """
    size = rates.shape[0]
    sweeps = GaussSeidel(rates, exit_rates(rates))
    values = _normalised(np.where(np.arange(size) == 0, 1.0, 0.0) + rates[[0]].toarray()[0])
    if sweeps.compiled:  # groups are dear on a large chain, and many need none
        alone = partial(_smoothed, sweeps)
        values, change = _accelerated(alone, values, _TRIAL)
        if change <= _PROMISING:
            values, change = _accelerated(alone, values, _SCHEDULE[1])
        if change <= _SETTLED and (errors := _errors(alone, values, _SCHEDULE[1])) is not None:
            return Solution(values, errors, METHOD_ALONE)
    for cycles in _SCHEDULE[sweeps.compiled :]:
        cycle = _Cycle(rates, sweeps)
        values, change = _accelerated(cycle, values, cycles)
        if change <= _SETTLED and (errors := _errors(cycle, values, 2 * cycles)) is not None:
            return Solution(values, errors, METHOD)
    raise UnconvergedError(f"{METHOD} did not converge")


def _errors(cycle: Callable[[Vector], Vector], values: Vector, cycles: int) -> Vector | None:
    """None unless the iteration returns. The slope keeps the noise from averaging out in groups."""
    noise = np.random.default_rng(0).uniform(-1, 1, len(values)) + np.linspace(-1, 1, len(values))
    again, _ = _accelerated(cycle, values * (1 + _DISTURBANCE * noise), max(cycles, 30))
    distance = float(np.max(np.abs(again - values) / (values + NEGLIGIBLE)))
    return values * 10 * (distance + _SETTLED) + 1e10 * _FLOOR if distance <= _RETURNED else None


def _smoothed(sweeps: GaussSeidel, values: Vector) -> Vector:
    for _ in range(_COMPILED_SWEEPS if sweeps.compiled else 1):
        values = sweeps.sweep(values)
    return _normalised(values)


class _Cycle:
    """One V-cycle. The groups of each level are formed on its first use."""

    def __init__(self, rates: Rates, sweeps: GaussSeidel) -> None:
        self._rates, self._sweeps = rates, sweeps
        self._levels: list[Groups] = []

    def __call__(self, values: Vector) -> Vector:
        return self._improve(self._rates, values, 0)

    def _improve(self, rates: Rates, values: Vector, level: int) -> Vector:
        if level and len(values) <= COARSEST:
            return gth.stationary(rates).values
        sweeps = (
            GaussSeidel(rates, exit_rates(rates), self._sweeps.compiled) if level else self._sweeps
        )
        values = _smoothed(sweeps, values)
        if level == len(self._levels):
            self._levels.append(Groups(rates, values))
        groups = self._levels[level]
        shares = groups.shares(values)
        coarse = self._improve(groups.chain(rates, shares), groups.total(values), level + 1)
        return _smoothed(sweeps, shares * coarse[groups.labels])


def _accelerated(
    cycle: Callable[[Vector], Vector], values: Vector, cycles: int
) -> tuple[Vector, float]:
    """Anderson's mixing of the last few cycles, on logarithms so that all stays positive.

    Also gives the largest relative change in the last cycle.
    """
    history: deque[tuple[Vector, Vector]] = deque(maxlen=_MEMORY)
    largest = np.inf
    for _ in range(cycles):
        improved = cycle(values)
        change = np.log((improved + NEGLIGIBLE) / (values + NEGLIGIBLE))
        previous, largest = largest, np.abs(change).max()
        if largest <= _SETTLED:
            return improved, largest
        if largest > 1:  # too far away for a linear model; a half step ends a see-saw
            history.clear()
            values = improved if largest < 0.9 * previous else np.sqrt(values) * np.sqrt(improved)
            continue
        values = improved
        if history:
            differences = np.array([earlier - change for _, earlier in history])
            gram = differences @ differences.T
            norms = np.sqrt(np.diag(gram)) + _FLOOR**0.5
            mix = np.linalg.lstsq(gram / np.outer(norms, norms), -differences @ change / norms)[0]
            step = (mix / norms) @ np.array([np.log(earlier / improved) for earlier, _ in history])
            values = _normalised(improved * np.exp(np.clip(step, -1, 1)))
        history.append((improved, change))
    return values, largest


def _normalised(values: Vector) -> Vector:
    total = float(values.sum())
    if not 0 < total < np.inf:
        raise UnconvergedError(f"{METHOD} left the range of floating point")
    return np.maximum(values / total, _FLOOR)
