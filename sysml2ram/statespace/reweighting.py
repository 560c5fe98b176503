"""Explore once, rate many times: new weights on a graph that is known."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from sysml2ram.model.network import Network
from sysml2ram.statespace.expansion import Expander
from sysml2ram.statespace.explorer import EdgeList, next_batch_size
from sysml2ram.statespace.graph import Graph, Key
from sysml2ram.statespace.successors import Successors


def reweighted(graph: Graph, network: Network) -> Graph | None:
    """The graph for another network, or None if its states or edges might not be the same.

    The commands that changed are fired again on the known states, and must lead where they led.
    """
    old = graph.network
    same_frame = (old.variables, old.initial, old.halt) == (
        network.variables,
        network.initial,
        network.halt,
    )
    if network.kind == "csg" or not same_frame or len(old.commands) != len(network.commands):
        return None
    changed = {n for n, command in enumerate(network.commands) if command != old.commands[n]}
    if not changed and old.checks == network.checks:
        return replace(graph, network=network)
    expander = Expander(network)
    successors = Successors(network, graph.layout, graph.symmetry)
    moves = [m for m in expander.moves if any(n in changed for module in m for n in module)]
    again = {n for move in moves for module in move for n in module}
    known = {e.key: e for e in graph.edges if e.key[0] in again or not e.timed}
    lists, seen = {key: EdgeList() for key in known}, Counter[Key]()
    first, size = 0, 1024
    while first < graph.states.shape[1]:
        batch = graph.states[:, first : first + size]
        vanishing, steps = expander.expand(batch, first, moves)
        if not np.array_equal(vanishing, graph.vanishing[first : first + size]):
            return None
        reached = [graph.states[:, :0]]
        for each in steps:
            if each.key not in known:
                return None
            span = slice(seen[each.key], seen[each.key] + len(each.rows))
            sources, targets = known[each.key].sources[span], known[each.key].targets[span]
            if not np.array_equal(sources, each.rows + first):
                return None
            reached.append(graph.states[:, targets])
            lists[each.key].add(each, first, targets)
            seen[each.key] += len(each.rows)
        if steps:
            states, places = successors.of(batch, steps)
            if not np.array_equal(np.concatenate(reached, axis=1), states[:, places]):
                return None
        first, size = first + len(vanishing), next_batch_size(len(vanishing), steps)
    findings = tuple(expander.findings.values())
    if any(each.fatal for each in findings) or any(
        seen[k] < len(e.sources) for k, e in known.items()
    ):
        return None
    edges = [lists[e.key].edges(network, e.key) if seen[e.key] else e for e in graph.edges]
    return replace(graph, network=network, edges=edges, findings=graph.findings or findings)
