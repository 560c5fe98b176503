"""A state space that is explored only where someone asks: for simulation, and for bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.expressions import Expr
from sysml2ram.model.network import Network
from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.construction import checked_chain
from sysml2ram.statespace.expansion import Expander
from sysml2ram.statespace.explorer import EdgeList
from sysml2ram.statespace.graph import Finding, Graph, Key, Numbers
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.memory import check_memory
from sysml2ram.statespace.symmetry import Symmetry


class OnTheFlyGraph:
    def __init__(self, network: Network) -> None:
        if network.kind != "ctmc" or network.initial:
            message = "Simulation and bounds need a ctmc with one initial state."
            raise InputError(Problem(message, "Ask your question with check."))
        self._network, self._fixed = network, network.mapped(network.fix)
        self._expander = Expander(self._fixed)
        self._index = StateIndex(self._expander.layout.words)
        self._index.number(self._expander.layout.initial())
        self._lists: dict[Key, EdgeList] = {}
        self._findings: dict[object, Finding] = {}
        self._vanishing: list[Numbers] = []
        self._edges = 0

    @property
    def size(self) -> int:
        return self._index.size

    def holds(self, condition: Expr, states: Numbers) -> Mask:
        frame = self._expander.layout.frame(self._index.states[:, states])
        return frame.column(self._network.fix(condition))

    def expand(self, states: Numbers) -> tuple[Mask, Numbers, Numbers, Vector, Numbers]:
        """Which are vanishing; then for each edge its position in `states`, its target, its weight
        and the number of its command."""
        vanishing, steps = self._expander.expand(self._index.states[:, states], 0)
        self._vanishing.append(states[vanishing])
        empty = np.zeros(0, dtype=np.int32)
        rows, weights, commands = [empty], [np.zeros(0)], [empty]
        successors = [self._index.states[:, :0], *(each.successors for each in steps)]
        targets, start = self._index.number(np.hstack(successors)), 0
        for each in steps:
            own = targets[start : start + len(each.rows)]
            placed = replace(each, rows=states[each.rows].astype(np.intp))
            self._lists.setdefault(each.key, EdgeList()).add(placed, 0, own)
            rows.append(each.rows.astype(np.int32))
            weights.append(np.broadcast_to(each.weights, len(own)))
            commands.append(np.full(len(own), each.key[0], dtype=np.int32))
            start += len(own)
        self._edges += start
        check_memory(self.size, len(self._index.states), self._edges)
        for key, finding in self._expander.findings.items():
            if key not in self._findings:
                self._findings[key] = replace(finding, state=int(states[finding.state]))
        if any(finding.fatal for finding in self._findings.values()):
            self.chain()  # which refuses it, and says why
        return (
            vanishing,
            np.concatenate(rows),
            targets,
            np.concatenate(weights),
            np.concatenate(commands),
        )

    def chain(self) -> Chain:
        """All that is known so far. A state that was not expanded has no way out."""
        vanishing = np.zeros(self.size, dtype=bool)
        vanishing[np.concatenate(self._vanishing)] = True
        edges = [self._lists[key].edges(self._fixed, key) for key in sorted(self._lists)]
        layout, findings = self._expander.layout, tuple(self._findings.values())
        graph = Graph(
            self._fixed, layout, self._index.states, 1, vanishing, edges, findings, Symmetry()
        )
        return checked_chain(self._network, graph)
