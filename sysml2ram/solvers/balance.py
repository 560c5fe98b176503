"""The choice of method for the balance equations of an irreducible chain."""

from sysml2ram.solvers import gth
from sysml2ram.solvers.accuracy import first_success
from sysml2ram.solvers.arrays import Rates
from sysml2ram.solvers.results import Solution


def stationary(rates: Rates) -> Solution:
    """The stationary distribution, with every state to a relative accuracy."""
    return first_success([lambda: gth.stationary(rates)], rates.shape[0])
