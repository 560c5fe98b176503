"""The chain of a system: built, checked for likely slips, or written out in full."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sysml2ram.errors import InputError, LimitError, Location, Problem, listing
from sysml2ram.model.chain import FlatChain
from sysml2ram.model.system import DOWN, UP, System
from sysml2ram.statespace import Chain, build


def explore(system: System, max_states: int) -> Chain:
    try:
        chain = build(system.network, max_states)
    except (InputError, LimitError) as error:
        placed = (
            problem if problem.location.file else replace(problem, location=Location(system.file))
            for problem in error.problems
        )
        raise type(error)(*placed) from None
    chain.warnings += tuple(_likely_slips(system, chain))
    return chain


def verify(system: System, max_states: int) -> tuple[Problem, ...]:
    """Raises the errors that only exploration finds, and returns its warnings."""
    return explore(system, max_states).warnings


def flatten(system: System, max_states: int) -> tuple[FlatChain, tuple[Problem, ...]]:
    chain, network = explore(system, max_states), system.network
    earned = {name: chain.firing_reward(name) for name in network.rewards}
    flat = FlatChain(
        rates=chain.rates,
        initial=chain.initial,
        labels={name: chain.label(name) for name in network.labels},
        active={state.name: chain.evaluate(state.active) for state in system.states},
        describe=chain.describe,
        state_rewards={name: chain.state_reward(name) for name in network.rewards},
        firing_rewards={name: rates for name, (rates, _) in earned.items()},
        start_rewards={name: start for name, (_, start) in earned.items()},
    )
    return flat, chain.warnings


def _likely_slips(system: System, chain: Chain) -> Iterator[Problem]:
    """What has a meaning, but seldom the one intended."""
    fired = {name for edges in chain.graph.edges for name in edges.branch.fired}
    entered = {each.target for each in system.transitions if each.name in fired}
    fleeting = {
        state.id: state
        for state in system.states
        if state.cause and state.name in entered and not chain.evaluate(state.active).any()
    }
    for state in fleeting.values():
        yield Problem(
            "This down state is always left in zero time, so it is never down and no failure.",
            "If it takes time, give the transition that leaves it a rate or a mean.",
            state.location,
        )
    used = {each.id for each in system.transitions if each.name in fired}
    if idle := list({each.id: each for each in system.transitions if each.id not in used}.values()):
        yield Problem(
            f"{listing((each.name for each in idle), most=6)} can never fire.",
            "Check the guards, and whether the source is reached, or left at once by a transition "
            "with no rate.",
            idle[0].location,
        )
    for label, other in ((UP, DOWN), (DOWN, UP)):
        if system.condition and not chain.label(label).any():
            yield Problem(
                f"The system is {other} in every configuration that it can reach.",
                f"Check what counts as up: {system.condition}.",
                Location(system.file),
            )
