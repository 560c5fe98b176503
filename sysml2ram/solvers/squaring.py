"""The dense transition matrix by uniformisation over a short step, then repeated squaring.

Nothing is subtracted, so every entry keeps its relative accuracy, and the cost grows with the
logarithm of the time.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from sysml2ram.arrays import Indices, Matrix, Vector
from sysml2ram.solvers.accuracy import EPSILON, TINY
from sysml2ram.solvers.rates import Rates, exit_rates
from sysml2ram.solvers.results import Solution, Values

METHOD = "uniformisation and squaring"
# With 1/16 of a jump per step, more than 12 jumps in one step have a probability below 1e-25.
_STEPS_PER_JUMP = 16
_TERMS = 12
_MARGIN = 1.125  # keeps the diagonal clear of cancellation


def transient(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()
) -> tuple[Solution, Solution]:
    """The distribution at `time` and its integral. Each state is accurate, observed or not."""
    point, spent = stacked(rates.toarray()[None], initial[None], np.array([time]))
    squarings = _squarings(rates, time)
    shares = _solution(spent[0] / time, squarings)
    return _solution(point[0], squarings), Solution(spent[0], shares.errors * time, METHOD)


def stacked(rates: Matrix, initial: Matrix, times: Vector) -> tuple[Matrix, Matrix]:
    """The distributions and their integrals for a stack of dense chains, each with its time."""
    fastest, (points, spent) = rates.sum(axis=2).max(axis=1), np.zeros((2, *initial.shape))
    counts = _doublings(fastest * times, initial.shape[1])
    for count in np.unique(counts).tolist():
        alike = counts == count
        own, start = (rates if alike.all() else rates[alike]), initial[alike, None]
        (jumps, speed), step = _uniformised(own), np.ldexp(times[alike, None, None], -count)
        integral = _first_integral(start, jumps, speed * step) * step
        powers = _powers(jumps, speed * step)
        for _ in range(count):
            integral = integral + integral @ next(powers)
        points[alike], spent[alike] = (start @ next(powers))[:, 0], integral[:, 0]
    return points, spent


def expectations(rates: Rates, worth: Matrix, time: float, integral: bool) -> Values:
    """From every state, the mean worth at `time`, or its integral until then."""
    squarings = _squarings(rates, time)
    step = math.ldexp(time, -squarings)
    jumps, speed = _uniformised(rates.toarray())
    accrued = _first_integral(worth.T, jumps.T, speed * step).T * step
    powers = _powers(jumps, speed * step)
    for _ in range(squarings):
        accrued = accrued + next(powers) @ accrued
    error = (len(jumps) + 700) * EPSILON * (squarings + _TERMS)
    return Values(accrued if integral else next(powers) @ worth, error, METHOD)


def convolution(
    rates: Rates, initial: Vector, worth: Vector, time: float, integral: bool
) -> tuple[Values, Vector]:
    """At row j and column i, the integral over t of being in i at t, times the mean worth from j
    over the rest of the time (Van Loan, 1978). Also the mean worth from each state."""
    squarings, (jumps, speed) = _squarings(rates, time), _uniformised(rates.toarray())
    step, onward, back = math.ldexp(time, -squarings), [initial], [worth]
    for _ in range(_TERMS):
        onward, back = [*onward, onward[-1] @ jumps], [*back, jumps @ back[-1]]
    mean, counts = float(speed.item()) * step, np.arange(4 * _TERMS)
    chances = np.exp(-mean) * np.cumprod(np.append(1, mean / counts[1:]))
    tails, orders = np.cumsum(chances[::-1])[::-1], np.add.outer(*[counts[: _TERMS + 1]] * 2)
    point, spent = (
        np.array(back).T @ c @ onward
        for c in (chances[orders + 1] / speed, tails[orders + 2] / speed**2)
    )
    stays = _first_integral(np.eye(len(jumps)), jumps, speed * step) * step if integral else jumps
    powers = _powers(jumps, mean)
    for power in islice(powers, squarings):
        if integral:
            spent, stays = spent + power @ spent + point @ stays, stays + power @ stays
        point = power @ point + point @ power
    error = (len(jumps) + 700) * EPSILON * (squarings + _TERMS)
    ahead = (stays if integral else next(powers)) @ worth
    return Values(spent if integral else point, error, METHOD), ahead


def jump_rate(rates: Rates) -> float:
    """The rate at which the uniformised chain jumps."""
    return _MARGIN * float(exit_rates(rates).max())


def split_times(rates: Rates, times: Vector) -> tuple[Vector, Vector]:
    """Each time as a first stretch, and a whole number of the steps that `advanced` takes.

    The stretch is long enough for a series to reach the farthest state.
    """
    step = 1 / (_STEPS_PER_JUMP * jump_rate(rates))
    steps = np.maximum(np.floor(times / step) - _STEPS_PER_JUMP * rates.shape[0], 0)
    # Far out, the subtraction leaves only rounding, which must not become a long stretch.
    return np.clip(times - steps * step, 0, (_STEPS_PER_JUMP * rates.shape[0] + 1) * step), steps


def advanced(rates: Rates, distributions: Matrix, steps: Vector) -> Values:
    """Each column after its number of steps, from one sequence of squarings."""
    jumps, values = _uniformised(rates.toarray())[0], distributions.T.copy()
    powers, squarings = _powers(jumps, 1 / _STEPS_PER_JUMP), 0
    while steps.any():
        steps, odd = np.divmod(steps, 2)
        rows = np.flatnonzero(odd)
        values[rows], squarings = values[rows] @ next(powers), squarings + 1
    return Values(values.T, (len(jumps) + 700) * EPSILON * (squarings + _TERMS), METHOD)


def products(rates: Rates, time: float) -> int:
    """The number of matrix products that `transient` takes."""
    return _TERMS + _squarings(rates, time)


class Ladder:
    """Distributions at many times, from one sequence of squarings that grows on demand."""

    def __init__(self, rates: Rates, initial: Vector) -> None:
        self._rates, self._initial = rates, initial
        self._jumps, speed = _uniformised(rates.toarray())
        self._speed = float(speed.item())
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
    return int(_doublings(exit_rates(rates).max() * time, rates.shape[0]))


def _doublings(jumps: Vector, size: int) -> Indices:
    # However short the time, the farthest state takes a jump for each state on the way.
    return np.ceil(np.log2(_STEPS_PER_JUMP * (jumps + size))).astype(np.intp)


def _uniformised(rates: Matrix) -> tuple[Matrix, Matrix]:
    """The jumps and their rate, which has the same axes."""
    exits = rates.sum(axis=-1, keepdims=True)
    speed = _MARGIN * np.maximum(exits.max(axis=-2, keepdims=True), TINY)
    jumps = rates / speed
    diagonal = np.arange(rates.shape[-1])
    jumps[..., diagonal, diagonal] = (1 - exits / speed)[..., 0]
    return jumps, speed


def _powers(jumps: Matrix, mean: Matrix | float) -> Iterator[Matrix]:
    """The transition matrices over 1, 2, 4, ... steps, with `mean` jumps in a step."""
    power, diagonal = np.eye(jumps.shape[-1]), np.arange(jumps.shape[-1])
    for k in range(_TERMS, 0, -1):
        power = jumps @ power
        power *= mean / k
        power[..., diagonal, diagonal] += 1.0
    while True:
        # An error in a row sum would double with each squaring and swamp the slow rates.
        power /= power.sum(axis=-1, keepdims=True)
        yield power
        power = power @ power


def _first_integral(initial: Matrix, jumps: Matrix, mean: Matrix) -> Matrix:
    """The mean distribution over the first step."""
    total, tail = np.zeros_like(initial), np.zeros_like(mean)
    for k in range(_TERMS, -1, -1):
        tail = tail + mean**k / math.factorial(k + 1)
        total = total @ jumps + tail * initial
    return total * np.exp(-mean)


def _solution(values: Vector, products: int) -> Solution:
    # A relative change d in a rate changes exp(-x) by x * d, and a path of n jumps by n * d.
    condition = len(values) + 4 - np.log(np.maximum(values, TINY))
    return Solution(values, values * condition * (EPSILON * (products + _TERMS)) + TINY, METHOD)
