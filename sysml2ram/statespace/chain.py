"""The continuous-time Markov chain, with the zero-time states removed."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from sysml2ram.arrays import Mask, SparseMatrix, Vector
from sysml2ram.model.network import Network
from sysml2ram.statespace.elimination import Elimination
from sysml2ram.statespace.graph import Edges, Graph
from sysml2ram.statespace.matrices import Triplet, matrix
from sysml2ram.statespace.space import Space


class Chain(Space):
    """The rates between the tangible states of a graph, and what happens on the way."""

    def __init__(self, network: Network, graph: Graph) -> None:
        super().__init__(network, graph)
        self._vanishing = np.flatnonzero(graph.vanishing)
        # A state's position among those of its own kind.
        self.position = np.empty(len(graph.vanishing), dtype=np.int32)
        self.position[self._tangible] = np.arange(self.size)
        self.position[self._vanishing] = np.arange(len(self._vanishing))
        self._elimination = Elimination(*self.matrices(graph.immediate_edges(), timed=False))
        self.outcomes = self._elimination.outcomes()
        timed = [edges for edges in graph.edges if edges.timed]
        self._into_vanishing, rates = self._steps(e for e in timed if not e.command.handover)
        # Where a mission has phases: from each state to those that begin the next.
        handovers = (edges for edges in timed if edges.command.handover)
        self._handed_to_vanishing, self.handover = self._steps(handovers)
        self.loops: Vector = rates.diagonal()  # the rate of steps that end where they began
        self.rates = _off_diagonal(rates, self.loops)
        if graph.vanishing[0]:
            self.initial = np.zeros(self.size, dtype=self.outcomes.dtype)
            first = slice(self.outcomes.indptr[1])
            self.initial[self.outcomes.indices[first]] = self.outcomes.data[first]

    def rates_of(self, edges: Iterable[Edges]) -> SparseMatrix:
        """The rates between different tangible states that these timed edges make."""
        rates = self._steps(edges)[1]
        return _off_diagonal(rates, rates.diagonal())

    def _steps(self, edges: Iterable[Edges]) -> tuple[SparseMatrix, SparseMatrix]:
        """The rates into vanishing states, and those to the tangible ones in which steps end."""
        into, direct = self.matrices(edges, timed=True)
        return into, direct + into @ self.outcomes if into.nnz else direct

    def with_loops(self) -> SparseMatrix:
        """The rates, with those of steps that end where they began on the diagonal."""
        return (
            (self.rates + sparse.diags_array(self.loops)).tocsr()
            if self.loops.any()
            else self.rates
        )

    def entry_rates(self, inside: Mask) -> Vector:
        """From each state outside a set, the rate of entering it."""
        return np.asarray((self.rates @ inside.astype(float)) * ~inside)

    def firing_reward(self, name: str) -> tuple[Vector, float]:
        """What transitions earn per time unit in each state, and in zero time at the start."""
        direct, ahead = self._earnings(name)
        at_start = float(ahead[0]) if self.graph.vanishing[0] else 0.0
        return direct[self._tangible] + self._into_vanishing @ ahead, at_start

    def handover_reward(self, name: str) -> Vector:
        """What transitions earn in zero time when a phase ends in each state."""
        return np.asarray(self._handed_to_vanishing @ self._earnings(name)[1])

    def _earnings(self, name: str) -> tuple[Vector, Vector]:
        direct = np.zeros(len(self.position))
        for edges in self.graph.edges:
            if (amounts := self._earned(edges, name)) is not None:
                np.add.at(direct, edges.sources, edges.weights * amounts)
        return direct, self._elimination.accrued(direct[self._vanishing])

    def firings(
        self, occupancy: Vector, from_start: bool, handed: Vector | None = None
    ) -> dict[str, float]:
        """How often each transition of the model fires, given the time spent in each state.

        `handed` is the probability of each state at the ends of phases.
        """
        arrivals = np.asarray(occupancy @ self._into_vanishing)
        if handed is not None:
            arrivals += handed @ self._handed_to_vanishing
        if from_start and self.graph.vanishing[0]:
            arrivals[0] += 1
        exposure = np.empty(len(self.position))
        exposure[self._tangible] = occupancy
        exposure[self._vanishing] = self._elimination.visits(arrivals)
        counts: dict[str, float] = {}
        for edges in (each for each in self.graph.edges if each.branch.fired):
            count = float((exposure[edges.sources] * edges.weights).sum())
            for name in edges.branch.fired:
                counts[name] = counts.get(name, 0.0) + count
        return counts

    def matrices(self, edges: Iterable[Edges], timed: bool) -> tuple[SparseMatrix, SparseMatrix]:
        """The weights of edges into vanishing states, and of those into tangible ones."""
        height = self.size if timed else len(self._vanishing)
        fleeting: list[Triplet] = []
        lasting: list[Triplet] = []
        for each in edges:
            whole, into = (
                (each.sources, each.targets, each.weights),
                self.graph.vanishing[each.targets],
            )
            if into.any():
                for part, wanted in ((fleeting, into), (lasting, ~into)):
                    part.append((whole[0][wanted], whole[1][wanted], whole[2][wanted]))
            else:
                lasting.append(whole)
        return (
            matrix(fleeting, self.position, (height, len(self._vanishing))),
            matrix(lasting, self.position, (height, self.size)),
        )


def _off_diagonal(rates: SparseMatrix, loops: Vector) -> SparseMatrix:
    if loops.any():
        rates = rates - sparse.diags_array(loops, format="csr")
    rates.eliminate_zeros()
    rates.sort_indices()
    return rates
