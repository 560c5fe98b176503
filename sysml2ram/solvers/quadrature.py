"""Composite Gauss-Legendre rules for curves that are sums of decaying exponentials."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from sysml2ram.arrays import Matrix, Vector

METHOD = "Gauss quadrature"
_ORDERS = (8, 13)  # of the two rules whose difference is the error
_PANELS_BELOW_THE_FASTEST = 2


def quadrature(time: float, fastest: float, splits: int) -> tuple[Vector, Matrix]:
    """Times in [0, time], and the weights of a coarser and a finer rule for them.

    Panels double in length, as the decay of a stiff chain asks; each is split evenly besides.
    """
    count = _PANELS_BELOW_THE_FASTEST + max(0, int(np.log2(max(time * fastest, 1))))
    coarse = np.append(0, np.ldexp(time, np.arange(-count, 1)))
    edges = np.interp(np.arange((count + 1) * splits + 1) / splits, np.arange(count + 2), coarse)
    rules = list(_rules(edges))
    weights = np.zeros((len(rules), sum(len(times) for times, _ in rules)))
    weights[0, : len(rules[0][1])], weights[1, len(rules[0][1]) :] = rules[0][1], rules[1][1]
    return np.concatenate([times for times, _ in rules]), weights


def _rules(edges: Vector) -> Iterator[tuple[Vector, Vector]]:
    halves = np.diff(edges)[:, None] / 2
    for order in _ORDERS:
        points, weights = _legendre(order)
        yield (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


@cache
def _legendre(order: int) -> tuple[Vector, Vector]:
    return np.polynomial.legendre.leggauss(order)
