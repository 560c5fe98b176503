"""The resolvent `(I - shift * Q)^-1`: the distribution after an exponential time of mean `shift`.

Vectors are divided by a positive `scale`, state by state, so that an error that is small in norm
is small beside each probability.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from sysml2ram.errors import AccuracyError
from sysml2ram.solvers.accuracy import NEGLIGIBLE, UnconvergedError
from sysml2ram.solvers.aggregation import COARSEST, Groups
from sysml2ram.solvers.arrays import Rates, Vector, exit_rates
from sysml2ram.solvers.balance import occupancy
from sysml2ram.solvers.graph import is_narrow
from sysml2ram.solvers.sweeps import GaussSeidel, factorised

_TOLERANCE = 1e-13
_REFINEMENTS = 8
_FAILED = "a linear solve of the Krylov method did not converge"


class Resolvent:
    """The resolvent, scaled by its own image of `initial`. That image, scaled, is `start`.

    `floor` is added to `initial` for the scale: smaller probabilities get an absolute accuracy.
    `noise` is the largest error that a product has been left with, relative to the scale.
    """

    def __init__(self, rates: Rates, initial: Vector, shift: float, floor: Vector | float) -> None:
        leaving = np.full(len(initial), 1 / shift)
        self._shift, self._inflow, self._exits = shift, rates.T, exit_rates(rates) + leaving
        # A residual is the small difference of large flows, so it is taken in extended precision.
        precise = rates.astype(np.longdouble)
        self._precise = precise.T, precise @ np.ones(len(initial), np.longdouble) + 1 / shift
        self.noise = _TOLERANCE
        self._direct = is_narrow(rates)
        if self._direct:
            self._approximate: Callable[[Vector], Vector] = factorised(rates, self._exits).solve
            image = self._approximate((initial + floor) / shift)
        else:
            try:
                image = occupancy(rates, leaving, initial + floor).values / shift
            except AccuracyError as error:
                raise UnconvergedError(_FAILED) from error
        self.scale: Vector = np.maximum(image, NEGLIGIBLE)
        if not self._direct:
            self._approximate = _multigrid(rates, leaving, self.scale)
        self.start = self._refined(initial / shift, image / self.scale)

    def __call__(self, scaled: Vector) -> Vector:
        """The product with a scaled vector whose entries are about 1 in size."""
        return self._refined(scaled * self.scale / self._shift, np.zeros_like(scaled))

    def _refined(self, source: Vector, scaled: Vector) -> Vector:
        """Iterative refinement, until the correction is negligible or mere rounding."""
        inflow, exits = self._precise
        previous = np.inf
        for _ in range(_REFINEMENTS):
            values = scaled.astype(np.longdouble) * self.scale
            residual = source + inflow @ values - exits * values if scaled.any() else source
            correction = self._approximate(residual.astype(np.float64)) / self.scale
            size = float(np.abs(correction).max())
            if size <= _TOLERANCE or previous / 4 < size < 1e-8:
                self.noise = max(self.noise, size)
                return scaled + correction
            scaled = scaled + (correction if self._direct else self._gmres(correction))
            previous = size
        raise UnconvergedError(_FAILED)

    def _gmres(self, preconditioned: Vector) -> Vector:
        def product(scaled: Vector) -> Vector:
            values = scaled * self.scale
            return self._approximate(self._exits * values - self._inflow @ values) / self.scale

        size = len(self.scale)
        operator = LinearOperator((size, size), product, dtype=np.float64)
        floor = _TOLERANCE / 4 * np.linalg.norm(preconditioned) / np.abs(preconditioned).max()
        return gmres(operator, preconditioned, rtol=1e-7, atol=floor, restart=40, maxiter=1)[0]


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
