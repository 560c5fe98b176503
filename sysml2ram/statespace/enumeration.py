"""Finds the reachable states of a deep, narrow model at once, among all values of its variables.

A queue is explored in as many frontiers as it is long, and each has a fixed cost.
"""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy import sparse

from sysml2ram.statespace.expansion import Expander
from sysml2ram.statespace.layout import Packed

_BATCH = 2**15


def enumerate_reachable(original: Expander, start: Packed) -> Packed:
    """The states that one state leads to, each after a state from which it is reached."""
    from scipy.sparse.csgraph import breadth_first_order

    expander = copy(original)
    expander.findings = {}  # which may concern states that are never reached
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
        if steps := expander.expand(batch, first)[1]:
            tails.append((np.concatenate([each.rows for each in steps]) + first).astype(np.int32))
            heads.append(placed(np.concatenate([each.successors for each in steps], axis=1)))
    ends = np.concatenate(tails), np.concatenate(heads)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (layout.capacity,) * 2)
    return packed(breadth_first_order(graph, int(placed(start)[0]), return_predecessors=False))
