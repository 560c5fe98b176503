"""Sparse elimination without subtraction: GTH on many unconnected states at once.

It goes on while the chain does not fill in, which takes birth-death chains, counters and other
narrow chains down to a core that is small enough for the dense method.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.solvers import gth
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, TINY, UnconvergedError
from sysml2ram.solvers.arrays import Mask, Rates, Vector, exit_rates, sources, without_loops
from sysml2ram.solvers.results import Solution

METHOD = "sparse GTH elimination"
_SMALL_CORE = 200
_LARGEST_CORE = 3000
# Rounds may raise the number of transitions to this multiple of the original.
_FILL = 3


@dataclass(frozen=True, slots=True)
class _Round:
    removed: Mask
    entering: Rates  # from the states that stay to those removed
    exits: Vector


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain, if it does not fill in."""
    random = np.random.default_rng(0)
    size, allowed = rates.shape[0], _FILL * rates.nnz
    rounds = []
    while rates.shape[0] > _SMALL_CORE and rates.nnz <= allowed:
        exits = exit_rates(rates)
        removed = _cheap_independent_set(rates, exits, random)
        if removed.mean() < 0.01:
            break
        staying, onward = rates[~removed], rates[removed][:, ~removed]
        entering = staying[:, removed]
        detours = entering @ (diags_array(1 / exits[removed]) @ onward)
        rates = without_loops((staying[:, ~removed] + detours).tocsr())
        rounds.append(_Round(removed, entering, exits[removed]))
    if rates.shape[0] > _LARGEST_CORE:
        raise UnconvergedError(f"{METHOD} fills in")
    core = gth.stationary(rates)
    both = np.stack([core.values, core.errors])
    for step in reversed(rounds):
        wider = np.empty((2, len(step.removed)))
        wider[:, ~step.removed], wider[:, step.removed] = both, both @ step.entering / step.exits
        both = wider / wider[0].sum()
    return Solution(both[0], both[1] + both[0] * (4 * EPSILON * size) + TINY, METHOD)


def _cheap_independent_set(rates: Rates, exits: Vector, random: np.random.Generator) -> Mask:
    """States whose removal adds fewer transitions than that of any neighbour (Markowitz's cost)."""
    size = rates.shape[0]
    left, entered = sources(rates), rates.indices
    cost = np.diff(rates.indptr) * np.bincount(entered, minlength=size).astype(np.float64)
    # A state whose way out has underflowed holds nearly all the probability around it.
    chosen: Mask = exits > NEGLIGIBLE
    rank = np.where(chosen, (cost + 1) * random.uniform(1, 2, size), np.inf)
    chosen[np.where(rank[left] > rank[entered], left, entered)] = False
    return chosen
