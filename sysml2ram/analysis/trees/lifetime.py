"""The mean time to the top event, as the integral of the probability that it has not occurred."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError, Problem
from sysml2ram.solvers.quadrature import quadrature

_TOLERANCE = 1e-8
_STRIDE, _MOST_STRIDES = 4.0, 200


def mean_time(survival: Callable[[Vector], Vector], scale: float) -> tuple[float, float]:
    """The integral of `survival`, with its relative error.

    `survival` must fall to 0, and `scale` is any time in its course.
    """

    def at(time: float) -> float:
        return float(survival(np.array([time]))[0])

    start, early = at(0), scale
    if not start:
        return 0.0, 0.0
    for _ in range(_MOST_STRIDES):
        if at(early) > 0.9 * start:
            break
        early /= _STRIDE
    end, least = early, 0.0
    for _ in range(_MOST_STRIDES):
        least = max(least, last := at(end) * end)
        if last <= _TOLERANCE / 100 * least:
            break
        end *= _STRIDE
    else:
        raise AccuracyError(Problem("its tail is too long to integrate"))
    for splits, closer in ((1, 1), (3, 2**8), (12, 2**16)):
        times, weights = quadrature(end, closer / early, splits)
        rough, fine = weights @ survival(times)
        if (error := abs(rough / fine - 1)) <= _TOLERANCE:
            return float(fine), float(error + last / fine)
    raise AccuracyError(Problem("its integral could not be had to six digits"))
