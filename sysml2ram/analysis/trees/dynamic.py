"""A dynamic module as a Markov chain, up to its failure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.results import Method
from sysml2ram.calculus.trees.dynamic import dynamic_network
from sysml2ram.diagrams.arrays import Floats
from sysml2ram.errors import LimitError, Problem
from sysml2ram.model.fault_tree import FaultTree, Odds
from sysml2ram.model.system import FAILED
from sysml2ram.solvers.accuracy import relative_error
from sysml2ram.statespace import Chain, build
from sysml2ram.statespace.symmetry import find_symmetry


class DynamicModule:
    def __init__(
        self, tree: FaultTree, odds: Mapping[str, Odds], backwards: bool, max_states: int
    ) -> None:
        network, self.ties, self.warnings = dynamic_network(tree, odds, backwards, pruned=True)
        self.name = tree.top
        try:
            chain = build(network, max_states, None, find_symmetry(network, {}))
        except LimitError as error:
            place = tree.element(tree.top).location
            raise LimitError(
                Problem(
                    error.problems[0].message,
                    "Raise --max-states, or share less between its gates.",
                    place,
                )
            ) from None
        assert isinstance(chain, Chain)
        self._chain, self._failed = chain, chain.label(FAILED)
        self._methods: dict[str, float] = {}

    @property
    def method(self) -> Method:
        computes = f"the dynamic module '{self.name}', {self._chain.size:,} states"
        return Method(
            computes,
            ", ".join(self._methods) or "the graph",
            max(self._methods.values(), default=0.0),
        )

    @cached_property
    def mttf(self) -> float:
        found = solvers.sojourn(self._chain.rates, self._chain.initial, self._failed)
        if found is None:
            return math.inf
        self._note(found.method, relative_error(found, [np.ones(self._chain.size)]))
        return float(found.values.sum())

    def chance(self, time: float) -> Floats:
        found = solvers.passage(self._chain.rates, self._chain.initial, self._failed, time)
        self._note(found.method, found.error)
        return np.array([[found.not_reached], [found.reached]])

    def chances(self, times: Floats) -> Floats:
        """From each time to the next. A tail that no integral would notice is dropped."""
        rates, spread, now = self._chain.rates, self._chain.initial, 0.0
        sides, found = (
            np.array([~self._failed, self._failed], dtype=float),
            np.empty((2, len(times))),
        )
        for place in np.argsort(times):
            if sides[0] @ spread > 1e-30 and times[place] > now:
                point = solvers.transient(rates, spread, times[place] - now, [sides[0] + 1e-14])[0]
                spread, now = np.where(point.values > 1e-40, point.values, 0), times[place]
            found[:, place] = sides @ spread
        found[0, found[0] <= 1e-30] = 0
        return found

    def _note(self, method: str, error: float) -> None:
        self._methods[method] = max(self._methods.get(method, 0.0), float(error))
