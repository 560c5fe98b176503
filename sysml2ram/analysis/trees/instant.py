"""A tree at one time, or in the long run: the chances of its leaves, and what follows from them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from sysml2ram.analysis.trees.dependence import Dependent, Group
from sysml2ram.analysis.trees.static import Structure
from sysml2ram.arrays import Vector
from sysml2ram.results.fault_tree import EventImportance


class Instant:
    """The cases of the group that has most are worked one by one, and the others in the diagram."""

    def __init__(
        self,
        independent: Mapping[str, Vector],
        groups: Sequence[Group],
        structure: Callable[[Sequence[Group]], Structure],
    ) -> None:
        """`structure` gives one whose probabilities allow for the dependence within some groups."""
        listed = (each for each in groups if isinstance(each, Dependent))
        first = max(listed, key=lambda each: len(each.weights), default=Dependent({}, np.ones(1)))
        self._weights, self._others = first.weights, [each for each in groups if each is not first]
        self._group_of = {name: n for n, group in enumerate(self._others) for name in group.names}
        found = {**independent, **{n: self._others[i].chance(n) for n, i in self._group_of.items()}}
        found |= {name: np.array([~p, p], dtype=float) for name, p in first.patterns.items()}
        self._leaves = {n: np.broadcast_to(v, (2, len(first.weights))) for n, v in found.items()}
        self._structure = structure([group for group in self._others if len(group.names) > 1])

    @cached_property
    def top(self) -> Vector:
        """The probabilities that the top event does not hold, and that it does."""
        return self._structure.chance(self._leaves, len(self._weights)) @ self._weights

    def probabilities(self) -> dict[str, float]:
        return {name: float(each[1] @ self._weights) for name, each in self._leaves.items()}

    def importance(self) -> list[EventImportance]:
        return self._structure.importance(self._leaves, self._weights)

    def all_occur(self, names: Sequence[str]) -> float:
        together, alone = defaultdict[int, list[str]](list), list[str]()
        for name in names:
            (together[self._group_of[name]] if name in self._group_of else alone).append(name)
        chance = float(math.prod((self._leaves[n][1] for n in alone), start=self._weights).sum())
        return chance * math.prod(self._others[n].all_hold(own) for n, own in together.items())
