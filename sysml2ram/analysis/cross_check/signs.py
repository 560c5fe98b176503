"""Rewards that can be negative, which PRISM refuses, as gains and losses that it takes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from sysml2ram.calculus.composition.ranges import Ranges
from sysml2ram.calculus.structure import Namer
from sysml2ram.errors import LimitError, Location, Problem
from sysml2ram.language.expressions import ZERO, Apply, Expr, apply, choose, total
from sysml2ram.model.network import Network
from sysml2ram.model.system import System
from sysml2ram.statespace import Process
from sysml2ram.submodels.build import build_space
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.subsystems import Subsystems


def with_signs_apart(system: System, max_states: int) -> tuple[System, dict[str, tuple[str, str]]]:
    """The system with two more rewards for each that can be negative, and their names."""
    network, ranges, namer = system.network, Ranges(system.network), Namer()
    for name in network.rewards:
        namer(name)
    doubtful = {
        name: (namer(f"{name} gains"), namer(f"{name} losses"))
        for name in network.rewards
        if not all(ranges.within(term, 0, math.inf) for term in _terms(network, name))
    }
    if not doubtful:
        return system, {}
    losing = _earning(
        replace(system, network=_split(network, doubtful)),
        [losses for _, losses in doubtful.values()],
        max_states,
    )
    parts = {name: pair for name, pair in doubtful.items() if pair[1] in losing}
    warnings = (
        Problem(
            f"The reward '{name}' can be negative, which Storm takes and PRISM refuses.",
            f"In PRISM, subtract '{losses}' from '{gains}', which are exported with it.",
            Location(system.file),
        )
        for name, (gains, losses) in parts.items()
    )
    network = _split(network, parts)
    return replace(system, network=network, warnings=(*system.warnings, *warnings)), parts


def _terms(network: Network, name: str) -> Iterator[Expr]:
    amounts = [network.rewards[name], *(j.value for j in network.joint_rewards if j.name == name)]
    amounts += [b.rewards[name] for c in network.commands for b in c.branches if name in b.rewards]
    for amount in amounts:
        yield from amount.args if isinstance(amount, Apply) and amount.op == "+" else [amount]


def _split(network: Network, parts: Mapping[str, tuple[str, str]]) -> Network:
    def apart(amounts: Mapping[str, Expr]) -> dict[str, Expr]:
        return {
            part: _part(amounts[name], bool(losses))
            for name, pair in parts.items()
            if name in amounts
            for losses, part in enumerate(pair)
        }

    commands = tuple(
        replace(
            command,
            branches=tuple(
                replace(b, rewards={**b.rewards, **apart(b.rewards)}) for b in command.branches
            ),
        )
        for command in network.commands
    )
    joint = (
        replace(each, name=part, value=value)
        for each in network.joint_rewards
        for part, value in apart({each.name: each.value}).items()
    )
    return replace(
        network,
        commands=commands,
        rewards={**network.rewards, **apart(network.rewards)},
        joint_rewards=(*network.joint_rewards, *joint),
    )


def _part(amount: Expr, losses: bool) -> Expr:
    """The gains or the losses, term by term, so that independent parts stay so."""
    match amount:
        case Apply("+", terms):
            return total(_part(term, losses) for term in terms)
        case Apply("?", (test, then, otherwise)):
            return choose(test, _part(then, losses), _part(otherwise, losses))
    return apply("max", apply("neg", amount) if losses else amount, ZERO)


def _earning(system: System, names: list[str], max_states: int) -> list[str]:
    """Those of the rewards that are ever earned; all, if the model is too large to tell."""
    try:
        if system.network.kind != "ctmc":
            space = build_space(system, max_states)
            assert isinstance(space, Process)
            return [n for n in names if space.state_reward(n).any() or space.firing_reward(n).any()]
        plan = Plan(subsystems := Subsystems(system, max_states))
        chains = [subsystems.leaf(number).chain for number in range(subsystems.count)]
        joint = subsystems.parts.joint_rewards if subsystems.parts else {}
        return [
            name
            for name in names
            if any(c.state_reward(name).any() or c.firing_reward(name)[0].any() for c in chains)
            or any(plan.values(term).any() for term in joint.get(name, ()))
        ]
    except LimitError:
        return names
