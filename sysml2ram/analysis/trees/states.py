"""Events that are states of a state machine. They depend on one another, so they come together."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sysml2ram import solvers
from sysml2ram.bdd.arrays import Floats
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.expressions import symbols
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import System
from sysml2ram.results.report import Method
from sysml2ram.solvers.accuracy import relative_error
from sysml2ram.solvers.arrays import Mask
from sysml2ram.statespace.symmetry import find_symmetry
from sysml2ram.submodels.build import explore

# From conditions to a system that has them for its queries, with its limit on states.
Machine = Callable[[Sequence[Text]], tuple[System, int]]


class States:
    """A case is one way in which the events can be true and false together."""

    def __init__(self, conditions: Mapping[str, Text], machine: Machine, hours: float) -> None:
        """`hours` is the length of the tree's unit of time."""
        system, max_states = machine(list(conditions.values()))
        network, self._scale = system.network, hours / float(system.time_unit.factor)
        holds = [network.fix(query.expression) for query in system.queries]
        variables = {each.name for each in network.variables}
        fault = "is no condition on states", "Name a state, as in pump.Failed."
        for number, text in enumerate(conditions.values()):
            if len(holds) != len(conditions) or not symbols(holds[number]) <= variables:
                raise InputError(Problem(f"'{text.text}' {fault[0]}.", fault[1], text.location))
        labelled = replace(
            network.mapped(network.fix),
            labels=dict(zip(conditions, holds, strict=True)),
            rewards={},
        )
        self._chain = chain = explore(
            replace(system, condition=""), max_states, None, find_symmetry(labelled, {})
        )
        columns = [chain.evaluate(each) for each in holds]
        for column, text in zip(columns, conditions.values(), strict=True):
            if column.dtype != bool:
                raise InputError(Problem(f"'{text.text}' {fault[0]}.", fault[1], text.location))
        patterns, self._case = np.unique(np.array(columns), axis=1, return_inverse=True)
        self.chances = {
            n: np.array([~p, p], dtype=float) for n, p in zip(conditions, patterns, strict=True)
        }
        self.cases, self.warnings = patterns.shape[1], (*system.warnings, *chain.warnings)

    def weights(self, time: float | None, top: Floats) -> tuple[Floats, Method]:
        """Of each case, at a time or in the long run. `top` is the top event's chance by case."""
        chain, sides = self._chain, (*top, *(each[1] for each in self.chances.values()))
        observed = [side[self._case] for side in sides if side.any()]
        found = (
            solvers.long_run(chain.rates, chain.initial, observed)
            if time is None
            else solvers.transient(chain.rates, chain.initial, time * self._scale, observed)[0]
        )
        method = Method(
            f"the state machine, {chain.size:,} states",
            found.method,
            relative_error(found, observed),
        )
        return np.bincount(self._case, found.values, self.cases).astype(float), method

    def mean_time_to(self, cases: Mask) -> tuple[float, Method]:
        found = solvers.sojourn(self._chain.rates, self._chain.initial, cases[self._case])
        if found is None:
            return math.inf, Method("MTTF", "the graph", 0.0)
        error = relative_error(found, [np.ones(self._chain.size)])
        return float(found.values.sum()) / self._scale, Method("MTTF", found.method, error)
