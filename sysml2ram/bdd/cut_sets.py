"""Minimal cut sets as zero-suppressed diagrams, which are counted and never written out in full.

A cut set makes the function true while all other variables are false, so it has no negated ones.
"""

from __future__ import annotations

import heapq
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import TypeAlias

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from sysml2ram.arrays import Vector
from sysml2ram.bdd.arrays import Diagram, exported
from sysml2ram.bdd.building import WHOLE, Module, cache_size, within

_IMPOSSIBLE = -1e4  # stands for the logarithm of 0

_Pending: TypeAlias = tuple[tuple[int, int], ...]  # modules, and the node reached in each


class CutSets:
    def __init__(self, modules: Sequence[Module], max_nodes: int) -> None:
        self._inputs = {module.key: module.inputs for module in modules}
        with within(max_nodes, "Raise --max-nodes, or give --only probability."):
            self._sets = {
                m.key: (_of_monotone if m.monotone else _of_any)(m, max_nodes) for m in modules
            }

    def count(self) -> int:
        counts: dict[int, int] = {}
        for key, sets in self._sets.items():
            below = np.zeros(len(sets.level), dtype=object)
            below[1] = 1
            for level, nodes in sets.levels():
                choices = counts.get(self._inputs[key][level], 1)
                below[nodes] = below[sets.low[nodes]] + choices * below[sets.high[nodes]]
            counts[key] = int(below[sets.root])
        return counts[WHOLE]

    def most_probable_first(self, probabilities: Mapping[int, float]) -> Iterator[list[int]]:
        """The minimal cut sets, in order of falling probability.

        Each follows the best branches and queues the others (Lawler, 1972).
        """
        logs = {key: np.log(p) if p else _IMPOSSIBLE for key, p in probabilities.items()}
        best: dict[int, Vector] = {}
        for key, sets in self._sets.items():
            best[key] = own = np.zeros(len(sets.level))
            own[0] = -np.inf
            for level, nodes in sets.levels():
                taken = logs[self._inputs[key][level]] + own[sets.high[nodes]]
                own[nodes] = np.maximum(own[sets.low[nodes]], taken)
            logs[key] = own[sets.root]
        ties = count()
        queue: list[tuple[float, int, tuple[int, ...], _Pending]] = []

        def offer(loss: float, chosen: tuple[int, ...], pending: _Pending) -> None:
            if loss < np.inf:
                heapq.heappush(queue, (loss, next(ties), chosen, pending))

        offer(-logs[WHOLE], (), ((WHOLE, self._sets[WHOLE].root),))
        while queue:
            loss, _, chosen, pending = heapq.heappop(queue)
            while pending:
                (key, node), pending = pending[-1], pending[:-1]
                if node == 1:
                    continue
                sets = self._sets[key]
                variable = self._inputs[key][sets.level[node]]
                inner = ((variable, self._sets[variable].root),) if variable in self._sets else ()
                without = chosen, (*pending, (key, sets.low[node]))
                taking = (
                    chosen if inner else (*chosen, variable),
                    (*pending, (key, sets.high[node]), *inner),
                )
                gain = logs[variable] + best[key][sets.high[node]] - best[key][sets.low[node]]
                (chosen, pending), other = (taking, without) if gain >= 0 else (without, taking)
                offer(loss + abs(gain), *other)
            yield list(chosen)


def _of_monotone(module: Module, max_nodes: int) -> Diagram:
    """The minimal cut sets of a monotone module (Coudert, 1992).

    A node's are its low branch's, and its high branch's that are not among those.
    """
    diagram = module.diagram
    store = ZBDDManager(max_nodes, cache_size(min(max_nodes, 8 * len(diagram.level))), 1)
    store.add_vars(len(module.inputs))
    sets = [store.empty(), store.base()]
    variables = [store.singleton(level) for level in range(len(module.inputs))]
    for level, high, low in _nodes(diagram):
        sets.append(variables[level].make_node(sets[high] - sets[low], sets[low]))
    return exported(sets[diagram.root])


def _of_any(module: Module, max_nodes: int) -> Diagram:
    """The minimal cut sets of any module (Rauzy, 1993).

    It works without OxiDD, which has no operator that removes supersets.
    """
    bottom = len(module.inputs)
    rows, numbers = [(bottom, 0, 0), (bottom, 1, 1)], dict[tuple[int, int, int], int]()
    known: dict[int, int] = {}

    def node(level: int, high: int, low: int) -> int:
        if high and (row := (level, high, low)) not in numbers:
            if len(rows) + len(known) > max_nodes:
                raise DDMemoryError
            numbers[row] = len(rows)
            rows.append(row)
        return numbers[level, high, low] if high else low

    def without(sets: int, others: int) -> int:
        """Those of `sets` that contain none of `others`."""
        if not sets or others in (1, sets):
            return 0
        if not others or sets == 1:
            return sets
        if (key := sets << 32 | others) not in known:
            (level, high, low), (other, with_it, rest) = rows[sets], rows[others]
            if level > other:
                known[key] = without(sets, rest)
            elif level < other:
                known[key] = node(level, without(high, others), without(low, others))
            else:
                known[key] = node(level, without(without(high, with_it), rest), without(low, rest))
        return known[key]

    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 2 * bottom))
    minimal = [0, 1]
    for level, high, low in _nodes(module.diagram):
        minimal.append(node(level, without(minimal[high], minimal[low]), minimal[low]))
    levels, highs, lows = np.array(rows).T
    order = np.argsort(-levels, kind="stable")
    place = np.argsort(order)
    root = int(place[minimal[module.diagram.root]])
    return Diagram(
        np.append([-1, -1], levels[order[2:]]), place[highs[order]], place[lows[order]], root
    )


def _nodes(diagram: Diagram) -> Iterator[tuple[int, int, int]]:
    return zip(
        *(each[2:].tolist() for each in (diagram.level, diagram.high, diagram.low)), strict=True
    )
