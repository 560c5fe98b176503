"""A Markov decision process, and what its graph alone decides.

The algorithms are those of Baier and Katoen, Principles of Model Checking, section 10.6.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from sysml2ram.arrays import Indices, Mask, Matrix
from sysml2ram.solvers.rates import Rates, sources


@dataclass(frozen=True)
class Choices:
    steps: Rates  # a row of probabilities for each choice
    owners: Indices  # the state of each choice, ascending; every state has one

    @property
    def size(self) -> int:
        return int(self.steps.shape[1])

    @cached_property
    def firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    @cached_property
    def _into(self) -> Rates:
        return self.steps.T.tocsr()

    def best(self, values: Matrix, maximise: bool) -> Matrix:
        """For each state, from the values of its choices."""
        if len(self.owners) == self.size:
            return values
        return np.asarray((np.maximum if maximise else np.minimum).reduceat(values, self.firsts))

    def staying_in(self, states: Mask) -> Mask:
        """The choices of these states that cannot lead outside them."""
        return np.asarray(states[self.owners] & (self.steps @ (~states).astype(float) == 0))

    def attractor(self, target: Mask, allowed: Mask) -> tuple[Mask, Indices]:
        """The states from which allowed choices can lead to the target, and a choice that leads
        nearer for each; -1 elsewhere and in the target."""
        # One search through a graph whose nodes are a root, the states and the choices.
        size, into, kept = self.size, self._into, np.flatnonzero(allowed)
        seeds, usable = np.flatnonzero(target), allowed[self._into.indices]
        tails = np.concatenate([0 * seeds, 1 + sources(into)[usable], 1 + size + kept])
        heads = np.concatenate([1 + seeds, 1 + size + into.indices[usable], 1 + self.owners[kept]])
        nodes = 1 + size + len(allowed)
        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        parents = csgraph.breadth_first_order(graph, 0)[1][1 : 1 + size]
        return parents >= 0, np.maximum(parents - 1 - size, -1).astype(np.intp)

    def can_reach(self, through: Mask, target: Mask) -> Mask:
        return self.attractor(target, through[self.owners])[0]

    def cannot_avoid(self, through: Mask, target: Mask, allowed: Mask | None = None) -> Mask:
        """Where every policy of allowed choices has some chance of reaching the target."""
        safe = np.ones(len(self.owners), dtype=bool) if allowed is None else allowed.copy()
        left = np.bincount(self.owners[safe], minlength=self.size)
        caught = target | (through & (left == 0))
        frontier = np.flatnonzero(caught)
        while len(frontier):
            risky = np.unique(self._into[frontier].indices)
            risky = risky[safe[risky]]
            safe[risky] = False
            states, lost = np.unique(self.owners[risky], return_counts=True)
            left[states] -= lost
            frontier = states[(left[states] == 0) & through[states] & ~caught[states]]
            caught[frontier] = True
        return np.asarray(caught)

    def can_ensure(self, through: Mask, target: Mask) -> Mask:
        """Where some policy reaches the target with probability 1."""
        hopeful = self.can_reach(through, target)
        while True:
            hopeful &= ~self.cannot_avoid(~target, ~hopeful)
            narrower = self.attractor(target, self.staying_in(hopeful) & through[self.owners])[0]
            if (narrower == hopeful).all():
                return hopeful
            hopeful = narrower

    def must_reach(self, through: Mask, target: Mask) -> Mask:
        """Where every policy reaches the target with probability 1."""
        return ~self.can_reach(through & ~target, ~self.cannot_avoid(through, target))

    def in_end_components(self) -> Mask:
        """The choices that some policy takes again and again for ever."""
        kept, choice = np.ones(len(self.owners), dtype=bool), sources(self.steps)
        tails, heads = self.owners[choice], self.steps.indices
        while True:
            live = kept[choice]
            graph = csr_array(
                (np.ones(live.sum()), (tails[live], heads[live])), shape=(self.size,) * 2
            )
            component = csgraph.connected_components(graph, connection="strong")[1]
            leaving = choice[live & (component[tails] != component[heads])]
            if not len(leaving):
                return kept
            kept[leaving] = False
            everywhere = np.ones(self.size, dtype=bool)
            kept &= self.staying_in(~self.cannot_avoid(everywhere, ~everywhere, kept))
