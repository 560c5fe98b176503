"""The order of failures at one instant that makes a dynamic module fail soonest, or latest.

The aim is the chance of failing before an exponential deadline. Nothing is repaired, so the graph
has no cycle, and backward induction finds the best decision in each state.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.model.system import FAILED
from sysml2ram.statespace.graph import Edges, Graph


def in_order(graph: Graph, deadline: float, soonest: bool) -> tuple[Graph, float]:
    """The graph with one decision left in each state, and its probability of failing in time.

    That time is exponentially distributed, with the mean `deadline`.
    """
    size, width = len(graph.vanishing), len(graph.network.commands) + 1
    failed = graph.layout.frame(graph.states).column(graph.network.labels[FAILED])
    if not graph.edges:
        return graph, float(failed[0])
    keys = [
        e.sources.astype(np.intp) * width + (e.key[0] + 1 if e.command.decision else 0)
        for e in graph.edges
    ]
    codes, rows = np.unique(np.concatenate(keys), return_inverse=True)
    weights = np.concatenate([each.weights for each in graph.edges])
    targets = np.concatenate([each.targets for each in graph.edges])
    states, firsts, owners = np.unique(codes // width, return_index=True, return_inverse=True)
    totals = np.bincount(rows, weights) + ~graph.vanishing[states[owners]] / deadline
    steps = diags_array(1 / totals) @ csr_array((weights, (rows, targets)), (len(codes), size))
    values, pick = failed.astype(float), np.maximum if soonest else np.minimum
    for _ in range(size):
        before, worth = values.copy(), steps @ values
        values[states] = pick.reduceat(worth, firsts)
        if np.array_equal(values, before):
            break
    best = np.flatnonzero(worth == values[states[owners]])
    taken = codes[best[np.unique(owners[best], return_index=True)[1]]]

    def kept(edges: Edges, key: np.typing.NDArray[np.intp]) -> Edges:
        some = np.isin(key, taken)
        sources, targets = edges.sources[some], edges.targets[some]
        return replace(edges, sources=sources, targets=targets, weights=np.ones(len(sources)))

    edges = [
        kept(e, k) if e.command.decision else e for e, k in zip(graph.edges, keys, strict=True)
    ]
    return replace(graph, edges=edges), float(values[0])
