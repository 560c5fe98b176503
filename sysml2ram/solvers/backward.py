"""The mean of a function of the state at a given time, or of its integral, from any start."""

import numpy as np

from sysml2ram.arrays import Indices, Matrix, Vector
from sysml2ram.solvers import squaring, uniformisation
from sysml2ram.solvers.accuracy import refusal, relative_error
from sysml2ram.solvers.rates import Rates
from sysml2ram.solvers.results import EXACT, Values
from sysml2ram.solvers.transient_methods import transient

_LARGEST_DENSE = 10_000
_DENSE_SPEEDUP = 25
_FORWARD_PRODUCTS = 4000  # about what one run forwards costs, at most
_BUDGET = 2e12  # sparse multiply-adds


def from_start(rates: Rates, start: Vector, worth: Matrix, time: float, integral: bool) -> Values:
    """One row, for a distribution. `worth` is not negative and has a column for each function."""
    solution = transient(rates, start, time, list(worth.T))[integral]
    error = relative_error(solution, list(worth.T))
    return Values((solution.values @ worth)[None], error, solution.method)


def from_states(
    rates: Rates, states: Indices, worth: Matrix, time: float, integral: bool
) -> Values:
    """A row for each of the `states`: backwards from the end, or forwards from each if cheaper."""
    size = rates.shape[0]
    if time == 0 or rates.nnz == 0:
        return Values(worth[states] * (time if integral else 1), 0.0, EXACT)
    product = (rates.nnz + 4 * size) * worth.shape[1] + 10_000
    costs = {
        uniformisation.expectations: (uniformisation.steps(rates, 2 * time) + 200) * product,
        squaring.expectations: squaring.products(rates, time) * size**3 / _DENSE_SPEEDUP
        if size <= _LARGEST_DENSE
        else np.inf,
    }
    method = min(costs, key=costs.__getitem__)
    forwards = len(states) * _FORWARD_PRODUCTS * (product + 300_000)
    if min(costs[method], forwards) > _BUDGET:
        raise refusal(size, "it is too stiff for a time-bounded value in every state")
    if costs[method] <= forwards:
        found = method(rates, worth, time, integral)
        return Values(found.values[states], found.error, found.method)
    rows = [from_start(rates, 1.0 * (np.arange(size) == s), worth, time, integral) for s in states]
    return Values(np.vstack([r.values for r in rows]), max(r.error for r in rows), rows[0].method)
