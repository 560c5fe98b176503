"""How a measure changes with the rates, by the adjoint method.

A change in the rate from i to j counts with the time spent in i, times the difference that it makes
to be in j (Cao and Chen, 1997). Those differences are taken from the most visited state, to which
the chain soon returns, so that they are small and keep their digits.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.accuracy import NEGLIGIBLE
from sysml2ram.solvers.graph import closed_classes
from sysml2ram.solvers.rates import Rates, restricted, sources
from sysml2ram.solvers.results import Solution, Values
from sysml2ram.solvers.squaring import convolution
from sysml2ram.solvers.steady_state import long_run, sojourn


@dataclass(frozen=True)
class Gradient:
    """Pairs of the time in each state and its potential. `start` is what beginning there gives."""

    terms: list[tuple[Solution, Solution]]
    start: Solution

    def along(self, rates: Rates, initial: Vector) -> Vector:
        """The derivative and its error, given those of the rates and of the start."""
        left, entered = sources(rates), rates.indices
        value, error = initial @ self.start.values, abs(initial) @ self.start.errors
        for times, potential in self.terms:
            gains = rates.data * (potential.values[entered] - potential.values[left])
            doubts = abs(rates.data) * (potential.errors[entered] + potential.errors[left])
            value += times.values[left] @ gains
            error += times.values[left] @ doubts + times.errors[left] @ abs(gains)
        return np.array([value, error])


@dataclass(frozen=True)
class DenseGradient:
    """Of a mean worth at a set time, or of its integral until then."""

    pairs: Values
    start: Vector

    @staticmethod
    def of(
        rates: Rates, initial: Vector, worth: Vector, time: float, integral: bool
    ) -> DenseGradient:
        return DenseGradient(*convolution(rates, initial, worth, time, integral))

    def along(self, rates: Rates, initial: Vector) -> Vector:
        left, pairs = sources(rates), self.pairs.values
        there, here = pairs[rates.indices, left], pairs[left, left]
        size = abs(rates.data) @ (there + here) + abs(initial) @ self.start
        return np.array(
            [rates.data @ (there - here) + initial @ self.start, size * self.pairs.error]
        )


def of_long_run(rates: Rates, initial: Vector, worth: Vector) -> Gradient:
    """The gradient of the long-run mean of `worth`, which is not negative."""
    shares, classes = long_run(rates, initial, [worth]), closed_classes(rates)
    others, means = shares.values > 0, np.zeros(len(worth))
    reached = np.unique(classes[others])
    for members in (classes == each for each in reached):
        means[members] = (shares.values * members) @ worth / shares.values[members].sum()
        others[np.argmax(shares.values * members)] = False
    doubt = float((shares.errors @ worth) / (shares.values @ worth + NEGLIGIBLE))
    (earned, time), error = _until_left(
        rates, others, np.column_stack([worth, np.ones(len(worth))])
    )
    bias = Solution(earned - means * time, (error + doubt) * (earned + means * time), "")
    if len(reached) == 1:
        return Gradient([(shares, bias)], Solution(0 * means, 0 * means, ""))
    (ahead,), error = _until_left(rates, classes < 0, np.asarray(rates @ means)[:, None])
    fate = Solution(ahead + means, (error + doubt) * (ahead + means), "")
    before = sojourn(rates, initial, classes >= 0)
    assert before is not None  # every chain ends in a closed class
    return Gradient([(shares, bias), (before, fate)], fate)


def of_mean_time(rates: Rates, times: Solution, target: Mask) -> Gradient:
    """The gradient of the mean time to the target.

    `times` are those spent in each state before the target, which is certain to be reached.
    """
    others, home = times.values > 0, int(np.argmax(times.values))
    others[home] = False
    gains = np.column_stack([np.ones(len(target)), rates @ (1.0 * target)])
    (time, missed), error = _until_left(rates, others, gains)
    missed, row = missed + target, rates[[home]].toarray()[0]
    lost = missed * (1 + row @ time) / (row @ missed)  # the mean time from home, if it is missed
    potential = Solution(time - lost, 3 * error * (time + lost), "")
    return Gradient([(times, potential)], potential)


def _until_left(rates: Rates, states: Mask, gains: Matrix) -> tuple[Matrix, float]:
    """A row for each column of gains, which is zero outside the states; and the relative error."""
    values = np.zeros_like(gains)
    if not states.any():
        return values.T, 0.0
    leaving = np.asarray(rates @ (1.0 * ~states))[states]
    found = accumulated(restricted(rates, states), leaving, gains[states])
    values[states] = found.values
    return values.T, found.error
