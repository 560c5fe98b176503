"""The distribution of the time until a set of states is first reached."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, PROMISED, refusal, relative_error
from sysml2ram.solvers.graph import before, closed_classes
from sysml2ram.solvers.rates import Rates, bordered, restricted
from sysml2ram.solvers.results import EXACT, Curve, Passage
from sysml2ram.solvers.steady_state import absorption, sojourn
from sysml2ram.solvers.transient_methods import Arrival, transient

_TIME_TOLERANCE = 1e-11
# A level this close to the curve's limit is taken to be the limit.
_NEVER = 1e-10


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
    known = sorted(float(time) for time in times if time > 0) or [_mean_time(rates, initial)]
    arrival, guess = Arrival(rates, initial, known), known[len(known) // 2]
    errors, methods = [0.0], []

    @cache
    def probability(time: float) -> float:
        if time == 0:
            return at_once
        point = arrival.at(time)
        errors.append(float(point.errors[0] / (point.values[0] + NEGLIGIBLE)))
        methods.append(point.method)
        return min(float(point.values[0]), 1.0)

    probabilities = [probability(float(time)) for time in times]
    limit = _chance_ever(rates, initial) if len(levels) else 1.0
    quantiles, drifts = [], [1.0]
    for level in levels:
        if level <= at_once or level >= limit * (1 - _NEVER):
            quantiles.append(0.0 if level <= at_once else math.inf)
        else:
            time = _crossing(probability, float(level), guess)
            quantiles.append(time)
            drifts.append(level / _slope(probability, time))
    # Where the curve is flat, an error in the probability moves a quantile by much more.
    error = max(errors) * max(drifts) + (_TIME_TOLERANCE if len(drifts) > 1 else 0.0)
    if not error <= PROMISED:
        raise refusal(len(initial), f"a passage time reached only {error:.0e}")
    method = ", ".join(dict.fromkeys(methods)) or EXACT
    return Curve(np.array(probabilities), np.array(quantiles), error, method)


def _stopped(rates: Rates, initial: Vector, target: Mask) -> tuple[Rates, Vector]:
    """The chain up to the passage, with the whole target as an absorbing state 0."""
    states = before(rates, initial > 0, target)
    leaving = (rates @ target.astype(np.float64))[states]
    chain = bordered(restricted(rates, states), leaving, np.zeros(len(leaving)))
    return chain, np.concatenate([[initial[target].sum()], initial[states]])


def _chance_ever(rates: Rates, initial: Vector) -> float:
    """The probability that a stopped chain ever reaches state 0."""
    classes = closed_classes(rates)
    return float(absorption(rates, initial, classes).values[classes[0]])


def _mean_time(rates: Rates, initial: Vector) -> float:
    """The mean time until the chain is in a closed class."""
    times = sojourn(rates, initial, closed_classes(rates) >= 0)
    assert times is not None  # every chain ends in one
    return float(times.values.sum())


def _sides(size: int) -> tuple[Vector, Vector]:
    reached = (np.arange(size) == 0).astype(np.float64)
    return reached, 1 - reached


def _crossing(probability: Callable[[float], float], level: float, guess: float) -> float:
    """When a rising probability meets `level`: a bracket by doubling, then the Illinois method."""
    low = high = guess
    while probability(high) < level:
        low, high = high, 2 * high
    while probability(low) >= level:
        low, high = low / 2, low
    under, over, last = level - probability(low), probability(high) - level, 0.0
    while high - low > _TIME_TOLERANCE * high:
        margin = _TIME_TOLERANCE * high / 4
        time = min(max(low + (high - low) * under / (under + over), low + margin), high - margin)
        miss = probability(time) - level
        if miss == 0:
            return time
        damping = 0.5 if miss * last > 0 else 1.0
        if miss < 0:
            low, under, over = time, -miss, over * damping
        else:
            high, under, over = time, under * damping, miss
        last = miss
    return (low + high) / 2


def _slope(probability: Callable[[float], float], time: float) -> float:
    """The rise in probability per relative change of time."""
    return max((probability(time) - probability(0.999 * time)) / 0.001, EPSILON)
