"""The dense transition matrix by uniformisation over a short step, then repeated squaring.

Nothing is subtracted, so every entry keeps its relative accuracy, and the cost grows with the
logarithm of the time.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sysml2ram.solvers.accuracy import EPSILON, TINY
from sysml2ram.solvers.arrays import Matrix, Rates, Vector, exit_rates
from sysml2ram.solvers.results import Solution, Values

METHOD = "uniformisation and squaring"
# With 1/16 of a jump per step, more than 12 jumps in one step have a probability below 1e-25.
_STEPS_PER_JUMP = 16
_TERMS = 12


def transient(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()
) -> tuple[Solution, Solution]:
    """The distribution at `time` and its integral. Each state is accurate, observed or not."""
    squarings = _squarings(rates, time)
    step = math.ldexp(time, -squarings)
    jumps, speed = _uniformised(rates)
    spent = _first_integral(initial, jumps, speed * step) * step
    powers = _powers(jumps, speed * step)
    for _ in range(squarings):
        spent = spent + spent @ next(powers)
    point, shares = _solution(initial @ next(powers), squarings), _solution(spent / time, squarings)
    return point, Solution(shares.values * time, shares.errors * time, METHOD)


def expectations(rates: Rates, worth: Matrix, time: float, integral: bool) -> Values:
    """From every state, the mean worth at `time`, or its integral until then."""
    squarings = _squarings(rates, time)
    step = math.ldexp(time, -squarings)
    jumps, speed = _uniformised(rates)
    accrued = _first_integral(worth.T, jumps.T, speed * step).T * step
    powers = _powers(jumps, speed * step)
    for _ in range(squarings):
        accrued = accrued + next(powers) @ accrued
    error = (len(jumps) + 700) * EPSILON * (squarings + _TERMS)
    return Values(accrued if integral else next(powers) @ worth, error, METHOD)


def at_times(rates: Rates, initial: Vector, times: Vector) -> Values:
    """The distribution at each of many times, a column for each, from one sequence of squarings."""
    if rates.nnz == 0 or not times.any():
        return Values(np.outer(initial, np.ones(len(times))), 0.0, METHOD)
    jumps, speed = _uniformised(rates)
    size, mean = len(initial), 1 / _STEPS_PER_JUMP
    steps, rests = np.divmod(times * speed, mean)
    # The first steps go by the series, which is long enough to reach the farthest state.
    rests, steps = (
        rests + np.minimum(steps, _STEPS_PER_JUMP * size) * mean,
        np.maximum(steps - _STEPS_PER_JUMP * size, 0),
    )
    values, walk = np.zeros((len(times), size)), initial
    weights = np.exp(-rests)
    for count in range(1, 4 * size + 8 * _TERMS):
        values += np.outer(weights, walk)
        weights, walk = weights * rests / count, walk @ jumps
    powers, squarings = _powers(jumps, mean), 0
    while steps.any():
        steps, odd = np.divmod(steps, 2)
        values[odd > 0], squarings = values[odd > 0] @ next(powers), squarings + 1
    return Values(values.T, (size + 700) * EPSILON * (squarings + _TERMS), METHOD)


def products(rates: Rates, time: float) -> int:
    """The number of matrix products that `transient` takes."""
    return _TERMS + _squarings(rates, time)


class Ladder:
    """Distributions at many times, from one sequence of squarings that grows on demand."""

    def __init__(self, rates: Rates, initial: Vector) -> None:
        self._rates, self._initial = rates, initial
        self._jumps, self._speed = _uniformised(rates)
        self._step = 1 / (_STEPS_PER_JUMP * self._speed)
        self._powers = _powers(self._jumps, self._speed * self._step)
        self._rungs: list[Matrix] = []

    def at(self, time: float) -> Solution:
        count, rest = divmod(time, self._step)
        steps, size = int(count), len(self._initial)
        if steps < _STEPS_PER_JUMP * size:
            # Too few rungs to carry the farthest states; the series on a vector is cheap here.
            terms = _TERMS + 4 * size
            return _solution(self._series(time, terms), terms)
        values = self._series(rest, _TERMS)
        for bit in range(steps.bit_length()):
            if bit == len(self._rungs):
                self._rungs.append(next(self._powers))
            if steps >> bit & 1:
                values = values @ self._rungs[bit]
        return _solution(values, steps.bit_length())

    def _series(self, time: float, terms: int) -> Vector:
        total = term = self._initial
        for k in range(1, terms + 1):
            term = term @ self._jumps * (self._speed * time / k)
            mass = total.sum() + term.sum()
            total, term = (total + term) / mass, term / mass
            if (term <= total * (EPSILON / 16)).all():
                break
        return total


def _squarings(rates: Rates, time: float) -> int:
    # However short the time, the farthest state takes a jump for each state on the way.
    jumps = exit_rates(rates).max() * time + rates.shape[0]
    return math.ceil(math.log2(_STEPS_PER_JUMP * jumps))


def _uniformised(rates: Rates) -> tuple[Matrix, float]:
    exits = exit_rates(rates)
    speed = 1.125 * float(exits.max())  # the margin keeps the diagonal clear of cancellation
    return rates.toarray() / speed + np.diag(1 - exits / speed), speed


def _powers(jumps: Matrix, mean: float) -> Iterator[Matrix]:
    """The transition matrices over 1, 2, 4, ... steps, with `mean` jumps in a step."""
    power = np.eye(len(jumps))
    for k in range(_TERMS, 0, -1):
        power = jumps @ power * (mean / k)
        power[np.diag_indices_from(power)] += 1.0
    while True:
        # An error in a row sum would double with each squaring and swamp the slow rates.
        power /= power.sum(axis=1, keepdims=True)
        yield power
        power = power @ power


def _first_integral(initial: Vector, jumps: Matrix, mean: float) -> Vector:
    """The mean distribution over the first step."""
    weights = np.cumprod([1.0, *(mean / k for k in range(2, _TERMS + 2))])
    total = np.zeros_like(initial)
    for tail in np.cumsum(weights[::-1]):
        total = total @ jumps + tail * initial
    return total * math.exp(-mean)


def _solution(values: Vector, products: int) -> Solution:
    # A relative change d in a rate changes exp(-x) by x * d, and a path of n jumps by n * d.
    condition = len(values) + 4 - np.log(np.maximum(values, TINY))
    return Solution(values, values * condition * (EPSILON * (products + _TERMS)) + TINY, METHOD)
