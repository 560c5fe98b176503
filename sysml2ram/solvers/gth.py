"""Elimination without subtraction (Grassmann, Taksar and Heyman, 1985), in frontal form.

Each pivot is the sum of the rates that remain, so every probability keeps its relative accuracy.
States go from last to first, a panel at a time so that BLAS does the work. Only the front is held
as a dense matrix: the states that remain and are next to one that has gone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sysml2ram.arrays import Indices, Matrix, Vector
from sysml2ram.solvers.accuracy import EPSILON, TINY, UnconvergedError
from sysml2ram.solvers.rates import Rates, sources
from sysml2ram.solvers.results import Solution

METHOD = "GTH elimination"
_PANEL = 96
_STRIPE = 2048
_WIDEST_FRONT = 15_000  # 1.8 GB, twice over while it grows
_MOST_ENTRIES = 500_000_000  # 4 GB


@dataclass(frozen=True, slots=True)
class _Panel:
    """The last states of `front`, each with its rates in and out when it is the last one left."""

    front: Indices
    entering: Matrix
    pivots: Vector


def stationary(rates: Rates) -> Solution:
    """The stationary distribution of an irreducible chain."""
    panels = list(_panels(rates))[::-1]
    values = _substitute(panels, rates.shape[0])
    errors = values * (4 * EPSILON * (len(values) + 4)) + TINY
    # A pivot that underflowed leaves only an upper bound on the states before it.
    pivots = np.concatenate([[1.0], *(panel.pivots for panel in panels)])
    unsure = np.flatnonzero(pivots <= TINY).max(initial=0)
    errors[:unsure] += values[:unsure]
    if values[:unsure].sum() > EPSILON:
        raise UnconvergedError("its parts are linked by probabilities below 1e-308")
    return Solution(values, errors, METHOD)


def _panels(rates: Rates) -> Iterator[_Panel]:
    size, left, entered = rates.shape[0], sources(rates), rates.indices
    earlier, later = np.minimum(left, entered), np.maximum(left, entered)
    _check_room(earlier, later, size)
    order = np.argsort(later)
    first_edge = np.searchsorted(later[order], np.arange(size + 1))
    front, matrix = np.zeros(0, dtype=np.intp), np.zeros((0, 0))
    for end in range(size, 1, -_PANEL):
        start = max(end - _PANEL, 1)
        edges = order[first_edge[start] : first_edge[end]]
        wider = np.unique(np.concatenate([front, earlier[edges], np.arange(start, end)]))
        if len(wider) > len(front):
            places, grown = np.searchsorted(wider, front), np.zeros((len(wider), len(wider)))
            grown[np.ix_(places, places)] = matrix
            front, matrix = wider, grown
        cells = np.searchsorted(front, left[edges]), np.searchsorted(front, entered[edges])
        np.add.at(matrix, cells, rates.data[edges])
        kept = len(front) - (end - start)
        yield _Panel(front, *_eliminate(matrix, kept))
        front, matrix = front[:kept], matrix[:kept, :kept]


def _check_room(earlier: Indices, later: Indices, size: int) -> None:
    """Refuses an elimination whose front would be too wide.

    A state is in the front from its last neighbour's turn until its own.
    """
    joins = np.arange(size)
    np.maximum.at(joins, earlier, later)
    widths = np.cumsum(1 - np.bincount(joins, minlength=size))
    if widths.max() > _WIDEST_FRONT or widths.sum() + size * _PANEL > _MOST_ENTRIES:
        raise UnconvergedError(f"{METHOD} would need too much memory")


def _eliminate(matrix: Matrix, kept: int) -> tuple[Matrix, Vector]:
    """Censor all but the first `kept` states, in place. Return their rates in, and their pivots."""
    rows, columns = matrix[kept:], matrix[:, kept:].T.copy()
    pivots = np.empty(len(rows))
    for i in reversed(range(len(rows))):
        k = kept + i
        rows[i, :k] += columns[i + 1 :, k] @ rows[i + 1 :, :k]
        columns[i, :k] += rows[i + 1 :, k] @ columns[i + 1 :, :k]
        pivots[i] = max(rows[i, :k].sum(), TINY)
        rows[i, :k] /= pivots[i]
    for top in range(0, kept, _STRIPE):
        stripe = slice(top, min(top + _STRIPE, kept))
        matrix[stripe, :kept] += columns[:, stripe].T @ rows[:, :kept]
    return columns, pivots


def _substitute(panels: list[_Panel], size: int) -> Vector:
    """Balance each state against those before it. Exponents are kept apart, so none overflows."""
    mantissas, exponents = np.zeros(size), np.zeros(size, dtype=np.int32)
    mantissas[0] = 1.0
    for panel in panels:
        for i, pivot in enumerate(panel.pivots):
            k = len(panel.front) - len(panel.pivots) + i
            state, before = panel.front[k], panel.front[:k]
            flows, scales = mantissas[before] * panel.entering[i, :k], exponents[before]
            if flows.any():
                largest = scales[flows > 0].max()
                inflow, above = math.frexp(np.ldexp(flows, scales - largest).sum())
                outflow, below = math.frexp(pivot)
                mantissas[state], carry = math.frexp(inflow / outflow)
                exponents[state] = largest + above - below + carry
    values: Vector = np.ldexp(mantissas, exponents - exponents.max())
    return values / float(values.sum())
