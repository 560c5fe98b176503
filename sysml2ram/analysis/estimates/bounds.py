"""Guaranteed bounds from the most probable states.

Whatever lies beyond them is one absorbing state, which counts once as up and once as failed.
"""

from __future__ import annotations

import math

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.estimates.mission import mission_time, with_complements
from sysml2ram.arrays import Mask
from sysml2ram.errors import InputError, Problem
from sysml2ram.model.system import DOWN, FAILED, System
from sysml2ram.results.estimates import Estimates, Span
from sysml2ram.solvers.accuracy import PROMISED
from sysml2ram.solvers.rates import bordered, restricted
from sysml2ram.statespace.on_the_fly import OnTheFlyGraph
from sysml2ram.submodels.build import placed_in

DEFAULT_STATES = 20_000
_GROWTH = 0.2  # of the states so far, in each round


def fallback_states(max_states: int | None) -> int:
    """How many states to use for bounds that nobody asked for: never more than by default."""
    return min(max_states or DEFAULT_STATES, DEFAULT_STATES)


def bounds(system: System, states: int) -> Estimates:
    time = mission_time(system)
    if fitted := [delay.text for delay in system.delays if not delay.law.is_exact]:
        message = f"Phases only approximate '{fitted[0].text}', so no bound would be certain."
        raise InputError(Problem(message, "Give --simulate instead.", fitted[0].location))
    with placed_in(system):
        graph = OnTheFlyGraph(system.network)
        expanded = _most_probable(graph, states)
        chain = graph.chain()
    known = expanded[~chain.graph.vanishing]
    leaving = (chain.rates @ (~known).astype(float))[known]
    rates = bordered(restricted(chain.rates, known), leaving, np.zeros(len(leaving)))
    initial = np.append(chain.initial[~known].sum(), chain.initial[known])
    beyond = np.arange(len(initial)) == 0
    down, failed = (np.append(False, chain.label(name)[known]) for name in (DOWN, FAILED))
    at_end, spent = solvers.transient(rates, initial, time, [1.0 * down, 1.0 * (down | beyond)])
    early, late = (
        solvers.passage(rates, initial, each, time).reached for each in (failed | beyond, failed)
    )
    soonest, latest = (solvers.sojourn(rates, initial, each) for each in (failed | beyond, failed))
    entering = (rates @ failed.astype(float)) * ~failed
    failures, doubt = (float(each @ entering) for each in (spent.values, spent.errors))
    complete = not (leaving.any() or initial[0])
    intervals = with_complements(
        _span(late, early, 1),
        _span(at_end.values @ down, at_end.values @ (down | beyond), 1),
        _span(spent.values @ down, spent.values @ (down | beyond), time),
        time,
    )
    intervals["expected_failures"] = _span(
        max(failures - doubt, 0), failures + doubt if complete else math.inf
    )
    intervals["mttf"] = _span(
        *(math.inf if each is None else each.values.sum() for each in (soonest, latest))
    )
    return Estimates(
        name=system.name,
        file=system.file,
        method="bounds",
        condition=system.condition,
        states=int(known.sum()),
        time_unit=system.time_unit.symbol,
        mission_time=time,
        intervals=intervals,
        confidence=1.0,
        runs=None,
        seed=None,
        warnings=(*system.warnings, *chain.warnings),
    )


def _span(low: float, high: float, most: float = math.inf) -> Span:
    """The interval, widened by the solvers' tolerance."""
    return Span(float(low) * (1 - PROMISED), min(float(high) * (1 + PROMISED), most))


def _most_probable(graph: OnTheFlyGraph, budget: int) -> Mask:
    """Expands the states that the jumps found so far reach most often, and returns their mask."""
    chance, expanded, tangible = np.ones(1), np.zeros(1, dtype=bool), 0
    while (
        tangible < budget
        and len(waiting := np.flatnonzero(~expanded))
        and expanded.sum() < 10 * budget + 10**4
    ):
        count = min(int(_GROWTH * tangible) + 16, budget - tangible, len(waiting))
        best = waiting[np.argpartition(-chance[waiting], count - 1)[:count]].astype(np.int32)
        vanishing, rows, targets, weights, _ = graph.expand(best)
        shares = chance[best][rows] * weights / np.bincount(rows, weights, minlength=count)[rows]
        chance, expanded = (
            np.pad(each, (0, graph.size - len(each))) for each in (chance, expanded)
        )
        np.add.at(chance, targets, shares)
        expanded[best] = True
        tangible += int((~vanishing).sum())
    return expanded
