"""A dynamic module as a Markov chain, up to its failure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from operator import itemgetter

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.trees.ordering import in_order
from sysml2ram.arrays import Vector
from sysml2ram.calculus.trees.dynamic import dynamic_network
from sysml2ram.errors import LimitError, Problem, listing
from sysml2ram.model.fault_tree import EventParameters, FaultTree, Kind
from sysml2ram.model.network import Network
from sysml2ram.model.system import FAILED
from sysml2ram.results.report import Method
from sysml2ram.solvers.accuracy import relative_error
from sysml2ram.statespace import Chain
from sysml2ram.statespace.explorer import explore
from sysml2ram.statespace.graph import Graph
from sysml2ram.statespace.symmetry import find_symmetry


def dynamic_module(
    tree: FaultTree, data: Mapping[str, EventParameters], time: float | None, max_states: int
) -> tuple[DynamicModule, list[Problem]]:
    """The module's chain, and warnings.

    Where the order of failures at one instant matters, the worst order counts.
    """
    network, ties, warnings = dynamic_network(tree, data, backwards=False, pruned=True)
    if not ties:
        return DynamicModule(tree.top, _explored(tree, network, max_states)), warnings
    networks = [network]
    if any(gate.kind is Kind.SPARE for gate in tree.gates.values()):
        networks.append(dynamic_network(tree, data, backwards=True, pruned=True)[0])
    lives = (data[name].phases / rate for name in tree.events if (rate := data[name].rate))
    deadline = time or sum(lives) or 1.0
    graphs = [_explored(tree, each, max_states) for each in networks]
    (worst, most), (best, least) = (
        pick((in_order(each, deadline, pick is max) for each in graphs), key=itemgetter(1))
        for pick in (max, min)
    )
    module = DynamicModule(tree.top, worst)
    if not math.isclose(least, most, rel_tol=1e-9):
        other = DynamicModule(tree.top, best)
        ends = (each.mttf if time is None else each.chance(time)[1, 0] for each in (other, module))
        effect = "MTTF" if time is None else "probability"
        effect += " from {:.6g} to {:.6g}".format(*ends)
        problem = Problem(
            f"{listing(ties)} can fail at one instant, and their order matters: it moves this "
            f"gate's {effect}. The worse is taken.",
            "Let one trigger the next, to state the order.",
            tree.element(tree.top).location,
        )
        warnings.append(problem)
    return module, warnings


def _explored(tree: FaultTree, network: Network, max_states: int) -> Graph:
    try:
        return explore(network, max_states, find_symmetry(network, {}))
    except LimitError as error:
        remedy = "Raise --max-states, or share less between its gates."
        place = tree.element(tree.top).location
        raise LimitError(Problem(error.problems[0].message, remedy, place)) from None


class DynamicModule:
    def __init__(self, name: str, graph: Graph) -> None:
        self.name, self._chain = name, Chain(graph.network, graph)
        self._failed = self._chain.label(FAILED)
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

    def chance(self, time: float) -> Vector:
        """A column with the probabilities of not having failed by the time, and of having."""
        if time == math.inf:
            sides = np.array([~self._failed, self._failed], dtype=float)
            limit = solvers.long_run(self._chain.rates, self._chain.initial, list(sides))
            self._note(limit.method, relative_error(limit, list(sides)))
            return np.asarray(sides @ limit.values)[:, None]
        found = solvers.passage(self._chain.rates, self._chain.initial, self._failed, time)
        self._note(found.method, found.error)
        return np.array([[found.not_reached], [found.reached]])

    def chances(self, times: Vector) -> Vector:
        """The probabilities of not having failed, and of having failed, at each time.

        It steps from each time to the next. A tail that no integral would notice is dropped.
        """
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
