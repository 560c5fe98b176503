"""Long horizons on large stiff chains: Krylov projections, in as few steps as accuracy allows."""

import math
from collections.abc import Sequence

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.solvers.accuracy import PROMISED, UnconvergedError, relative_error
from sysml2ram.solvers.arnoldi import METHOD, Pair, Projection
from sysml2ram.solvers.graph import depth
from sysml2ram.solvers.rates import Rates, exit_rates
from sysml2ram.solvers.results import Solution

_AIM = 1e-9
_SHIFTS_PER_STEP = 12
# Ever finer marches: the fewest steps, and the probability below which accuracy is absolute.
# One step resolves a fall by about 1e-4, so the last of them reaches underflow.
_MARCHES = [(1, 1e-12), (4, 1e-40), (32, 0.0), (96, 0.0)]
_MOST_STEPS = 400
_SHALLOW = 32
_WINDOW, _SHIFTS_TO_CENTRE, _WINDOW_AIM = 200, 4, 1e-8  # the ratio of its last time to its first
_SAMPLE = 2000  # states


def transient(rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()) -> Pair:
    """The distribution at `time` and its integral.

    One step knows its own error. Errors that are handed from step to step are measured by a second
    march with other steps.
    """

    def error(pair: Pair) -> float:
        return max(relative_error(solution, observed) for solution in pair)

    first, marches = time, _MARCHES[1:]
    if may_oscillate(rates, initial):
        first, marches = min(time, 16 / float(exit_rates(rates).max())), _MARCHES
    else:
        try:
            projection = Projection(rates, initial, time / _SHIFTS_PER_STEP)
            pair = projection.at(time, lambda pair: error(pair) <= _AIM)
            if error(pair) <= PROMISED:
                return pair
        except UnconvergedError:
            pass
    for pieces, floor in marches:
        pair = _march(rates, initial, time, first, time / pieces, floor)
        if error(pair) <= PROMISED:
            other = _march(rates, initial, time, 0.7 * first, 0.7 * time / pieces, floor)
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
    """The probability of state 0 at many times. Those near `centre` share one projection."""

    def __init__(self, rates: Rates, initial: Vector, centre: float) -> None:
        self._rates, self._initial, self._centre = rates, initial, centre
        self._latest: tuple[float, Projection] | None = None

    def at(self, time: float) -> Solution:
        window = round(math.log(time / self._centre, _WINDOW))
        shift = self._centre * _WINDOW**window / _SHIFTS_TO_CENTRE
        if self._latest is None or self._latest[0] != shift:
            self._latest = shift, Projection(self._rates, self._initial, shift, power=1 / 2)

        def enough(pair: Pair) -> bool:
            return bool(pair[0].errors[0] <= _WINDOW_AIM * pair[0].values[0])

        point, _ = self._latest[1].at(time, enough, stride=1 + len(self._initial) // _SAMPLE)
        return Solution(point.values[:1], point.errors[:1], METHOD)


def _march(
    rates: Rates, values: Vector, time: float, step: float, longest: float, floor: float
) -> Pair:
    """Steps that grow while they converge and shrink when they do not."""
    spent, spent_errors = np.zeros((2, len(values)))
    left, growth, drift = time, 4.0, 0.0
    for _ in range(_MOST_STEPS):
        step = min(step, longest)
        step = left if left < 1.1 * step else step
        try:
            point, part = _step(rates, values, step, floor)
        except UnconvergedError:
            step, growth = step / 3, 1.0
            continue
        values, spent = point.values, spent + part.values
        spent_errors = spent_errors + part.errors + drift * part.values
        if step == left:
            errors = point.errors + drift * values
            return Solution(values, errors, METHOD), Solution(spent, spent_errors, METHOD)
        drift += relative_error(point, ())
        left, step, growth = left - step, step * growth, min(1.2 * growth, 4.0)
    raise UnconvergedError(f"{METHOD} needs more than {_MOST_STEPS} steps")


def _step(rates: Rates, values: Vector, step: float, floor: float) -> Pair:
    shift = step / _SHIFTS_PER_STEP
    pair = Projection(rates, values, shift, np.full(len(values), floor)).at(step)
    if relative_error(pair[0], ()) > _AIM:
        # Far states outgrew their scale, and their rounding spread. Scale by the outcome instead.
        pair = Projection(rates, values, shift, floor + pair[0].values).at(step)
    return pair


def _compared(solution: Solution, other: Solution) -> Solution:
    errors = solution.errors + other.errors + 4 * np.abs(solution.values - other.values)
    return Solution(solution.values, errors, METHOD)
