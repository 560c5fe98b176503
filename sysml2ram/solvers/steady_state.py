"""Questions with no time limit. Each is reduced to stationary distributions."""

from collections.abc import Sequence

import numpy as np

from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.solvers.accuracy import PROMISED, TINY, refusal, relative_error
from sysml2ram.solvers.balance import occupancy, stationary
from sysml2ram.solvers.graph import before, closed_classes, reachable
from sysml2ram.solvers.rates import Rates, restricted
from sysml2ram.solvers.results import EXACT, Solution


def long_run(rates: Rates, initial: Vector, observed: Sequence[Vector] = ()) -> Solution:
    """The limiting distribution, positive exactly on the closed classes that can be reached."""
    states = reachable(rates, initial > 0)
    rates = restricted(rates, states)
    classes = closed_classes(rates)
    if len(classes) > 1 and not classes.any():  # the usual case, which needs less memory
        del classes
        whole = stationary(rates)
        np.maximum(whole.values, TINY, out=whole.values)
        return _checked(whole.embedded(states), observed)
    shares = absorption(rates, initial[states], classes)
    values, errors = np.zeros((2, len(classes)))
    closed = classes >= 0
    values[closed], errors[closed] = shares.values[classes[closed]], shares.errors[classes[closed]]
    methods = [shares.method]
    for index in np.flatnonzero(np.bincount(classes[closed]) > 1):
        members = classes == index
        within = stationary(restricted(rates, members))
        errors[members] = errors[members] * within.values + values[members] * within.errors
        values[members] *= within.values
        methods.append(within.method)
    values[closed] = np.maximum(values[closed], TINY)
    method = ", ".join(name for name in dict.fromkeys(methods) if name != EXACT) or EXACT
    return _checked(Solution(values, errors, method).embedded(states), observed)


def sojourn(rates: Rates, initial: Vector, target: Mask) -> Solution | None:
    """Expected time in each state before `target` is first reached; None if it may never be."""
    states = before(rates, initial > 0, target)
    if not states.any():
        return Solution(np.zeros(len(states)), np.zeros(len(states)), EXACT)
    inner, leaving = restricted(rates, states), (rates @ target.astype(np.float64))[states]
    if not reachable(inner.T.tocsr(), leaving > 0).all():
        return None
    return _checked(occupancy(inner, leaving, initial[states]).embedded(states), ())


def absorption(rates: Rates, initial: Vector, classes: Indices) -> Solution:
    """The probability of ending in each closed class, where every state can be reached."""
    if classes.max() == 0:
        return Solution(np.ones(1), np.zeros(1), EXACT)
    closed = classes >= 0
    values, errors, method = initial[closed], np.zeros(closed.sum()), EXACT
    if not closed.all():
        exits = rates[~closed][:, closed]
        times = occupancy(restricted(rates, ~closed), exits.sum(axis=1), initial[~closed])
        flows = np.asarray(np.stack([times.values, times.errors]) @ exits)
        values, errors, method = values + flows[0], flows[1], times.method
    values, errors = (
        np.bincount(classes[closed], part).astype(np.float64) for part in (values, errors)
    )
    return Solution(values, errors, method)


def _checked(solution: Solution, observed: Sequence[Vector]) -> Solution:
    error = relative_error(solution, observed)
    if not error <= PROMISED:
        raise refusal(len(solution.values), f"{solution.method} reached only {error:.0e}")
    return solution
