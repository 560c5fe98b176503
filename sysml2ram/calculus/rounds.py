"""ROUND: a machine with players becomes a concurrent game. docs/games.md states the rules.

Each top region is a module. What its token does in zero time after a transition is folded into that
transition, so that a round is one step.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sysml2ram.calculus.ranks import Rank
from sysml2ram.calculus.structure import Structure
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.expressions import (
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    any_of,
    apply,
    both,
    choose,
    negate,
    product,
    substitute,
    symbols,
    total,
)
from sysml2ram.model.document import Document
from sysml2ram.model.network import Branch, Check, Command, JointReward, Network, Player, Variable
from sysml2ram.model.statechart import VertexKind

_LONGEST = 12  # pseudostates in a row


def players_of(
    structure: Structure, document: Document, diagnostics: Diagnostics
) -> dict[str, str]:
    """The player of each top region that has one. With any, all that takes time is refused."""
    players = {}
    for machine in structure.machines:
        for area in machine.areas:
            own = document.about(area.id).player
            if name := (own.text or area.name) if own else machine.context.player:
                players[area.name] = name
        for area in (area for node in machine.nodes() for area in node.areas):
            if document.about(area.id).player:
                diagnostics.error(area.location, "A player is an inner region.", "Use a top one.")
    for arc in structure.arcs():
        if arc.about.decision and (arc.waits or arc.about.probability or arc.is_else):
            remedy = "Put that on a transition before or behind it."
            diagnostics.error(
                arc.location, "A decision has a rate, a trigger, a probability or else.", remedy
            )
        elif players and arc.waits:
            remedy = "Give it a probability per round, or a guard on the other regions' states."
            diagnostics.error(
                arc.location, "A game runs in rounds, with no rates or triggers.", remedy
            )
        elif (
            players
            and arc.about.decision
            and not (arc.source.is_state and arc.source.top.name in players)
        ):
            remedy = "Let it leave a state, in a region or a part that is a «Player»."
            diagnostics.error(arc.location, "No player can take this decision.", remedy)
    for node in structure.nodes() if players else ():
        if len(node.areas) > 1 or node.kind in (
            VertexKind.FORK,
            VertexKind.JOIN,
            VertexKind.TERMINATE,
        ):
            message = "In a game, each top region has one token, and ends by itself."
            diagnostics.error(node.location, message, "Draw what runs side by side as top regions.")
    return players


def in_rounds(network: Network, players: Mapping[str, str], place: Location) -> Network:
    onward = [each for each in network.commands if (each.priority or 0) > Rank.COMPLETION]
    steps = [each for each in network.commands if (each.priority or 0) <= Rank.COMPLETION]
    commands = [_step(each, steps, onward) for each in steps]
    rewards, joint = dict(network.rewards), []
    for command in commands:
        for name in dict.fromkeys(name for branch in command.branches for name in branch.rewards):
            mean = total(product(b.weight, b.rewards.get(name, ZERO)) for b in command.branches)
            if command.action:
                joint.append(JointReward(name, (command.action,), mean))
            else:
                rewards[name] = total((rewards[name], choose(command.guard, mean, ZERO)))
    offers = [
        replace(c, branches=(Branch(ONE, {}),), checks=(), module=f"player {players[c.module]}")
        for c in commands
        if c.action
    ]
    sides = (
        Player(
            name,
            (f"player {name}",),
            tuple(c.action for c in offers if c.module == f"player {name}"),
            place,
        )
        for name in dict.fromkeys(players.values())
    )
    return replace(
        network,
        variables=_variables(network, commands, onward, place),
        commands=(
            *offers,
            *commands,
            Command("idle", TRUE, (Branch(ONE, {}),), place, module="idle"),
        ),
        rewards=rewards,
        kind="csg",
        players=tuple(sides),
        joint_rewards=tuple(joint),
    )


def _step(command: Command, steps: Sequence[Command], onward: Sequence[Command]) -> Command:
    """A region moves by itself only while it offers no decision, and stays with what is left."""
    found = [each for branch in command.branches for each in _resolved(branch, onward, 0)]
    branches = [each for each in found if isinstance(each, Branch)]
    checks = (each for each in found if isinstance(each, Check))
    command = replace(command, checks=(*command.checks, *checks))
    if command.decision:
        return replace(command, branches=(*branches,), priority=None, action=command.decision)
    offered = any_of(c.guard for c in steps if c.decision and c.module == command.module)
    if (staying := apply("rest", *(each.weight for each in command.branches))) != ZERO:
        branches.append(Branch(staying, {}))
    return replace(
        command, guard=both(command.guard, negate(offered)), branches=(*branches,), priority=None
    )


def _resolved(branch: Branch, onward: Sequence[Command], depth: int) -> Iterator[Branch | Check]:
    """A command that comes next is one that the token's new place alone enables."""

    def now(expression: Expr) -> Expr:
        return substitute(expression, branch.updates)

    arrived = [c for c in onward if any(now(term) == TRUE for term in _places(c))]
    if not arrived:
        yield branch
    elif depth > _LONGEST:
        message = "In a game, the pseudostates of one round may form no loop."
        raise InputError(Problem(message, "Put a state into it.", arrived[0].location))
    for command in arrived:
        there = both(apply(">", branch.weight, ZERO), now(command.guard))
        yield from (replace(c, violated=both(there, now(c.violated))) for c in command.checks)
        for each in command.branches:
            weight = product(branch.weight, choose(now(command.guard), now(each.weight), ZERO))
            checks = (replace(c, violated=now(c.violated)) for c in each.checks)
            names = dict.fromkeys((*branch.rewards, *each.rewards))
            both_steps = Branch(
                weight,
                {**branch.updates, **{name: now(value) for name, value in each.updates.items()}},
                (*branch.fired, *each.fired),
                {
                    n: total((branch.rewards.get(n, ZERO), now(each.rewards.get(n, ZERO))))
                    for n in names
                },
                (*branch.checks, *checks),
            )
            yield from _resolved(both_steps, onward, depth + 1) if weight != ZERO else ()


def _places(command: Command) -> Sequence[Expr]:
    guard = command.guard
    return guard.args[:1] if isinstance(guard, Apply) and guard.op == "&" else [guard]


def _variables(
    network: Network, commands: Sequence[Command], onward: Sequence[Command], place: Location
) -> tuple[Variable, ...]:
    """The game's variables.

    They start where the initial transitions lead, and belong to the region that sets them.
    """
    start: Mapping[str, Expr] = {each.name: each.initial for each in network.variables}
    for region in (each for each in network.variables if each.values):
        own = [c for c in onward if region.name in symbols(*_places(c))]
        for _ in range(_LONGEST):
            ways = [b for c in own if substitute(c.guard, start) == TRUE for b in c.branches]
            ways = [b for b in ways if network.fix(substitute(b.weight, start)) != ZERO]
            if len(ways) > 1:
                message = f"'{region.name}' starts at random, which a game cannot."
                raise InputError(
                    Problem(message, "Start in a state, and branch from there.", place)
                )
            for branch in ways:
                start = {**start, **{n: substitute(v, start) for n, v in branch.updates.items()}}
    found = []
    for variable in network.variables:
        writers = list(dict.fromkeys(c.module for c in commands if variable.name in c.writes))
        if len(writers) > 1:
            message = f"{listing(writers)} all set '{variable.name}', and they move at once."
            raise InputError(
                Problem(message, "Give each a variable of its own.", variable.location)
            )
        found.append(
            replace(variable, initial=start[variable.name], module=(*writers, variable.module)[0])
        )
    return tuple(found)
