"""The leaves' distributions at the moments that a question needs, and their combination."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sysml2ram.arrays import Indices, Matrix, Vector
from sysml2ram.solvers import quadrature
from sysml2ram.solvers.mdd import Diagram
from sysml2ram.solvers.rates import Rates
from sysml2ram.solvers.results import EXACT, Samples, methods_of
from sysml2ram.submodels.chain import ChainSubmodel, Occasion, watched_rows
from sysml2ram.submodels.submodel import WithError


@dataclass(frozen=True, eq=False)
class Grid:
    """Times within one phase, with the weights of a coarser and of a finer rule to add them up."""

    phase: int
    times: Vector
    weights: Matrix


Moments = Occasion | Grid


def observe(leaf: ChainSubmodel, observer: Rates, moments: Moments) -> Samples:
    """Each row of the observer times the leaf's distribution, with a column for each moment."""
    if isinstance(moments, Grid):
        return leaf.sampled(moments.phase, moments.times, observer)
    found = leaf.occupancy(moments, watched_rows(observer))
    values, errors = (np.asarray(observer @ each)[:, None] for each in (found.values, found.errors))
    return Samples(values, errors, found.method)


def distributions(leaf: ChainSubmodel, states: Indices, moments: Moments) -> Matrix:
    """The probability of each of these states, with a column for each moment."""
    if not isinstance(moments, Grid):
        return leaf.occupancy(moments).values[states, None]
    shape = len(states), leaf.chain.size
    chosen = observer_of(np.arange(len(states)), states, np.ones(len(states)), shape)
    return leaf.sampled(moments.phase, moments.times, chosen, keep=False).values


def weights_of(moments: Moments) -> Vector:
    return moments.weights[-1] if isinstance(moments, Grid) else np.ones(1)


def observer_of(rows: Indices, states: Indices, worth: Vector, shape: tuple[int, int]) -> Rates:
    """The matrix that adds up, in each row, the worth of its states."""
    order = np.argsort(rows, kind="stable")
    ends = np.append(0, np.cumsum(np.bincount(rows, minlength=shape[0])))
    found: Rates = csr_array((worth[order], states[order], ends), shape=shape)
    return found


@dataclass(frozen=True, eq=False)
class Observed:
    """A diagram whose inputs are read off leaves: an observer has a row for each kind."""

    diagram: Diagram
    leaves: Sequence[ChainSubmodel]
    observers: Sequence[Rates]


class Marginals:
    """The probability of each kind of each node of a diagram, at some moments."""

    def __init__(self, observed: Observed, moments: Moments) -> None:
        self.observed, self.moments = observed, moments
        pairs = zip(observed.leaves, observed.observers, strict=True)
        self._inputs = [observe(leaf, observer, moments) for leaf, observer in pairs]
        self.chances = observed.diagram.forward([each.values for each in self._inputs])

    def total(self, worth: Vector) -> WithError:
        """The mean worth of the root's kind, added up over the moments."""
        curve, weights = worth @ self.chances[-1], weights_of(self.moments)
        error = float(abs(worth) @ self.errors @ weights) + self.quadrature_error(worth)
        rule = quadrature.METHOD if isinstance(self.moments, Grid) else EXACT
        method = methods_of(*(each.method for each in self._inputs), rule)
        return WithError(float(curve @ weights), error, method)

    def quadrature_error(self, worth: Vector) -> float:
        if not isinstance(self.moments, Grid):
            return 0.0
        return float(np.ptp(self.moments.weights @ (worth @ self.chances[-1])))

    @cached_property
    def errors(self) -> Matrix:
        """The absolute errors of the root's chances, which only rise with the inputs'."""
        highest = self.observed.diagram.forward([s.values + s.errors for s in self._inputs])
        return np.asarray(abs(highest[-1] - self.chances[-1]))
