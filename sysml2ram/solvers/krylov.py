"""Long horizons on large stiff chains: Krylov projections, in as few steps as accuracy allows."""

import math
from collections.abc import Sequence

import numpy as np

from sysml2ram.solvers.accuracy import PROMISED, UnconvergedError, relative_error
from sysml2ram.solvers.arrays import Rates, Vector, exit_rates
from sysml2ram.solvers.graph import depth
from sysml2ram.solvers.projection import METHOD, Pair, Projection
from sysml2ram.solvers.results import Solution

_AIM = 1e-9
_SHIFTS_PER_STEP = 12
# A step resolves a fall to about 1e-6 of the scale, so the last of these reaches underflow.
_PIECES = (1, 3, 9, 27, 81)
_MOST_STEPS = 400
_SHALLOW = 32


def transient(rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()) -> Pair:
    """The distribution at `time` and its integral.

    One step knows its own error. Errors that are handed from step to step are measured by a second
    march with other steps.
    """

    def error(pair: Pair) -> float:
        return max(relative_error(solution, observed) for solution in pair)

    first = time
    if may_oscillate(rates, initial):
        first = min(time, 16 / float(exit_rates(rates).max()))
    else:
        try:
            projection = Projection(rates, initial, time / _SHIFTS_PER_STEP)
            pair = projection.at(time, lambda pair: error(pair) <= _AIM)
            if error(pair) <= PROMISED:
                return pair
        except UnconvergedError:
            pass
    for pieces in _PIECES[first == time :]:
        pair = _march(rates, initial, time, first, time / pieces)
        if error(pair) <= PROMISED:
            other = _march(rates, initial, time, 0.7 * first, 0.7 * time / pieces)
            pair = _compared(pair[0], other[0]), _compared(pair[1], other[1])
            if error(pair) <= PROMISED:
                return pair
    raise UnconvergedError(f"{METHOD} did not resolve the smallest probabilities")


def may_oscillate(rates: Rates, initial: Vector) -> bool:
    """Whether the chain is deep enough for a long cycle of phases, which keeps time like a clock.

    One long step would average its ticks away unnoticed. Steps that start short and grow meet each
    frequency while they can still resolve it.
    """
    return depth(rates, int(initial.argmax())) > _SHALLOW


class Windows:
    """Distributions at many times. Those within a factor of 4 share one projection."""

    def __init__(self, rates: Rates, initial: Vector) -> None:
        self._rates, self._initial = rates, initial
        self._latest: tuple[float, Projection] | None = None

    def at(self, time: float, observed: Sequence[Vector]) -> Solution:
        shift = 4.0 ** math.floor(math.log(time, 4) - 1)
        if self._latest is None or self._latest[0] != shift:
            self._latest = shift, Projection(self._rates, self._initial, shift)
        return self._latest[1].at(time, lambda pair: relative_error(pair[0], observed) <= _AIM)[0]


def _march(rates: Rates, values: Vector, time: float, step: float, longest: float) -> Pair:
    """Steps that grow while they converge and shrink when they do not."""
    spent, spent_errors = np.zeros((2, len(values)))
    left, growth = time, 4.0
    for _ in range(_MOST_STEPS):
        step = min(step, longest)
        step = left if left < 1.1 * step else step
        try:
            point, part = Projection(rates, values, step / _SHIFTS_PER_STEP).at(step)
        except UnconvergedError:
            step, growth = step / 3, 1.3
            continue
        values, spent, spent_errors = point.values, spent + part.values, spent_errors + part.errors
        if step == left:
            return point, Solution(spent, spent_errors, METHOD)
        left, step = left - step, step * growth
    raise UnconvergedError(f"{METHOD} needs more than {_MOST_STEPS} steps")


def _compared(solution: Solution, other: Solution) -> Solution:
    errors = solution.errors + other.errors + 4 * np.abs(solution.values - other.values)
    return Solution(solution.values, errors, METHOD)
