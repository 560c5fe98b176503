"""The choice of method for the distribution at a given time: the cheapest that is accurate."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.solvers import krylov, squaring, uniformisation
from sysml2ram.solvers.accuracy import UnconvergedError, first_success, relative_error, require
from sysml2ram.solvers.graph import is_narrow, reachable
from sysml2ram.solvers.rates import Rates, restricted
from sysml2ram.solvers.results import EXACT, Solution
from sysml2ram.solvers.truncation import likely_states

Method = Callable[[Rates, Vector, float, Sequence[Vector]], tuple[Solution, Solution]]

_SMALL = 400
_LARGEST_LADDER = 1200
_LARGEST_DENSE = 10_000  # three matrices of 0.8 GB
# Costs are in sparse multiply-adds, of which a core does about 1e9 in a second.
_CALL = 10_000
_DENSE_SPEEDUP = 25
_KRYLOV_PRODUCTS = 4000
_MARCH = 25  # Krylov steps that a deep chain takes, where another takes one
_WORTH_TRUNCATING = 30_000  # steps, and states
_BUDGET = 2e12
_SHARING = 8
_LARGE, _SHORT_WALK = 10**6, 500  # transitions, and steps


def transient(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()
) -> tuple[Solution, Solution]:
    """The distribution at `time`, and the expected time spent in each state until then."""
    states = reachable(rates, initial > 0)
    rates = restricted(rates, states)
    if time == 0 or rates.nnz == 0:
        exact = np.zeros(len(initial))
        return Solution(initial.copy(), exact, EXACT), Solution(initial * time, exact, EXACT)
    watched = [np.asarray(row, dtype=np.float64)[states] for row in observed]

    def attempt(method: Method) -> tuple[Solution, Solution]:
        point, spent = method(rates, initial[states], time, watched)
        for solution in (point, spent):
            require(relative_error(solution, watched), solution.method)
        return point.embedded(states), spent.embedded(states)

    methods = _methods(rates, initial[states], time)
    steps = uniformisation.steps(rates, time)
    if methods[0] is uniformisation.transient and min(steps, rates.shape[0]) > _WORTH_TRUNCATING:
        methods.insert(0, _on_likely_states)
    return first_success((partial(attempt, method) for method in methods), len(initial))


def _on_likely_states(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector]
) -> tuple[Solution, Solution]:
    kept, lost = likely_states(rates, initial, time, observed)
    watched = [row[kept] for row in observed]
    pair = uniformisation.transient(restricted(rates, kept), initial[kept], time, watched)
    point, spent = (solution.embedded(kept) for solution in pair)
    method = f"{point.method} on the likely states"
    return (
        Solution(point.values, point.errors + lost, method),
        Solution(spent.values, spent.errors + lost * time, method),
    )


class Arrival:
    """The probability of state 0 at many times, which share their work.

    `times` are those known to be wanted. One walk or one projection serves them all.
    """

    def __init__(self, rates: Rates, initial: Vector, times: Sequence[float]) -> None:
        self._rates, self._initial, self._last = rates, initial, max(times)
        self._observed = [(np.arange(len(initial)) == 0).astype(np.float64)]
        self._record = uniformisation.Record(rates, initial)
        self._windows = krylov.Windows(rates, initial, math.sqrt(min(times) * max(times)))
        self._walks = cache(self._is_best_walked)

    def at(self, time: float) -> Solution:
        """A solution of which the first entry counts."""
        if self._walks(max(time, self._last)):
            return self._record.at(time)
        if len(self._initial) <= _LARGEST_LADDER:
            return self._ladder.at(time)
        if self._shallow:
            with suppress(UnconvergedError):
                point = self._windows.at(time)
                require(relative_error(point, ()), point.method)
                return point
        if self._walks(time):
            return self._record.at(time)
        return transient(self._rates, self._initial, time, self._observed)[0]

    def _is_best_walked(self, time: float) -> bool:
        """Whether uniformisation is the cheapest method.

        On a large chain that is shallow, one projection costs less than a long walk.
        """
        if self._rates.nnz > _LARGE and self._shallow:
            return uniformisation.steps(self._rates, time) < _SHORT_WALK
        return _methods(self._rates, self._initial, time / _SHARING)[0] is uniformisation.transient

    @cached_property
    def _shallow(self) -> bool:
        return not krylov.may_oscillate(self._rates, self._initial)

    @cached_property
    def _ladder(self) -> squaring.Ladder:
        return squaring.Ladder(self._rates, self._initial)


def _methods(rates: Rates, initial: Vector, time: float) -> list[Method]:
    """The methods that are affordable, cheapest first."""
    size = rates.shape[0]
    if size <= _SMALL:
        return [squaring.transient]
    product = rates.nnz + 4 * size + _CALL
    costs: dict[Method, float] = {
        uniformisation.transient: uniformisation.steps(rates, time) * product,
        krylov.transient: _KRYLOV_PRODUCTS * (product + 30 * _CALL),
    }
    close = costs[uniformisation.transient] > costs[krylov.transient]
    if close and not is_narrow(rates) and krylov.may_oscillate(rates, initial):
        costs[krylov.transient] *= _MARCH
    if size <= _LARGEST_DENSE:
        costs[squaring.transient] = squaring.products(rates, time) * size**3 / _DENSE_SPEEDUP
    budget = max(_BUDGET, 10 * costs[krylov.transient])
    return sorted((method for method in costs if costs[method] <= budget), key=costs.__getitem__)
