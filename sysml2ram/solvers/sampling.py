"""The distribution of a chain at hundreds of times, which share their work.

Early times take one uniformised walk (Jensen, 1953). Later ones go on from there by squaring, or on
a large stiff chain share a few Krylov projections. The errors are returned and not held to the
promise, since a time at which a tiny value is rough may count for nothing in an integral.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.arrays import Matrix, Vector
from sysml2ram.solvers import arnoldi, krylov, squaring, uniformisation
from sysml2ram.solvers.accuracy import EPSILON, TINY, UnconvergedError, relative_error
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.rates import Rates, exit_rates, restricted
from sysml2ram.solvers.results import EXACT, Samples, Solution, methods_of
from sysml2ram.solvers.transient_methods import transient

_DENSE_JUMPS, _LARGEST_DENSE = 150, 6000  # states
_BLOCK = 2**22  # numbers
_EARLY = 300  # mean jumps, up to which a walk serves a chain that is otherwise projected
_WINDOW, _SHIFTS_TO_CENTRE = 16, 8  # the ratio of the last time of a projection to its first
_AIM = 1e-9
# Costs, in sparse multiply-adds.
_CALL, _WEIGHT, _DENSE_SPEEDUP, _KRYLOV_PRODUCTS = 5000, 15, 25, 4000


def at_times(
    rates: Rates,
    initial: Vector,
    times: Vector,
    observed: Sequence[Vector] = (),
    observer: Rates | None = None,
) -> Samples:
    """The probability of each state at each time, or else each row of `observer` times those.

    An iterative method goes on until the `observed` functionals are accurate, if they can be.
    """
    states = reachable(rates, initial > 0)
    rates, start = restricted(rates, states), initial[states]
    if observer is None:
        found = _sampled(rates, start, times, [each[states] for each in observed], None)
        values, errors = np.zeros((2, len(states), len(times)))
        values[states], errors[states] = found.values, found.errors
        return Samples(values, errors, found.method)
    return _sampled(rates, start, times, [each[states] for each in observed], observer[:, states])


def _sampled(
    rates: Rates, start: Vector, times: Vector, observed: Sequence[Vector], observer: Rates | None
) -> Samples:
    if rates.nnz == 0 or not times.any():
        values = np.outer(_seen(observer, start), np.ones(len(times)))
        return Samples(values, np.zeros_like(values), EXACT)
    size, jumps = len(start), squaring.jump_rate(rates) * times
    step = _CALL + rates.nnz + len(times) * (_WEIGHT + size / _DENSE_SPEEDUP)
    walking = _terms(jumps.max()) * step
    dense = math.inf
    if size <= _LARGEST_DENSE:
        products = squaring.products(rates, float(times.max()))
        dense = products * (10 * _CALL + size**3 / _DENSE_SPEEDUP) + (4 * size + 100) * step
    windows = math.ceil(math.log(1 + jumps.max() / _EARLY, _WINDOW))
    projected: float = windows * _KRYLOV_PRODUCTS * (rates.nnz + 4 * size + 60 * _CALL)
    if projected < min(walking, dense) and krylov.may_oscillate(rates, start):
        projected *= len(times) / windows
    if size <= _DENSE_JUMPS or dense <= min(walking, projected):
        first, steps = squaring.split_times(rates, times)
        early = _walked(rates, start, first, None, 4 * size + 100)
        found = squaring.advanced(rates, early.values, steps)
        values = _seen(observer, found.values)
        return Samples(values, values * (2 * found.error) + TINY, found.method)
    late = jumps > (math.inf if walking <= projected else _EARLY)
    early = _walked(rates, start, np.where(late, 0, times), observer)
    return _with_late_times(rates, start, times * late, observed, observer, early)


def _walked(
    rates: Rates, values: Vector, times: Vector, observer: Rates | None, terms: int = 0
) -> Samples:
    """One uniformised walk, weighted for each time by its Poisson probabilities."""
    speed, size = squaring.jump_rate(rates), len(values)
    means = np.maximum(speed * times, TINY)
    terms = terms or _terms(means.max())
    staying = 1 - exit_rates(rates) / speed
    jump = (
        rates.toarray().T / speed + np.diag(staying)
        if size <= _DENSE_JUMPS
        else (rates / speed + diags_array(staying)).T.tocsr()
    )
    total = np.zeros((size if observer is None else observer.shape[0], len(times)))
    block = max(1, _BLOCK // max(len(total), len(times)))
    for first in range(0, terms, block):
        counts = np.arange(first, min(first + block, terms))
        seen = np.empty((len(counts), len(total)))
        for row in seen:
            row[:], values = _seen(observer, values), np.asarray(jump @ values)
        total += seen.T @ _poisson(counts, means)
    # Beyond its mean, the Poisson tail is less than a geometric series.
    tail = _poisson(np.array([terms]), means)[0] / (1 - means / (terms + 1)) + TINY
    rounding = 8 * EPSILON * (terms + 16) * math.log(terms)
    largest = np.ones(size) if observer is None else observer.max(axis=1).toarray().ravel()
    return Samples(total, total * rounding + np.outer(largest, tail), uniformisation.METHOD)


def _with_late_times(
    rates: Rates,
    start: Vector,
    times: Vector,
    observed: Sequence[Vector],
    observer: Rates | None,
    early: Samples,
) -> Samples:
    """The samples with the columns of all times above zero filled in."""
    methods, shallow = {early.method: None}, times.any() and not krylov.may_oscillate(rates, start)
    projection, end, now, point = None, 0.0, 0.0, Solution(start, 0 * start, EXACT)
    for column in (each for each in np.argsort(times).tolist() if times[each]):
        time, found = float(times[column]), None
        if shallow:
            with suppress(UnconvergedError):
                if projection is None or time > end:
                    shift = time * math.sqrt(_WINDOW) / _SHIFTS_TO_CENTRE
                    projection, end = arnoldi.Projection(rates, start, shift), time * _WINDOW
                found = projection.at(time, lambda p: relative_error(p[0], observed) <= _AIM)[0]
        if found is None:
            onward = transient(rates, point.values, time - now)[0]
            found = onward.with_added_error(relative_error(point, observed))
        now, point = time, found
        early.values[:, column] = _seen(observer, point.values)
        early.errors[:, column] = _seen(observer, point.errors)
        methods[point.method] = None
    return Samples(early.values, early.errors, methods_of(*methods))


def _poisson(counts: np.typing.NDArray[np.integer], means: Vector) -> Matrix:
    """The probability of each count for each mean."""
    factorials = np.array([math.lgamma(count + 1) for count in counts.tolist()])
    logarithms = np.outer(counts, np.log(means)) - means - factorials[:, None]
    return np.asarray(np.exp(logarithms, out=np.zeros_like(logarithms), where=logarithms > -700))


def _terms(mean: float) -> int:
    """So many jumps that more have a probability below about 1e-40."""
    return int(mean + 14 * math.sqrt(mean)) + 100


def _seen(observer: Rates | None, values: Matrix) -> Matrix:
    return values if observer is None else np.asarray(observer @ values)
