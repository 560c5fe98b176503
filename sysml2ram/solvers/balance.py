"""The choice of method for the balance equations of an irreducible chain."""

from functools import partial

from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError, Problem
from sysml2ram.solvers import aggregation, gth, sparse_gth
from sysml2ram.solvers.accuracy import NEGLIGIBLE, first_success
from sysml2ram.solvers.graph import is_narrow
from sysml2ram.solvers.rates import Rates, bordered
from sysml2ram.solvers.results import Solution

_SMALL = 1200


def stationary(rates: Rates) -> Solution:
    """The stationary distribution, with every state to a relative accuracy."""
    size = rates.shape[0]
    if size <= _SMALL:
        methods = [gth.stationary]
    elif is_narrow(rates):
        methods = [sparse_gth.stationary, aggregation.stationary]
    else:
        methods = [aggregation.stationary, sparse_gth.stationary]
    return first_success((partial(method, rates) for method in methods), size)


def occupancy(rates: Rates, leaving: Vector, initial: Vector) -> Solution:
    """Expected time in each state of a chain that is left at the rates `leaving`.

    Restarting the chain whenever it is left makes it irreducible, and the times are in proportion
    to its stationary distribution. Unlike the linear system, that stays well conditioned however
    rarely the chain is left.
    """
    mass = initial.sum()
    cycle = stationary(bordered(rates, leaving, initial / mass))
    restart, times = cycle.values[0], cycle.values[1:]
    if restart < NEGLIGIBLE:
        raise AccuracyError(
            Problem(
                f"A mean time is above {1 / NEGLIGIBLE:.0e}, too long to compute.",
                "Check the rates and their units.",
            )
        )
    errors = cycle.errors[1:] + times * (cycle.errors[0] / restart)
    return Solution(times / restart * mass, errors / restart * mass, cycle.method)
