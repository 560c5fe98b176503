"""The derivative of a chain with respect to some of its constants.

The weights are differentiated as expressions. The removal of zero-time states only adds, multiplies
and divides, so an imaginary part carries their derivatives through it exactly (Squire and Trapp,
1998).
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from sysml2ram.arrays import SparseMatrix, Vector
from sysml2ram.language.derivatives import derivative
from sysml2ram.language.expressions import ONE, ZERO, Expr, symbols, total
from sysml2ram.model.network import Network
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


def tangent(chain: Chain, constants: Collection[str]) -> Tangent:
    """The derivative by these constants, on which nothing but weights may depend."""
    network = chain.network
    slopes = _slopes(network, constants)
    _check_commands(chain, slopes)
    edges = [_varied(chain, each, slopes) for each in chain.graph.edges]
    varied = Chain(network, replace(chain.graph, edges=edges))
    rates, handover = map(_slope, (varied.rates, varied.handover))
    return Tangent(rates, varied.initial.imag / _STEP, handover)


def _slope(matrix: SparseMatrix) -> SparseMatrix:
    slopes = matrix.data.imag / _STEP
    found: SparseMatrix = csr_array((slopes, matrix.indices, matrix.indptr), matrix.shape)
    found.eliminate_zeros()
    return found


def _slopes(network: Network, constants: Collection[str]) -> dict[str, Expr]:
    slopes: dict[str, Expr] = {}
    for name, definition in network.constants.items():
        if name in constants:
            slopes[name] = ONE
        elif not symbols(definition).isdisjoint(slopes):
            slopes[name] = network.fix(derivative(definition, slopes))
    return slopes


def _check_commands(chain: Chain, slopes: dict[str, Expr]) -> None:
    network, graph = chain.network, chain.graph
    frame = graph.layout.frame(graph.states)
    shared = {each.command.action for each in graph.edges if each.key[1] == TOGETHER}
    for command in network.commands:
        for branch in command.branches:
            if (slope := network.fix(derivative(branch.weight, slopes))) == ZERO:
                continue
            if command.action in shared:
                raise NoTangentError("it is in an action that several modules share")
            here = frame.select(frame.where(network.fix(command.guard)))
            change, weight = here.column(slope), here.column(network.fix(branch.weight))
            if not np.isfinite(change).all() or ((weight == 0) & (change != 0)).any():
                raise NoTangentError("at this value a rate or a probability is just zero")


def _varied(chain: Chain, edges: Edges, slopes: dict[str, Expr]) -> Edges:
    network, graph = chain.network, chain.graph
    weights = [branch.weight for branch in network.commands[edges.key[0]].branches]
    if edges.key[1] == TOGETHER or symbols(*weights).isdisjoint(slopes):
        return edges
    frame = graph.layout.frame(graph.states[:, edges.sources])

    def relative(weight: Expr) -> Vector:
        slope = frame.column(network.fix(derivative(weight, slopes)))
        return np.asarray(slope / frame.column(network.fix(weight)))

    change = relative(weights[edges.key[1]]) - (0 if edges.timed else relative(total(weights)))
    return replace(edges, weights=edges.weights * (1 + 1j * _STEP * change))
