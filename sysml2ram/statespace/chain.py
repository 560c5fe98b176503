"""The Markov chain, and the model's quantities as vectors over its states."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import Expr
from sysml2ram.model.network import Network
from sysml2ram.statespace.elimination import Elimination, Matrix
from sysml2ram.statespace.graph import Edges, Graph, Vector


class Chain:
    """Its states are the graph's tangible ones, in the same order."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self.network, self.graph = network, graph
        self.warnings: tuple[Problem, ...] = ()
        vanishing = graph.vanishing
        self._tangible, self._vanishing = np.flatnonzero(~vanishing), np.flatnonzero(vanishing)
        self.size = len(self._tangible)
        self.states = graph.states[:, self._tangible]
        # A state's position among those of its own kind.
        self.position = np.empty(len(vanishing), dtype=np.int32)
        self.position[self._tangible] = np.arange(self.size)
        self.position[self._vanishing] = np.arange(len(self._vanishing))
        self._elimination = Elimination(*self.matrices(graph.immediate_edges(), timed=False))
        self.outcomes = self._elimination.outcomes()
        self._into_vanishing, rates = self.matrices((e for e in graph.edges if e.timed), timed=True)
        if self._into_vanishing.nnz:
            rates = rates + self._into_vanishing @ self.outcomes
        self.rates = _off_diagonal(rates)
        self.initial: Vector = np.zeros(self.size)
        if vanishing[0]:
            self.initial += self.outcomes[[0]].toarray()[0]
        else:
            self.initial[0] = 1

    def evaluate(self, expression: Expr) -> Column:
        return self.graph.layout.frame(self.states).column(self.network.fix(expression))

    def describe(self, state: int) -> str:
        return self.graph.describe(int(self._tangible[state]))

    def label(self, name: str) -> NDArray[np.bool_]:
        return self.evaluate(self.network.labels[name])

    def state_reward(self, name: str) -> Vector:
        return _finite(name, self.evaluate(self.network.rewards[name]).astype(float))

    def firing_reward(self, name: str) -> tuple[Vector, float]:
        """What transitions earn per time unit in each state, and in zero time at the start."""

        def earned(edges: Edges) -> Vector | None:
            if name not in edges.branch.rewards:
                return None
            frame = self.graph.layout.frame(self.graph.states[:, edges.sources])
            return _finite(name, frame.column(edges.branch.rewards[name]).astype(float))

        return self._accrual(earned)

    def firings(self, occupancy: Vector, from_start: bool) -> dict[str, float]:
        """How often each transition of the model fires, given the time spent in each state."""
        arrivals = np.asarray(occupancy @ self._into_vanishing)
        if from_start and self.graph.vanishing[0]:
            arrivals[0] += 1
        exposure = np.empty(len(self.position))
        exposure[self._tangible] = occupancy
        exposure[self._vanishing] = self._elimination.visits(arrivals)
        counts: dict[str, float] = {}
        for edges in self.graph.edges:
            count = float((exposure[edges.sources] * edges.weights).sum())
            for name in edges.branch.fired:
                counts[name] = counts.get(name, 0.0) + count
        return counts

    def matrices(self, edges: Iterable[Edges], timed: bool) -> tuple[Matrix, Matrix]:
        """The weights of edges into vanishing states, and of those into tangible ones."""
        height = self.size if timed else len(self._vanishing)
        parts: tuple[list[_Triplet], list[_Triplet]] = ([], [])
        for each in edges:
            rows, columns = self.position[each.sources], self.position[each.targets]
            fleeting = self.graph.vanishing[each.targets]
            if fleeting.any():
                for part, wanted in zip(parts, (fleeting, ~fleeting), strict=True):
                    part.append((rows[wanted], columns[wanted], each.weights[wanted]))
            else:
                parts[1].append((rows, columns, each.weights))
        return _matrix(parts[0], (height, len(self._vanishing))), _matrix(
            parts[1], (height, self.size)
        )

    def _accrual(self, earned: Callable[[Edges], Vector | None]) -> tuple[Vector, float]:
        direct = np.zeros(len(self.position))
        for edges in self.graph.edges:
            if (amounts := earned(edges)) is not None:
                direct[edges.sources] += edges.weights * amounts  # a branch leaves a state once
        ahead = self._elimination.accrued(direct[self._vanishing])
        at_start = float(ahead[0]) if self.graph.vanishing[0] else 0.0
        return direct[self._tangible] + self._into_vanishing @ ahead, at_start


_Triplet = tuple[NDArray[np.int32], NDArray[np.int32], Vector]


def _matrix(parts: list[_Triplet], shape: tuple[int, int]) -> Matrix:
    if not parts:
        return sparse.csr_array(shape)
    rows, columns, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
    parts.clear()
    return sparse.csr_array((weights, (rows, columns)), shape)


def _off_diagonal(rates: Matrix) -> Matrix:
    rows = np.repeat(np.arange(rates.shape[0], dtype=np.int32), np.diff(rates.indptr))
    rates.data[rows == rates.indices] = 0
    rates.eliminate_zeros()
    rates.sort_indices()
    return rates


def _finite(reward: str, values: Vector) -> Vector:
    if not np.isfinite(values).all():
        raise InputError(
            Problem(
                f"The reward '{reward}' has no finite value in some configuration.",
                "Look for a division by a variable that can be zero.",
            )
        )
    return values
