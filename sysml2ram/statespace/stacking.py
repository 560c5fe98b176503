"""The weights of a small graph at many values of its constants, as a stack of dense matrices."""

from __future__ import annotations

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.language.expressions import Expr, Literal, symbols
from sysml2ram.model.network import Network
from sysml2ram.statespace.graph import Graph


class Stack:
    """Takes networks that differ from the first in their constants, while the graph stays."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self._first, self._graph = network, graph
        self._frame = graph.layout.frame(graph.states)
        weights = dict.fromkeys(b.weight for c in network.commands for b in c.branches)
        self._weights = {weight: [self._column(network, weight)] for weight in weights}
        shape = (*network.all_but_weights(), *(each.violated for each in network.all_checks()))
        self._shape = {each: network.fix(each) for each in shape}
        self._affected: dict[frozenset[str], tuple[list[Expr], list[Expr]]] = {}

    def add(self, network: Network) -> bool:
        if network.commands is not self._first.commands:
            return False
        old, new = self._first.constant_values, network.constant_values
        changed = frozenset(name for name in old if old[name] != new[name])
        if changed not in self._affected:
            self._affected[changed] = (
                [each for each in self._shape if symbols(each) & changed],
                [each for each in self._weights if symbols(each) & changed],
            )
        shape, weights = self._affected[changed]
        if any(network.fix(each) != self._shape[each] for each in shape):
            return False
        columns = {weight: self._column(network, weight) for weight in weights}
        if not all(_same_edges(self._weights[w][0], column) for w, column in columns.items()):
            return False
        for weight, known in self._weights.items():
            known.append(columns.get(weight, known[0]))
        return True

    def matrices(self, count: int) -> np.typing.NDArray[np.float64]:
        """The rate matrices over all states.

        The rows of vanishing states are in proportion to probabilities.
        """
        size = self._frame.size
        stack = np.zeros((count, size, size))
        tables = {
            weight: np.broadcast_to(np.array(known).reshape(count, -1), (count, size))
            for weight, known in self._weights.items()
        }
        for edges in self._graph.edges:
            branches = self._first.commands[edges.key[0]].branches
            weights = tables[branches[edges.key[1]].weight][:, edges.sources]
            if not edges.timed:
                weights = weights / sum(tables[b.weight][:, edges.sources] for b in branches)
            stack[:, edges.sources, edges.targets] += weights
        return stack

    def _column(self, network: Network, weight: Expr) -> Vector | float:
        fixed = network.fix(weight)
        if isinstance(fixed, Literal) and symbols(weight) <= network.constants.keys():
            return float(fixed.value)
        return self._frame.column(fixed).astype(float)


def _same_edges(old: Vector | float, new: Vector | float) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return old == new or (0 < old < np.inf and 0 < new < np.inf)
    return bool(np.all((old == new) | ((old > 0) & (new > 0) & np.isfinite(old + new))))
