"""The resolvent `(I - shift * Q)^-1`: the distribution after an exponential time of mean `shift`.

Vectors are divided by a positive `scale`, state by state, so that an error that is small in norm
is small beside each probability.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from sysml2ram import processor
from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError
from sysml2ram.solvers.accuracy import NEGLIGIBLE, UnconvergedError
from sysml2ram.solvers.aggregation import COARSEST, Groups, by_sweeps_alone
from sysml2ram.solvers.balance import occupancy
from sysml2ram.solvers.gauss_seidel import GaussSeidel, factorised
from sysml2ram.solvers.graph import is_narrow
from sysml2ram.solvers.rates import Rates, exit_rates

_TOLERANCE = 1e-13
_REFINEMENTS = 8
_SWEPT, _ROUNDS, _SWEEPS = 1e-10, 30, 4  # the tolerance of sweeps alone, in rounds of so many
_FAILED = "a linear solve of the Krylov method did not converge"


class Resolvent:
    """The resolvent, scaled by its own image of `initial`. That image, scaled, is `start`.

    `floor` is added to `initial` for the scale: smaller probabilities get an absolute accuracy.
    A march gives one. Its errors add up, so it never makes do with plain sweeps.
    With a `power` of 1/2 the scale is its root, and then the probable states count for more.
    `noise` is the largest error that a product has been left with, relative to the scale.
    """

    def __init__(
        self, rates: Rates, initial: Vector, shift: float, floor: Vector | None, power: float
    ) -> None:
        self._rates, self._shift, self._exits = rates, shift, exit_rates(rates) + 1 / shift
        self.noise, self._direct = _TOLERANCE, is_narrow(rates)
        self._sweeps: GaussSeidel | None = None  # if they converge with no groups
        image = self._image(initial if floor is None else initial + floor, plain=floor is None)
        self._weights: Vector = np.maximum(image, NEGLIGIBLE)
        self.scale: Vector = self._weights**power
        self.start = self._solved(initial / shift, image / self.scale)

    def __call__(self, scaled: Vector) -> Vector:
        """The product with a scaled vector whose entries are about 1 in size."""
        return self._solved(scaled * self.scale / self._shift, np.zeros_like(scaled))

    def _image(self, initial: Vector, plain: bool) -> Vector:
        if self._direct:
            return self._approximate(initial / self._shift)
        if plain and self._rates.nnz >= processor.COMPILED_FROM:
            sweeps, mass = GaussSeidel(self._rates, self._exits), initial.sum()
            image, errors = by_sweeps_alone(sweeps, initial.copy(), initial / mass / self._shift)
            if errors is not None:
                self._sweeps = sweeps
                return image * float(mass)
        try:
            return occupancy(self._rates, self._leaving, initial).values / self._shift
        except AccuracyError as error:
            raise UnconvergedError(_FAILED) from error

    def _solved(self, source: Vector, scaled: Vector) -> Vector:
        if self._sweeps and (found := self._swept(self._sweeps, source, scaled)) is not None:
            return found
        self._sweeps = None
        return self._refined(source, scaled)

    def _swept(self, sweeps: GaussSeidel, source: Vector, scaled: Vector) -> Vector | None:
        """Sweeps barely change the total. That is known, so it is put right after each round."""
        total, previous, whole = self._shift * source.sum(), np.inf, self._weights.sum()
        for done in range(_ROUNDS):
            values = sweeps.sweep(scaled * self.scale, source, _SWEEPS)
            values += (total - values.sum()) / whole * self._weights
            values /= self.scale
            size, scaled = _largest(values - scaled) / max(_largest(values), 1), values
            if done > 2 and size > previous / 2:
                return None
            # What is still to come is a geometric series.
            if size * (min(2 * size / previous, 1) if done > 1 else 1) <= _SWEPT:
                self.noise = max(self.noise, _SWEPT)
                return scaled
            previous = size
        return None

    @property
    def _leaving(self) -> Vector:
        return np.full(len(self._exits), 1 / self._shift)

    @cached_property
    def _approximate(self) -> Callable[[Vector], Vector]:
        if self._direct:
            return factorised(self._rates, self._exits).solve
        return _multigrid(self._rates, self._leaving, self._weights)

    @cached_property
    def _precise(self) -> tuple[Any, Any]:
        """The rates and diagonal in extended precision, since a residual is the small difference of
        large flows.
        """
        rates = self._rates.astype(np.longdouble)
        return rates.T, rates @ np.ones(rates.shape[0], np.longdouble) + 1 / self._shift

    def _refined(self, source: Vector, scaled: Vector) -> Vector:
        """Iterative refinement, until the correction is negligible or mere rounding."""
        inflow, exits = self._precise
        previous = np.inf
        for _ in range(_REFINEMENTS):
            values = scaled.astype(np.longdouble) * self.scale
            residual = source + inflow @ values - exits * values if scaled.any() else source
            correction = self._approximate(residual.astype(np.float64)) / self.scale
            size = _largest(correction)
            if size <= _TOLERANCE or previous / 4 < size < 1e-8:
                self.noise = max(self.noise, size)
                return scaled + correction
            scaled = scaled + (correction if self._direct else self._gmres(correction))
            previous = size
        raise UnconvergedError(_FAILED)

    def _gmres(self, preconditioned: Vector) -> Vector:
        def product(scaled: Vector) -> Vector:
            values = scaled * self.scale
            return self._approximate(self._exits * values - self._rates.T @ values) / self.scale

        size = len(self.scale)
        operator = LinearOperator((size, size), product, dtype=np.float64)
        floor = _TOLERANCE / 4 * np.linalg.norm(preconditioned) / np.abs(preconditioned).max()
        return gmres(operator, preconditioned, rtol=1e-7, atol=floor, restart=40, maxiter=1)[0]


def _largest(values: Vector) -> float:
    return float(max(values.max(), -values.min()))


def _multigrid(
    rates: Rates, leaving: Vector, weights: Vector, compiled: bool = False
) -> Callable[[Vector], Vector]:
    """A linear V-cycle for the time spent in each state, on the groups that `weights` suggest."""
    exits = exit_rates(rates) + leaving
    if len(weights) <= COARSEST or rates.nnz == 0:
        return factorised(rates, exits).solve
    sweeps, groups = GaussSeidel(rates, exits, compiled), Groups(rates, weights)
    shares, outward = groups.shares(weights), groups.outward(rates)
    lost, arriving = exit_rates(outward) + leaving, outward.T
    coarse = _multigrid(
        groups.chain(rates, shares),
        groups.total(shares * leaving),
        groups.total(weights),
        sweeps.compiled,
    )

    def cycle(source: Vector) -> Vector:
        values = sweeps.sweep(np.zeros_like(source), source)
        # Flows within a group cancel, and are left out rather than subtracted.
        residual = groups.total(source - values * lost) + arriving @ values
        return sweeps.sweep(values + shares * coarse(residual)[groups.labels], source)

    return cycle
