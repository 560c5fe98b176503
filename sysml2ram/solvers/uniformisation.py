"""Uniformisation (Jensen, 1953) on the sparse chain. It takes fastest rate times time steps."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.arrays import Matrix, Vector
from sysml2ram.errors import AccuracyError
from sysml2ram.processor import side_by_side
from sysml2ram.solvers import kernels
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, TINY
from sysml2ram.solvers.balance import stationary
from sysml2ram.solvers.graph import closed_classes
from sysml2ram.solvers.rates import Rates, exit_rates
from sysml2ram.solvers.results import Solution, Values

METHOD = "uniformisation"
_MARGIN = 1.02  # keeps the diagonal clear of cancellation
_TRUNCATION = 1e-12
_LONG = 20_000  # jumps, beyond which it pays to watch for the steady state
_MIXED = 5e-8
_COMPILED_FROM, _CALL = 5e8, 30_000  # multiply-adds: in all, and for a step in Python
_SHARED_FROM = 5e6  # of one jump, from which two cores are quicker


def transient(
    rates: Rates, initial: Vector, time: float, observed: Sequence[Vector] = ()
) -> tuple[Solution, Solution]:
    """The distribution at `time` and its integral.

    The series ends when all that is left of it is small beside the smallest observed value.
    """
    speed = _speed(rates)
    weights, beyond = _poisson(speed * time)
    watched = [row / row.max() for row in observed if row.any()]
    point, spent = np.zeros((2, len(initial)))
    jumps = 0
    long = (rates.nnz + _CALL) * len(weights) > _COMPILED_FROM
    advance = _compiled_steps(rates, initial) if long else _steps(rates)
    values, limit = initial.copy(), _limit(rates) if speed * time > _LONG else None
    factors, stride = np.column_stack([weights, beyond / speed]), min(8 + len(weights) // 200, 256)
    for done in range(0, len(weights), stride):
        values = advance(values, factors[done : done + stride], point, spent)
        jumps = min(done + stride, len(weights)) - 1
        if limit and (drift := _drift(values, limit)) <= _MIXED:
            point += beyond[jumps] * values
            spent += beyond[jumps + 1 :].sum() / speed * values
            error = 2 * drift + _rounding(jumps)
            return Solution(point, point * error, METHOD), Solution(spent, spent * error, METHOD)
        lost = beyond[jumps] * len(initial) / _TRUNCATION
        if lost <= 1 and all(
            lost <= min(row @ point, row @ spent / time) + NEGLIGIBLE for row in watched
        ):
            break
    rounding, tail = _rounding(jumps), beyond[jumps] + TINY
    return (
        Solution(point, point * rounding + tail, METHOD),
        Solution(spent, spent * rounding + tail * time, METHOD),
    )


def expectations(rates: Rates, worth: Matrix, time: float, integral: bool) -> Values:
    """From every state, the mean worth at `time`, or its integral until then.

    The series runs until its weights underflow, since some state's value may be that small.
    """
    speed = _speed(rates)
    weights, beyond = _poisson(speed * time)
    factors = np.trim_zeros(beyond / speed if integral else weights, "b")
    jump, total = _jump(rates), np.zeros_like(worth)
    for factor in factors:
        total += factor * worth
        worth = np.asarray(jump @ worth)
    return Values(total, _rounding(len(factors)), METHOD)


def steps(rates: Rates, time: float) -> float:
    """About how many products with the matrix it takes to reach `time`."""
    mean = _speed(rates) * time
    return mean + 10 * math.sqrt(mean) + 20


class Record:
    """The probability of state 0 at many times, from one walk that grows on demand."""

    def __init__(self, rates: Rates, initial: Vector) -> None:
        self._speed, self._walk = _speed(rates), _walk(rates, initial)
        self._seen: list[float] = []

    def at(self, time: float) -> Solution:
        weights, beyond = _poisson(self._speed * time)
        jumps = int(np.argmax(beyond <= _TRUNCATION))
        while True:
            while len(self._seen) <= jumps:
                self._seen.append(next(self._walk)[0])
            value = weights[: jumps + 1] @ self._seen[: jumps + 1]
            if beyond[jumps] <= _TRUNCATION * (value + NEGLIGIBLE):
                error = value * _rounding(jumps) + beyond[jumps]
                return Solution(np.array([value]), np.array([error]), METHOD)
            jumps = min(jumps + 8 + jumps // 64, len(weights) - 1)


def _limit(rates: Rates) -> Solution | None:
    """The stationary distribution, if every state has a share in it."""
    if closed_classes(rates).any():
        return None
    try:
        return stationary(rates)
    except AccuracyError:
        return None


def _drift(values: Vector, limit: Solution) -> float:
    """The largest relative distance from the limit. No later jump can make it larger."""
    with np.errstate(all="ignore"):
        return float(((abs(values - limit.values) + 2 * limit.errors) / limit.values).max())


def _speed(rates: Rates) -> float:
    return _MARGIN * float(exit_rates(rates).max())


def _rounding(jumps: int) -> float:
    return 8 * EPSILON * (jumps + 16)


def _jump(rates: Rates) -> Rates:
    speed = _speed(rates)
    staying = diags_array(1 - exit_rates(rates) / speed)
    return cast("Rates", (rates / speed + staying).tocsr())


_Steps = Callable[[Vector, Matrix, Vector, Vector], Vector]


def _steps(rates: Rates) -> _Steps:
    """A function that, for each row of weights, adds a distribution to two sums and jumps."""
    jump = _jump(rates).T.tocsr()

    def advance(values: Vector, weights: Matrix, point: Vector, spent: Vector) -> Vector:
        for now, later in weights.tolist():
            if now:
                point += now * values
            spent += later * values
            values = np.asarray(jump @ values)
        return values

    return advance


def _compiled_steps(rates: Rates, initial: Vector) -> _Steps:
    """States are numbered as they are found, so the early jumps stay within the first of them."""
    jump, spare = _jump(rates), np.zeros(len(initial))
    farthest = np.maximum.accumulate(np.maximum.reduceat(jump.indices, jump.indptr[:-1]))
    into, reached = kernels.rows_of(jump.T.tocsr()), int(np.flatnonzero(initial)[-1])

    def advance(values: Vector, weights: Matrix, point: Vector, spent: Vector) -> Vector:
        nonlocal spare, reached
        for _ in weights if reached + 1 < len(values) else ():
            reached = int(farthest[reached])
        work, end = into[0][reached + 1], reached + 1
        middle = int(np.searchsorted(into[0], work // 2))
        for rows in weights[:, None] if work > _SHARED_FROM else [weights]:
            part = partial(kernels.jump, into, (values, spare), rows, (point, spent))
            if work > _SHARED_FROM:
                side_by_side(partial(part, 0, middle), partial(part, middle, end))
            else:
                part(0, end)
            values, spare = (spare, values) if len(rows) % 2 else (values, spare)
        return values

    return advance


def _walk(rates: Rates, values: Vector) -> Iterator[Vector]:
    """The distributions after 0, 1, 2, ... jumps of the uniformised chain."""
    jump = _jump(rates).T.tocsr()
    while True:
        yield values
        values = np.asarray(jump @ values)


def _poisson(mean: float) -> tuple[Vector, Vector]:
    """P(N = k) and P(N > k) until they underflow, outwards from the mode (Fox and Glynn, 1988)."""
    mode = int(mean)
    last = mode + int(40 * math.sqrt(mean)) + 200
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, last + 1))
    weights = np.concatenate([below, [1.0], above])
    weights /= weights.sum()
    weights[weights < TINY] = 0.0
    return weights, np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)
