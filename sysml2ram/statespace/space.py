"""The states of an explored model, and the model's quantities as vectors over them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Apply, Expr, Literal, Symbol
from sysml2ram.model.network import Network
from sysml2ram.statespace.graph import Edges, Graph

_BATCH = 2**14  # states, whose columns stay in the processor's cache


class Space:
    """Its states are the graph's tangible ones, in the same order."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self.network, self.graph = network, graph
        self.warnings: tuple[Problem, ...] = ()
        self._tangible = np.flatnonzero(~graph.vanishing)
        self._labels: dict[Expr, Mask] = {}
        self.size = len(self._tangible)
        self.states = graph.states[:, self._tangible]
        # With several initial states, no distribution over them is meant; this one is uniform.
        self.initial: Vector = np.zeros(self.size)
        self.initial[: graph.starts] = 1 / graph.starts

    def frame(self) -> Frame:
        return self.graph.layout.frame(self.states)

    def evaluate(self, expression: Expr) -> Column:
        fixed, frame = self.network.fix(expression), self.graph.layout.frame
        batches = (self.states[:, n : n + _BATCH] for n in range(0, self.size, _BATCH))
        return np.concatenate([frame(batch).column(fixed) for batch in batches])

    def totals(self, conditions: Iterable[Expr], weights: Sequence[Vector]) -> Iterator[Vector]:
        """For each condition, the sum of each weight over the states in which it holds."""
        by_value: dict[str, dict[object, Vector]] = {}
        for condition in conditions:
            match condition:
                case Apply("=", (Symbol(name) as variable, Literal(value))):  # one pass serves all
                    if name not in by_value:
                        low = int((column := self.evaluate(variable).astype(np.intp)).min())
                        sums = np.column_stack([np.bincount(column - low, w) for w in weights])
                        by_value[name] = dict(enumerate(sums, low))
                    yield by_value[name].get(value, np.zeros(len(weights)))
                case _:
                    holds = self.evaluate(condition)
                    yield np.array([each @ holds for each in weights])

    def describe(self, state: int) -> str:
        return self.graph.describe(int(self._tangible[state]))

    def label(self, name: str) -> Mask:
        condition = self.network.labels[name]
        if condition not in self._labels:  # "down" and "failed" are often one condition
            self._labels[condition] = self.evaluate(condition)
        return self._labels[condition].copy()

    def deadlocks(self) -> Mask:
        stuck = np.ones(len(self.graph.vanishing), dtype=bool)
        for edges in self.graph.edges:
            stuck[edges.sources] = False
        return stuck[self._tangible]

    def state_reward(self, name: str) -> Vector:
        return finite(name, self.evaluate(self.network.rewards[name]))

    def _earned(self, edges: Edges, name: str) -> Vector | None:
        """The reward for taking each of the edges, if their branch has one."""
        if name not in edges.branch.rewards:
            return None
        frame = self.graph.layout.frame(self.graph.states[:, edges.sources])
        return finite(name, frame.column(edges.branch.rewards[name]))


def finite(reward: str, values: Column) -> Vector:
    if not np.isfinite(values).all():
        raise InputError(
            Problem(
                f"The reward '{reward}' has no finite value in some configuration.",
                "Look for a division by a variable that can be zero.",
            )
        )
    return values.astype(float)
