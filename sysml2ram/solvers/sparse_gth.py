"""Sparse elimination without subtraction: GTH on many unconnected states at once.

It goes on while the chain does not fill in, which takes birth-death chains and counters down to
a few states in a few rounds. The frontal method solves what remains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.arrays import Mask, Vector
from sysml2ram.solvers import gth
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, TINY
from sysml2ram.solvers.rates import Rates, exit_rates, sources, without_loops
from sysml2ram.solvers.results import Solution

METHOD = "sparse GTH elimination"
_SMALL_CORE = 200
_WORTHWHILE = 0.05  # of the states, in one round


@dataclass(frozen=True, slots=True)
class _Round:
    removed: Mask
    entering: Rates  # from the states that stay to those removed
    exits: Vector


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain."""
    random = np.random.default_rng(0)
    size = rates.shape[0]
    rounds = []
    while rates.shape[0] > _SMALL_CORE:
        exits = exit_rates(rates)
        removed = cheap_independent_set(rates, exits, random)
        if removed.mean() < _WORTHWHILE:
            break
        staying, onward = rates[~removed], rates[removed][:, ~removed]
        entering = staying[:, removed]
        detours = entering @ (diags_array(1 / exits[removed]) @ onward)
        censored = without_loops((staying[:, ~removed] + detours).tocsr())
        if censored.nnz > rates.nnz:
            break
        rates = censored
        rounds.append(_Round(removed, entering, exits[removed]))
    core = gth.stationary(rates)
    both = np.stack([core.values, core.errors])
    for step in reversed(rounds):
        wider = np.empty((2, len(step.removed)))
        wider[:, ~step.removed] = both
        wider[:, step.removed] = np.asarray(both @ step.entering) / step.exits
        both = wider / wider[0].sum()
    return Solution(both[0], both[1] + both[0] * (4 * EPSILON * size) + TINY, METHOD)


def cheap_independent_set(rates: Rates, exits: Vector, random: np.random.Generator) -> Mask:
    """States whose removal adds fewer transitions than that of any neighbour (Markowitz's cost)."""
    size = rates.shape[0]
    left, entered = sources(rates), rates.indices
    cost = np.diff(rates.indptr) * np.bincount(entered, minlength=size).astype(np.float64)
    # A state whose way out has underflowed holds nearly all the probability around it.
    chosen: Mask = exits > NEGLIGIBLE
    rank = np.where(chosen, (cost + 1) * random.uniform(1, 2, size), np.inf)
    chosen[np.where(rank[left] > rank[entered], left, entered)] = False
    return chosen
