"""Finds the reachable states of a deep, narrow model at once, among all values of its variables.

A queue is explored in as many frontiers as it is long, and each has a fixed cost.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from sysml2ram.model.network import Network
from sysml2ram.statespace.expansion import Expander
from sysml2ram.statespace.layout import Packed

_BATCH = 2**15


def enumerate_reachable(network: Network, start: Packed) -> Packed:
    """The states that one state leads to, each after a state from which it is reached."""
    from scipy.sparse.csgraph import breadth_first_order

    expander = Expander(network)  # whose findings may concern states that are never reached
    layout = expander.layout
    spans = [field.high - field.low + 1 for field in layout.fields.values()]

    def packed(places: np.typing.NDArray[np.integer]) -> Packed:
        states = np.zeros((layout.words, len(places)), dtype=np.int64)
        for name, offsets in zip(layout.fields, np.unravel_index(places, spans), strict=True):
            layout.write(states, name, offsets + layout.fields[name].low)
        return states

    def placed(states: Packed) -> np.typing.NDArray[np.int32]:
        offsets = [states[f.word] >> f.shift & f.mask for f in layout.fields.values()]
        return np.asarray(np.ravel_multi_index(offsets, spans), dtype=np.int32)

    tails, heads = [], []
    for first in range(0, layout.capacity, _BATCH):
        batch = packed(np.arange(first, min(first + _BATCH, layout.capacity)))
        for steps in expander.expand(batch, first)[1]:
            tails.append((steps.rows + first).astype(np.int32))
            heads.append(placed(steps.successors))
    ends = np.concatenate(tails), np.concatenate(heads)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (layout.capacity,) * 2)
    return packed(breadth_first_order(graph, int(placed(start)[0]), return_predecessors=False))
