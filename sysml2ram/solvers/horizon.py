"""The choice of method for the distribution at a given time."""

from collections.abc import Sequence

import numpy as np

from sysml2ram.solvers import squaring
from sysml2ram.solvers.arrays import Rates, Vector, restricted
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.limits import EXACT
from sysml2ram.solvers.results import Solution


def transient(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()
) -> tuple[Solution, Solution]:
    """The distribution at `time`, and the expected time spent in each state until then."""
    states = reachable(rates, initial > 0)
    rates = restricted(rates, states)
    if time == 0 or rates.nnz == 0:
        exact = np.zeros(len(initial))
        return Solution(initial.copy(), exact, EXACT), Solution(initial * time, exact, EXACT)
    point, spent = squaring.transient(rates, initial[states], time)
    return point.embedded(states), spent.embedded(states)


def trajectory(rates: Rates, initial: Vector) -> squaring.Ladder:
    return squaring.Ladder(rates, initial)
