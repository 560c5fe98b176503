"""The best policy for the decisions of a timed model, and the model with that policy built in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Expr, Literal, Symbol, apply, both, choose
from sysml2ram.model.annotations import Text
from sysml2ram.model.parameters import Rebindables
from sysml2ram.model.strategies import Policy, Rule
from sysml2ram.model.system import DOWN, System
from sysml2ram.solvers.average import least_average
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.graph import reachable
from sysml2ram.statespace.graph import Graph
from sysml2ram.submodels.build import build_space

AVAILABILITY = "availability"


def under_best_policy(system: System, objective: Text | None, max_states: int) -> System:
    name, sign = _objective(system, objective or Text(AVAILABILITY, Location(system.file)))
    process = _Process(build_space(system, max_states).graph)
    costs, graph = sign * process.costs(name), process.graph
    policy, least = least_average(process.choices, costs, process.times)
    _, most = least_average(process.choices, -costs, process.times)
    best, worst = sign * float(least[0]) + 0.0, -sign * float(most[0]) + 0.0
    chosen, options = process.decisions[policy], np.bincount(process.choices.owners)
    deciding = np.flatnonzero(chosen >= 0)
    pick = _picking(graph, graph.layout.frame(graph.states[:, deciding]), chosen[deciding])
    commands = tuple(
        replace(each, guard=both(each.guard, apply("=", pick, Literal(number))))
        if each.decision
        else each
        for number, each in enumerate(system.network.commands)
    )
    met = reachable(process.choices.steps[policy], np.arange(len(policy)) == 0) & (options > 1)
    rules = (
        Rule(graph.describe(state), commands[chosen[state]].decision)
        for state in np.flatnonzero(met).tolist()
    )
    warnings = list(system.warnings)
    if met.any() and math.isclose(best, worst, rel_tol=1e-9):
        message = (
            f"All policies have the same long-run {name or AVAILABILITY}, so this one is arbitrary."
        )
        warnings.append(Problem(message, "Give --optimise a reward.", Location(system.file)))
    return replace(
        system,
        network=replace(system.network, commands=commands),
        policy=Policy(name or "unavailability", sign < 0, best, worst, tuple(rules)),
        rebindables=Rebindables(),
        warnings=(*warnings, *_reading_phases(system, graph, chosen, met)),
    )


def _reading_phases(system: System, graph: Graph, chosen: Indices, met: Mask) -> Iterator[Problem]:
    """A warning if the policy depends on a delay's phase, which no operator can observe."""
    frame, clocks = graph.layout.frame(graph.states[:, met]), {d.clock for d in system.delays}
    seen = [frame.column(Symbol(name)) for name in graph.layout.fields if name not in clocks]
    if clocks and len(np.unique(seen, axis=1).T) < len(np.unique([*seen, chosen[met]], axis=1).T):
        yield Problem(
            "The best policy depends on the phase of a delay, which an operator can only guess "
            "from its age, so the results may be better than any real policy's.",
            "Draw the stages of wear that can be seen as states, or use guards.",
            Location(system.file),
        )


def _objective(system: System, text: Text) -> tuple[str, int]:
    """The reward's name, empty for the downtime, and a sign: 1 to minimise, -1 to maximise."""
    rewards, (word, _, rest) = system.network.rewards, text.text.strip().partition(" ")
    name = rest.strip() if word in ("min", "max") and rest else text.text.strip()
    if name in rewards:
        return name, -1 if word == "max" and rest else 1
    if name != AVAILABILITY or word == "min":
        remedy = f"{did_you_mean(name, rewards)}Give {listing([AVAILABILITY, *rewards], 'or')}."
        raise InputError(Problem(f"'{text.text}' cannot be optimised.", remedy, text.location))
    if DOWN not in system.network.labels:
        remedy = "Give --up, or a reward to --optimise."
        raise InputError(Problem("The decisions have nothing to aim at.", remedy, text.location))
    return "", 1


class _Process:
    """The graph with its zero-time states. A decision is a choice, and any other state has one."""

    def __init__(self, graph: Graph) -> None:
        self.graph, size, width = graph, len(graph.vanishing), len(graph.network.commands) + 1
        keys = [
            e.sources.astype(np.intp) * width + (e.key[0] + 1 if e.command.decision else 0)
            for e in graph.edges
        ]
        stuck = np.setdiff1d(
            np.arange(size), np.concatenate([*keys, np.zeros(0, np.intp)]) // width
        )
        codes, rows = np.unique(np.concatenate([*keys, stuck * width]), return_inverse=True)
        weights = np.concatenate([*(e.weights for e in graph.edges), np.ones(len(stuck))])
        targets = np.concatenate([*(e.targets for e in graph.edges), stuck])
        self._rows, self._totals = rows, np.bincount(rows, weights)
        owners, self.decisions = codes // width, codes % width - 1
        steps = diags_array(1 / self._totals) @ csr_array(
            (weights, (rows, targets)), (len(codes), size)
        )
        self.choices = Choices(steps.tocsr(), owners)
        self.times: Vector = ~graph.vanishing[owners] / self._totals
        endless = graph.vanishing & ~self.choices.cannot_avoid(graph.vanishing, ~graph.vanishing)
        if len(loop := np.flatnonzero(self.choices.staying_in(endless) & (self.decisions >= 0))):
            command = graph.network.commands[self.decisions[loop[0]]]
            message = f"With '{command.decision}', decisions can go on for ever in zero time."
            raise InputError(
                Problem(message, "Let it lead to a state that takes time.", command.location)
            )

    def costs(self, reward: str) -> Vector:
        graph, network = self.graph, self.graph.network
        frame = graph.layout.frame(graph.states)
        per_time = frame.column(network.rewards[reward] if reward else network.labels[DOWN])
        costs, start = np.where(self.times > 0, per_time[self.choices.owners], 0) * self.times, 0
        for edges in graph.edges:
            rows, start = self._rows[start : start + len(edges.sources)], start + len(edges.sources)
            if earned := edges.branch.rewards.get(reward):
                amounts = frame.select(edges.sources.astype(np.intp)).column(earned)
                np.add.at(costs, rows, edges.weights * amounts / self._totals[rows])
        if not np.isfinite(costs).all():
            raise InputError(Problem(f"The reward '{reward}' has no finite value somewhere."))
        return costs


def _picking(graph: Graph, frame: Frame, chosen: Indices) -> Expr:
    """The number of the chosen command, as a decision tree that is exact on these states."""
    if not len(chosen) or (chosen == chosen[0]).all():
        return Literal(int(chosen[0]) if len(chosen) else -1)
    splits: list[tuple[float, int, Expr, Column]] = []
    for name, field in graph.layout.fields.items():
        values = np.unique(frame.column(Symbol(name)))[1:]
        for value in values[:: 1 + len(values) // 8].tolist():
            test = (
                Symbol(name)
                if field.variable.boolean
                else apply(">=", Symbol(name), Literal(value))
            )
            holds = frame.column(test)
            purity = sum(
                (np.bincount(chosen[side]) ** 2).sum() / side.sum() for side in (holds, ~holds)
            )
            splits.append((purity, len(splits), test, holds))
    *_, test, holds = max(splits)
    sides = (np.flatnonzero(each) for each in (holds, ~holds))
    return choose(test, *(_picking(graph, frame.select(rows), chosen[rows]) for rows in sides))
