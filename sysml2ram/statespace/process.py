"""A model in discrete time: each state has one or more choices, each a distribution."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from sysml2ram.arrays import Indices, Vector
from sysml2ram.errors import Problem
from sysml2ram.model.network import Network
from sysml2ram.statespace.concurrent import Actions
from sysml2ram.statespace.graph import Graph
from sysml2ram.statespace.space import Space, finite


class Process(Space):
    """A dtmc has one choice in each state. As in PRISM, a state with no step stays where it is."""

    def __init__(self, network: Network, graph: Graph) -> None:
        super().__init__(network, graph)
        edges, stuck = graph.edges, np.flatnonzero(self.deadlocks())
        sources = np.concatenate([*(each.sources for each in edges), stuck])
        targets = np.concatenate([*(each.targets for each in edges), stuck])
        weights = np.concatenate([*(each.weights for each in edges), np.ones(len(stuck))])
        self._rows, self.owners = sources, np.arange(self.size)
        if network.kind != "dtmc":
            self._number_choices(sources, len(stuck))
        # Each enabled command has the weight 1, so this also gives them equal chances in a dtmc.
        self._totals = np.bincount(self._rows, weights)
        entries = (weights / self._totals[self._rows], (self._rows, targets))
        self.steps = sparse.csr_array(entries, shape=(len(self.owners), self.size))
        if len(stuck):
            example = self.describe(stuck[0])
            message = f"No command is enabled in {len(stuck):,} of the states, such as {example}."
            self.warnings = (Problem(message, "The model stays in those for ever."),)

    def firing_reward(self, name: str) -> Vector:
        """What transitions earn, on average, with each choice."""
        earned, start = np.zeros(len(self.owners)), 0
        if self.network.kind == "csg":
            actions = Actions(self.network)
            for each in (each for each in self.network.joint_rewards if each.name == name):
                chosen = ~self.deadlocks()[self.owners]
                for action in each.actions:
                    chosen &= actions.among(action, self.combinations)
                earned[chosen] += finite(name, self.evaluate(each.value)[self.owners[chosen]])
            return earned
        for edges in self.graph.edges:
            rows = self._rows[start : start + len(edges.sources)]
            start += len(rows)
            if (amounts := self._earned(edges, name)) is not None:
                np.add.at(earned, rows, edges.weights * amounts)
        return earned / self._totals

    def _number_choices(self, sources: Indices, stuck: int) -> None:
        """Numbers the choices.

        A choice is a state, a command or shared action, and a combination of commands.
        """
        edges, last = self.graph.edges, np.zeros(stuck, dtype=np.intp)
        moves = np.concatenate([*(np.full(len(e.sources), e.key[0]) for e in edges), last])
        combinations = np.concatenate(
            [*(0 * e.sources if e.choices is None else e.choices for e in edges), last]
        )
        order = np.lexsort((combinations, moves, sources))
        keys = np.stack([sources, moves, combinations])[:, order]
        new = np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0))
        self._rows = np.empty(len(order), dtype=np.intp)
        self._rows[order] = np.cumsum(new) - 1
        self.owners, self.commands, self.combinations = keys[:, new].astype(np.intp)
