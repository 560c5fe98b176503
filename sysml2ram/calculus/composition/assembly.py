"""From the outcomes of each timed branch, and of the start, to a network with no zero-time step."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from sysml2ram.calculus.composition.cases import Case
from sysml2ram.calculus.composition.component import Component
from sysml2ram.calculus.composition.entries import Entries
from sysml2ram.calculus.composition.facts import Facts
from sysml2ram.calculus.composition.ranges import legal_everywhere
from sysml2ram.calculus.structure import Namer
from sysml2ram.errors import Location
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Expr,
    Literal,
    all_of,
    choose,
    product,
    total,
)
from sysml2ram.model.composed import Composed
from sysml2ram.model.interference import components
from sysml2ram.model.network import Command, Network, Variable
from sysml2ram.model.system import FAILED, System


def compose(system: System) -> Composed:
    """The same chain for any values of the constants at which the model has no error.

    Raises `NotComposableError` with the reason.
    """
    network, place, namer = system.network, Location(system.file), Namer()
    parts, owners = _split(network)
    starts = {part: part.starts(place) for part in parts}
    start_rewards = _expected_rewards(network, [case for own in starts.values() for case in own])
    random = [part for part, cases in starts.items() if _is_random(cases)]

    outcomes: dict[Component, list[Command]] = {part: [] for part in parts}
    commands = []
    for command, part in zip(network.commands, owners, strict=True):
        if command.priority is None:
            named = [replace(each, name=namer(each.name)) for each in part.commands(command)]
            outcomes[part] += named
            commands += named

    draws: list[Command] = []
    if random:  # one step draws the start of them all
        joint = Component(_union(network, random), network.fix)
        found = (joint.command("start", place, case, ONE) for case in joint.starts(place))
        draws = [replace(each, name=namer(each.name)) for each in found if each]
        starts |= {part: starts[part][:1] for part in random}
    started = {
        name: part.started(variable, cases)
        for part, cases in starts.items()
        for name, variable in part.variables.items()
    }

    facts = Facts(
        {name: domain for part in parts for name, domain in part.facts.domains.items()},
        {name: floor for part in parts for name, floor in part.facts.floors.items()},
    )
    composed = replace(
        network,
        variables=tuple(started[v.name] for v in network.variables if v.name in started),
        commands=tuple(commands),
        labels={name: facts.simplify(label) for name, label in network.labels.items()},
        rewards={name: facts.simplify(reward) for name, reward in network.rewards.items()},
        checks=(),
    )
    states = tuple(replace(state, active=facts.simplify(state.active)) for state in system.states)
    entries = Entries(composed.labels[FAILED], facts)
    failing = {command.name: entries.by(command) for command in commands}
    return Composed(
        replace(system, network=legal_everywhere(composed), states=states),
        failing=failing,
        shared=entries.shared,
        stuck=all_of(part.stuck(own) for part, own in outcomes.items()),
        random_start=tuple(draws),
        start_rewards=start_rewards,
    )


def _split(network: Network) -> tuple[list[Component], list[Component]]:
    """The parts that share no variable, and the part of each command."""
    names = {variable.name for variable in network.variables}
    classes = components(dict(enumerate(network.commands)), names)
    members: dict[Hashable, tuple[list[Variable], list[Command]]] = {}
    for variable in network.variables:
        members.setdefault(classes.get(variable.name, variable.name), ([], []))[0].append(variable)
    for number, command in enumerate(network.commands):
        members.setdefault(classes[number], ([], []))[1].append(command)
    parts = {
        key: Component(Network(tuple(variables), tuple(commands), network.constants), network.fix)
        for key, (variables, commands) in members.items()
    }
    return list(parts.values()), [parts[classes[n]] for n in range(len(network.commands))]


def _union(network: Network, parts: Sequence[Component]) -> Network:
    return Network(
        tuple(variable for part in parts for variable in part.network.variables),
        tuple(command for part in parts for command in part.network.commands),
        network.constants,
    )


def _is_random(starts: Sequence[Case]) -> bool:
    return len(starts) > 1 and any(case.chance != ONE for case in starts)


def _expected_rewards(network: Network, cases: Iterable[Case]) -> dict[str, float]:
    """What the cases earn on average, by reward."""
    terms: dict[str, list[Expr]] = {name: [] for name in network.rewards}
    for case in cases:
        for name, amount in case.rewards.items():
            terms[name].append(choose(all_of(case.conditions), product(case.chance, amount), ZERO))
    expected = {}
    for name, own in terms.items():
        amount = network.fix(total(own))
        assert isinstance(amount, Literal)
        expected[name] = float(amount.value)
    return expected
