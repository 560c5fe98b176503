"""The mean time to the top event, as the integral of the probability that it has not occurred."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError, Problem
from sysml2ram.solvers.quadrature import quadrature

_TOLERANCE = 1e-8
_STRIDE, _MOST_STRIDES = 4.0, 200


def mean_time(
    survival: Callable[[Vector], Vector], scale: float, breaks: Iterable[float] = ()
) -> tuple[float, float]:
    """The integral of `survival`, with its relative error.

    `survival` must fall to 0, and `scale` is any time in its course. It is smooth but for the
    `breaks`, at each of which the integration starts anew.
    """

    def at(time: float) -> float:
        return float(survival(np.array([time]))[0])

    pieces, rest = [], 0.0
    for start, stop in pairwise([*sorted({0.0, *breaks}), math.inf]):
        if not (height := at(start)):
            break
        early, span = min(scale, stop - start), stop - start
        for _ in range(_MOST_STRIDES):
            if at(start + early) > 0.9 * height:
                break
            early /= _STRIDE
        if stop == math.inf:
            span, rest = _tail(at, start, early)
        pieces.append((start, span, early))
    if not pieces:
        return 0.0, 0.0
    for splits, closer in ((1, 1), (3, 2**8), (12, 2**16)):
        rules = [
            (start, *quadrature(span, closer / early, splits)) for start, span, early in pieces
        ]
        rough, fine = np.array([weights @ survival(t + times) for t, times, weights in rules]).T
        if (error := abs(rough - fine).sum() / fine.sum()) <= _TOLERANCE:
            return float(fine.sum()), float(error + rest / fine.sum())
    raise AccuracyError(Problem("its integral could not be had to six digits"))


def _tail(at: Callable[[float], float], start: float, span: float) -> tuple[float, float]:
    """How far past the start to integrate, and about how much lies beyond that."""
    least = 0.0
    for _ in range(_MOST_STRIDES):
        least = max(least, last := at(start + span) * span)
        if last <= _TOLERANCE / 100 * least:
            return span, last
        span *= _STRIDE
    raise AccuracyError(Problem("its tail is too long to integrate"))
