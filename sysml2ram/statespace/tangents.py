"""The derivative of a chain with respect to some of its constants.

The weights are differentiated as expressions. The removal of zero-time states only adds, multiplies
and divides, so an imaginary part carries their derivatives through it exactly (Squire and Trapp,
1998).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sysml2ram.arrays import SparseMatrix, Vector
from sysml2ram.language.derivatives import derivative
from sysml2ram.language.expressions import ONE, ZERO, Expr, symbols, total
from sysml2ram.model.network import Command
from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.graph import TOGETHER, Edges

_STEP = 2.0**-100


class NoTangentError(Exception):
    """With the reason, as a clause."""


@dataclass(frozen=True)
class Tangent:
    rates: SparseMatrix
    initial: Vector
    handover: SparseMatrix


class Tangents:
    """The derivatives of one chain. Each costs only as much as the edges that it changes."""

    def __init__(self, chain: Chain) -> None:
        self._chain, network = chain, chain.network
        self._places = {name: place for place, name in enumerate(network.constants)}
        self._dependents = defaultdict[str, list[str]](list)
        for name, definition in network.constants.items():
            for each in symbols(definition):
                self._dependents[each].append(name)
        self._commands = defaultdict[str, list[int]](list)  # by a name in their weights
        for number, command in enumerate(network.commands):
            for name in symbols(*(branch.weight for branch in command.branches)):
                self._commands[name].append(number)
        self._edges = defaultdict[int, list[Edges]](list)  # by command
        for edges in chain.graph.edges:
            self._edges[edges.key[0]].append(edges)
        self._shared = {e.command.action for e in chain.graph.edges if e.key[1] == TOGETHER}
        self._frame = chain.graph.layout.frame(chain.graph.states)

    def by(self, constants: Collection[str]) -> Tangent:
        """The derivative by these constants, on which nothing but weights may depend."""
        chain, slopes = self._chain, self._slopes(constants)
        numbers = sorted({number for name in slopes for number in self._commands.get(name, ())})
        for number in numbers:
            self._check(chain.network.commands[number], slopes)
        own = [edges for n in numbers for edges in self._edges[n] if edges.key[1] != TOGETHER]
        varied = {edges.key: _varied(chain, edges, slopes) for edges in own}
        if all(edges.timed and not edges.command.handover for edges in own):
            # The rates are linear in these, so the other edges add nothing.
            real = (replace(e, weights=e.weights.imag / _STEP) for e in varied.values())
            return Tangent(chain.rates_of(real), np.zeros(chain.size), self._no_handover)
        edges = [varied.get(each.key, each) for each in chain.graph.edges]
        whole = Chain(chain.network, replace(chain.graph, edges=edges))
        return Tangent(_slope(whole.rates), whole.initial.imag / _STEP, _slope(whole.handover))

    @cached_property
    def _no_handover(self) -> SparseMatrix:
        return csr_array(self._chain.handover.shape)

    def _slopes(self, constants: Collection[str]) -> dict[str, Expr]:
        """The derivative of each constant that changes."""
        network, changed = self._chain.network, set[str]()
        waiting = [name for name in constants if name in network.constants]
        while waiting:
            if (name := waiting.pop()) not in changed:
                changed.add(name)
                waiting += self._dependents.get(name, ())
        slopes: dict[str, Expr] = {}
        for name in sorted(changed, key=self._places.__getitem__):
            own = ONE if name in constants else derivative(network.constants[name], slopes)
            slopes[name] = network.fix(own)
        return slopes

    def _check(self, command: Command, slopes: dict[str, Expr]) -> None:
        network = self._chain.network
        for branch in command.branches:
            if (slope := network.fix(derivative(branch.weight, slopes))) == ZERO:
                continue
            if command.action in self._shared:
                raise NoTangentError("it is in an action that several modules share")
            here = self._frame.select(self._frame.where(network.fix(command.guard)))
            change, weight = here.column(slope), here.column(network.fix(branch.weight))
            if not np.isfinite(change).all() or ((weight == 0) & (change != 0)).any():
                raise NoTangentError("at this value a rate or a probability is just zero")


def _slope(matrix: SparseMatrix) -> SparseMatrix:
    slopes = matrix.data.imag / _STEP
    found: SparseMatrix = csr_array((slopes, matrix.indices, matrix.indptr), matrix.shape)
    found.eliminate_zeros()
    return found


def _varied(chain: Chain, edges: Edges, slopes: dict[str, Expr]) -> Edges:
    network, graph = chain.network, chain.graph
    weights = [branch.weight for branch in network.commands[edges.key[0]].branches]
    frame = graph.layout.frame(graph.states[:, edges.sources])

    def relative(weight: Expr) -> Vector:
        slope = frame.column(network.fix(derivative(weight, slopes)))
        return np.asarray(slope / frame.column(network.fix(weight)))

    change = relative(weights[edges.key[1]]) - (0 if edges.timed else relative(total(weights)))
    return replace(edges, weights=edges.weights * (1 + 1j * _STEP * change))
