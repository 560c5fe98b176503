"""Multilevel aggregation (Horton and Leutenegger, 1994).

Gauss-Seidel settles the probabilities within groups of tightly coupled states, but hardly moves any
between the groups. A smaller chain on the groups does that, and is solved in the same way. No cycle
subtracts, so the smallest probabilities converge to a relative accuracy like the largest.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.sparse import csgraph, csr_array

from sysml2ram.arrays import Indices, Vector
from sysml2ram.solvers import gth
from sysml2ram.solvers.accuracy import UnconvergedError
from sysml2ram.solvers.gauss_seidel import GaussSeidel
from sysml2ram.solvers.iteration import FLOOR, normalised, settle
from sysml2ram.solvers.rates import Rates, exit_rates, sources
from sysml2ram.solvers.results import Solution

METHOD = "Gauss-Seidel with multilevel aggregation"
METHOD_ALONE = "Gauss-Seidel"
COARSEST = 32
_COMPILED_SWEEPS = 6  # in a row, since they cost less than what lies between them
_TRIAL, _ALONE = 6, 30  # cycles without groups: to get the orders of magnitude, and to settle
# The groups follow the flows, so they are formed anew after each of these numbers of cycles.
_SCHEDULE: tuple[int, ...] = (3, 30, 60, 120, 240)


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
        return csr_array((np.maximum(data, FLOOR), self._pattern), shape=(self.count, self.count))


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain."""
    sweeps = GaussSeidel(rates, exit_rates(rates))
    values, schedule = rates[[0]].toarray()[0], _SCHEDULE
    values[0] = 1.0
    if sweeps.compiled:  # groups are dear on a large chain, and many need none
        values, errors = by_sweeps_alone(sweeps, values)
        if errors is not None:
            return Solution(values, errors, METHOD_ALONE)
        schedule = _SCHEDULE[1:]
    for cycles in schedule:
        values, errors = settle(_Cycle(rates, sweeps), normalised(values), cycles)
        if errors is not None:
            return Solution(values, errors, METHOD)
    raise UnconvergedError(f"{METHOD} did not converge")


def by_sweeps_alone(
    sweeps: GaussSeidel, values: Vector, source: Vector | None = None
) -> tuple[Vector, Vector | None]:
    """What `settle` gives with plain sweeps. A source must be such that the solution sums to 1."""
    return settle(partial(_smoothed, sweeps, source=source), normalised(values), _ALONE, _TRIAL)


def _smoothed(sweeps: GaussSeidel, values: Vector, source: Vector | None = None) -> Vector:
    return normalised(sweeps.sweep(values, source, _COMPILED_SWEEPS if sweeps.compiled else 1))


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
