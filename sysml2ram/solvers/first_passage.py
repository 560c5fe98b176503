"""The distribution of the time until a set of states is first reached."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, PROMISED, refusal, relative_error
from sysml2ram.solvers.arrays import Mask, Rates, Vector, bordered, exit_rates, restricted
from sysml2ram.solvers.graph import before, reachable
from sysml2ram.solvers.horizon import trajectory, transient
from sysml2ram.solvers.limits import EXACT, long_run
from sysml2ram.solvers.results import Curve, Passage

_TIME_TOLERANCE = 1e-11


def passage(rates: Rates, initial: Vector, target: Mask, time: float) -> Passage:
    """The probabilities that `target` is reached by `time`, and that it is not."""
    rates, initial = _stopped(rates, initial, target)
    reached, not_reached = sides = _sides(len(initial))
    point, _ = transient(rates, initial, time, sides)
    return Passage(
        min(float(reached @ point.values), 1.0),
        min(float(not_reached @ point.values), 1.0),
        relative_error(point, sides),
        point.method,
    )


def passage_curve(
    rates: Rates,
    initial: Vector,
    target: Mask,
    times: Sequence[float] | Vector,
    levels: Sequence[float] | Vector,
) -> Curve:
    """The probability of reaching `target` by each time, and when it rises to each level."""
    rates, initial = _stopped(rates, initial, target)
    at_once = float(initial[0])
    if not (rates.indices == 0).any():
        quantiles = [0.0 if level <= at_once else math.inf for level in levels]
        return Curve(np.full(len(times), at_once), np.array(quantiles), 0.0, EXACT)
    course = trajectory(rates, initial)
    errors, methods = [0.0], []

    @cache
    def probability(time: float) -> float:
        if time == 0:
            return at_once
        point = course.at(time)
        errors.append(float(point.errors[0] / (point.values[0] + NEGLIGIBLE)))
        methods.append(point.method)
        return min(float(point.values[0]), 1.0)

    probabilities = [probability(float(time)) for time in times]
    certain = reachable(rates.T.tocsr(), np.arange(len(initial)) == 0).all()
    limit = 1.0 if certain or not len(levels) else float(long_run(rates, initial).values[0])
    guess = 1 / float(initial @ exit_rates(rates) or rates.data.max())
    quantiles = []
    for level in levels:
        if level <= at_once or level >= limit * (1 - 64 * EPSILON):
            quantiles.append(0.0 if level <= at_once else math.inf)
        else:
            quantiles.append(_crossing(probability, float(level), guess))
    if not max(errors) <= PROMISED:
        raise refusal(len(initial), f"a passage time reached only {max(errors):.0e}")
    method = ", ".join(dict.fromkeys(methods)) or EXACT
    return Curve(np.array(probabilities), np.array(quantiles), max(errors), method)


def _stopped(rates: Rates, initial: Vector, target: Mask) -> tuple[Rates, Vector]:
    """The chain up to the passage, with the whole target as an absorbing state 0."""
    states = before(rates, initial > 0, target)
    leaving = (rates @ target.astype(np.float64))[states]
    chain = bordered(restricted(rates, states), leaving, np.zeros(len(leaving)))
    return chain, np.concatenate([[initial[target].sum()], initial[states]])


def _sides(size: int) -> tuple[Vector, Vector]:
    reached = (np.arange(size) == 0).astype(np.float64)
    return reached, 1 - reached


def _crossing(probability: Callable[[float], float], level: float, guess: float) -> float:
    """When a rising probability meets `level`: a bracket by doubling, then bisection."""
    low = high = guess
    while probability(high) < level:
        low, high = high, 2 * high
    while probability(low) >= level:
        low, high = low / 2, low
    while high - low > _TIME_TOLERANCE * high:
        middle = (low + high) / 2
        low, high = (middle, high) if probability(middle) < level else (low, middle)
    return (low + high) / 2
