"""Dense elimination without subtraction (Grassmann, Taksar and Heyman, 1985).

Each pivot is the sum of the rates that remain, so every probability keeps its relative accuracy.
"""

import numpy as np

from sysml2ram.solvers.accuracy import EPSILON, TINY, UnconvergedError
from sysml2ram.solvers.arrays import Matrix, Rates, Vector
from sysml2ram.solvers.results import Solution

METHOD = "GTH elimination"
_PANEL = 96
_STRIPE = 2048


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain."""
    matrix = rates.toarray()
    pivots = _eliminate(matrix)
    values = _substitute(matrix, np.maximum(pivots, TINY))
    errors = values * (4 * EPSILON * (len(values) + 4)) + TINY
    # A pivot that underflowed leaves only an upper bound on the states before it.
    unsure = np.flatnonzero(pivots < TINY).max(initial=0)
    errors[:unsure] += values[:unsure]
    if values[:unsure].sum() > EPSILON:
        raise UnconvergedError("its parts are linked by probabilities below 1e-308")
    return Solution(values, errors, METHOD)


def _eliminate(matrix: Matrix) -> Vector:
    """Censor the states from last to first, a panel at a time so that BLAS does the work.

    Afterwards column k holds, above the diagonal, the rates into k in the chain on states 0 to k.
    The result holds the rate out of k in that chain.
    """
    pivots = np.ones(len(matrix))
    for end in range(len(matrix), 1, -_PANEL):
        start = max(end - _PANEL, 1)
        rows, columns = matrix[start:end, :end], matrix[:end, start:end].T.copy()
        for k in range(end - 1, start - 1, -1):
            i = k - start
            rows[i, :k] += columns[i + 1 :, k] @ rows[i + 1 :, :k]
            columns[i, :k] += rows[i + 1 :, k] @ columns[i + 1 :, :k]
            pivots[k] = rows[i, :k].sum()
            rows[i, :k] /= max(pivots[k], TINY)
        for top in range(0, start, _STRIPE):
            stripe = slice(top, min(top + _STRIPE, start))
            matrix[stripe, :start] += columns[:, stripe].T @ rows[:, :start]
        matrix[:end, start:end] = columns.T
    return pivots


def _substitute(matrix: Matrix, pivots: Vector) -> Vector:
    """Balance each state against those before it. Exponents are kept apart, so none overflows."""
    mantissas, exponents = np.zeros(len(matrix)), np.zeros(len(matrix), dtype=np.int32)
    mantissas[0] = 1.0
    for k in range(1, len(matrix)):
        flows = mantissas[:k] * matrix[:k, k]
        if flows.any():
            largest = exponents[:k][flows > 0].max()
            inflow, above = np.frexp(np.ldexp(flows, exponents[:k] - largest).sum())
            outflow, below = np.frexp(pivots[k])
            mantissas[k], carry = np.frexp(inflow / outflow)
            exponents[k] = largest + above - below + carry
    values: Vector = np.ldexp(mantissas, exponents - exponents.max())
    return values / float(values.sum())
