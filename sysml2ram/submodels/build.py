"""The chain of a system: built, checked for likely slips, or written out in full."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from sysml2ram.errors import Error, InputError, Location, Problem, listing
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import Expr
from sysml2ram.model.chain import FlatChain
from sysml2ram.model.system import DOWN, UP, System
from sysml2ram.statespace import Chain, Process, Space, build
from sysml2ram.statespace.symmetry import Symmetry


def build_space(
    system: System, max_states: int, earlier: Space | None = None, symmetry: Symmetry | None = None
) -> Chain | Process:
    with placed_in(system):
        return build(system.network, max_states, earlier, symmetry)


@contextmanager
def placed_in(system: System) -> Iterator[None]:
    """Gives the model's file to errors that have no place of their own, and its warnings."""
    try:
        yield
    except Error as error:
        placed = (
            problem if problem.location.file else replace(problem, location=Location(system.file))
            for problem in error.problems
        )
        new = type(error)(*placed)
        new.warnings = tuple(dict.fromkeys((*system.warnings, *error.warnings)))
        raise new from None


def timed_chain(
    system: System, max_states: int, earlier: Space | None = None, symmetry: Symmetry | None = None
) -> Chain:
    """The chain of a system that has a clock and one start."""
    chain = (
        build_space(system, max_states, earlier, symmetry)
        if system.network.kind == "ctmc"
        else None
    )
    if not isinstance(chain, Chain) or chain.graph.starts > 1:
        fault = "has several initial states" if chain else f"is a {system.network.kind}"
        message = f"The model {fault}, and this needs a ctmc with one initial state."
        raise InputError(Problem(message, "Ask your question with check.", Location(system.file)))
    return chain


def flatten(system: System, max_states: int) -> tuple[FlatChain, tuple[Problem, ...]]:
    """The whole chain with no reduction, and its warnings."""
    chain, network = timed_chain(system, max_states), system.network
    warnings = [*chain.warnings, *never_fired(system, [chain], lambda c: chain.evaluate(c).any())]
    if system.condition:
        warnings += one_sided(system, chain.label(DOWN))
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
    return flat, tuple(warnings)


def never_fired(
    system: System, chains: Sequence[Chain], occurs: Callable[[Expr], object]
) -> Iterator[Problem]:
    """Warnings of down states that take no time, and of transitions that never fire.

    The chains are the system's parts. `occurs` tells whether a condition ever holds as time passes.
    """
    fired = {name for each in chains for edges in each.graph.edges for name in edges.branch.fired}
    entered = {each.target for each in system.transitions if each.name in fired}
    down, lasting = [state for state in system.states if state.cause], set[str]()
    for state in down:
        if state.id not in lasting and occurs(system.network.fix(state.active)):
            lasting.add(state.id)
    fleeting = {s.id: s for s in down if s.name in entered and s.id not in lasting}
    for state in fleeting.values():
        yield Problem(
            "This down state is always left in zero time, so it is never down and no failure.",
            "If it takes time, give the transition that leaves it a rate or a mean.",
            state.location,
        )
    yield from _idle(system, fired, "left at once by a transition with no rate")


def never_played(system: System, game: Space) -> Iterator[Problem]:
    """Warnings of decisions in a drawn game that another decision or an inner transition keeps from
    firing.
    """
    if game.network.kind == "csg" and any(each.decision for each in game.network.commands):
        frame, commands = game.frame(), game.graph.network.commands
        leading = {name for c in commands for branch in c.branches for name in branch.fired[:1]}
        fired = {each.name for each in system.transitions} - leading  # those from pseudostates
        for command in commands:
            here = frame.select(frame.where(command.guard))
            fired.update(*(b.fired for b in command.branches if here.column(b.weight).any()))
        yield from _idle(system, fired, "whether a decision or an inner transition goes first")


def _idle(system: System, fired: set[str], otherwise: str) -> Iterator[Problem]:
    used = {each.id for each in system.transitions if each.name in fired}
    # A policy may well never take some decision, nor what lies behind it.
    if not system.policy and (
        idle := list({each.id: each for each in system.transitions if each.id not in used}.values())
    ):
        yield Problem(
            f"{listing((each.name for each in idle), most=6)} can never fire.",
            f"Check the guards, and whether the source is reached, or {otherwise}.",
            idle[0].location,
        )


def one_sided(system: System, down: Column) -> Iterator[Problem]:
    """A warning if the values that "down" takes are all the same."""
    for other, always in ((DOWN, down.all()), (UP, not down.any())):
        if always:
            yield Problem(
                f"The system is {other} in every configuration that it can reach.",
                f"Check what counts as up: {system.condition}.",
                Location(system.file),
            )
