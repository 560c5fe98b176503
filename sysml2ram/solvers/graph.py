"""What the transitions alone decide, whatever their rates."""

import numpy as np
from scipy.sparse import csgraph

from sysml2ram import processor
from sysml2ram.arrays import Indices, Mask
from sysml2ram.solvers import kernels
from sysml2ram.solvers.rates import Rates, bordered, sources

_PASSES = 64
_SAMPLE = 200_003  # transitions, which are enough for a median


def closed_classes(rates: Rates) -> Indices:
    """For each state the index of its closed class, or -1 if it is transient."""
    if processor.is_large(rates.nnz):  # most large chains can return to their start
        start = np.arange(rates.shape[0]) == 0
        returning = start.copy()
        kernels.spread_back(kernels.rows_of(rates), returning, _PASSES)
        if returning.all():
            return reachable(rates, start).astype(np.intp) - 1
    count, component = csgraph.connected_components(rates, connection="strong")
    if count == 1:
        return np.zeros(len(component), dtype=np.intp)
    left, entered = component[sources(rates)], component[rates.indices]
    closed = np.ones(count, dtype=bool)
    closed[left[left != entered]] = False
    index: Indices = np.where(closed, np.cumsum(closed) - 1, -1)
    return index[component]


def reachable(rates: Rates, start: Mask) -> Mask:
    """The states that a path leads to from `start`, itself included."""
    if processor.is_large(rates.nnz):
        return kernels.reached(kernels.rows_of(rates), start, np.zeros_like(start))
    seeds = np.flatnonzero(start)
    if len(seeds) == 1:
        found = csgraph.breadth_first_order(rates, int(seeds[0]), return_predecessors=False)
    else:
        rooted = bordered(rates, np.zeros(len(start)), start.astype(np.float64))
        found = csgraph.breadth_first_order(rooted, 0, return_predecessors=False)[1:] - 1
    mask = np.zeros(len(start), dtype=bool)
    mask[found] = True
    return mask


def before(rates: Rates, start: Mask, target: Mask) -> Mask:
    """The states that can be visited from `start` before any state of `target`."""
    if processor.is_large(rates.nnz):
        return kernels.reached(kernels.rows_of(rates), start, target)
    states = ~target
    states[~target] = reachable(rates[states][:, states], start[states])
    return states


def depth(rates: Rates, start: int) -> int:
    """The number of transitions from `start` to the farthest state that it leads to."""
    order, parents = csgraph.breadth_first_order(rates, start)
    state, steps = order[-1], 0
    while state != start:
        state, steps = parents[state], steps + 1
    return steps


def is_narrow(rates: Rates) -> bool:
    """Whether elimination is likely to be cheap, as on a line or a plane grid of states.

    In breadth-first order a typical transition spans about one frontier, and elimination fills in
    a square of that size.
    """
    sample = np.arange(0, rates.nnz, 1 + rates.nnz // _SAMPLE)
    left, entered = np.searchsorted(rates.indptr, sample, "right") - 1, rates.indices[sample]
    spans = np.abs(left - entered)[entered > 0]
    return len(spans) == 0 or bool(np.median(spans) ** 2 <= 4 * rates.shape[0])
