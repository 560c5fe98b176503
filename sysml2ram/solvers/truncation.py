"""Leaves out the states that are all but never reached: finite state projection (Munsky and
Khammash, 2006). The two chains run alike until the first step into such a state."""

import math
from collections.abc import Sequence

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.solvers.balance import occupancy
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.rates import Rates, exit_rates, restricted

_AIM = 1e-8


def likely_states(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector]
) -> tuple[Mask, float]:
    """The states to keep, and a bound on the probability of leaving them by `time`.

    A run of exponential length lasts that long with probability 1/e, so e times its mean number of
    steps out of the set is such a bound.
    """
    spent = occupancy(rates, np.full(len(initial), 1 / time), initial).values
    visits = spent * (exit_rates(rates) + 1 / time)
    smallest = min((row @ spent / time / row.max() for row in observed if row.any()), default=1.0)
    ordered = np.sort(visits)
    dropped = int(np.searchsorted(np.cumsum(ordered), _AIM * smallest / len(initial)))
    kept: Mask = (visits >= ordered[min(dropped, len(ordered) - 1)]) | (initial > 0)
    if reachable(rates.T.tocsr(), initial > 0).all():  # then leave no dead ends either
        kept[kept] = reachable(restricted(rates, kept).T.tocsr(), initial[kept] > 0)
    return kept, math.e * float(spent[kept] @ (rates @ (~kept).astype(float))[kept])
