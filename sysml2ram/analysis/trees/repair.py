"""The mean time to the top event of a tree whose events are repaired."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.analysis.trees.systems import system_with
from sysml2ram.calculus.trees.static import repairable_network
from sysml2ram.errors import LimitError
from sysml2ram.language.expressions import Expr, Literal, any_of, apply, both, indicator, total
from sysml2ram.model.fault_tree import COHERENT, DYNAMIC
from sysml2ram.model.network import Network
from sysml2ram.results.report import Method
from sysml2ram.solvers.accuracy import PROMISED
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.subsystems import Subsystems

_FIRST_TRY = 200_000  # states; past that, bounds are often cheaper than the whole chain
_AS_ONE_CHAIN = frozenset({"independence"})  # a count of all events couples them


def mean_time_with_repair(prepared: Prepared, max_states: int) -> tuple[float, Method] | None:
    """The mean time until the top event first occurs, or None if an open order bears on that."""
    tree = prepared.tree
    network, tied, _ = repairable_network(tree, prepared.data)
    if tied:
        return None
    top = network.labels[tree.top]
    if all(gate.kind in COHERENT - DYNAMIC for gate in tree.gates.values()):
        try:
            return _mean_time(prepared, network, top, min(max_states, _FIRST_TRY))
        except LimitError as error:
            refusal = error
        with suppress(LimitError):
            repaired = [name for name in tree.events if prepared.data[name].repair]
            if found := _between_bounds(prepared, network, repaired, max_states):
                return found
        if max_states <= _FIRST_TRY:
            raise refusal
    return _mean_time(prepared, network, top, max_states)


def _between_bounds(
    prepared: Prepared, network: Network, repaired: Sequence[str], max_states: int
) -> tuple[float, Method] | None:
    """The mean time from the states in which few events await repair, once more change nothing.

    It is too short if one event more counts as the top, and too long if no more can occur. The
    second holds since in a coherent tree no event delays the top.
    """
    top, names = network.labels[prepared.tree.top], set(repaired)
    waiting = total(indicator(network.labels[name]) for name in repaired)
    for most in range(2, len(repaired)):
        room = apply("<", waiting, Literal(most))
        commands = tuple(
            replace(each, guard=both(each.guard, room)) if each.name in names else each
            for each in network.commands
        )
        limited = replace(network, commands=commands)
        high, upper = _mean_time(prepared, limited, top, max_states, _AS_ONE_CHAIN)
        if high < math.inf:
            beyond = any_of((top, apply(">", waiting, Literal(most))))
            low, lower = _mean_time(prepared, network, beyond, max_states, _AS_ONE_CHAIN)
            error = abs(high - low) / high + upper.relative_error + lower.relative_error
            if error <= PROMISED:
                method = f"{lower.method}, with bounds for more than {most} events at once"
                return low, Method(lower.computes, method, error)
    return None


def _mean_time(
    prepared: Prepared,
    network: Network,
    target: Expr,
    max_states: int,
    without: frozenset[str] = frozenset(),
) -> tuple[float, Method]:
    system = system_with(prepared, replace(network, labels={prepared.tree.top: target}), (), ())
    plan = Plan(Subsystems(replace(system, without=without), max_states))
    found = plan.accurate(plan.first_passage(target).mean_time())
    states = sum(chain.size for chain in plan.subsystems.chains)
    method = "the graph" if found.value == math.inf else found.method
    return found.value, Method(f"MTTF, {states:,} states", method, found.relative_error)
