"""A model with choices as a game of one coalition, and its strategy in the model's own words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from sysml2ram.analysis.checking.games import Strategy
from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.errors import InputError, Problem, did_you_mean, listing
from sysml2ram.model.strategies import Rule
from sysml2ram.solvers.games import Game
from sysml2ram.statespace import Process
from sysml2ram.statespace.concurrent import Actions


class Coalition:
    """In an mdp, it makes all the choices."""

    def __init__(self, process: Process, written: Sequence[str]) -> None:
        self._process, network = process, process.network
        self._members = _members([player.name for player in network.players], written)
        if network.kind == "csg":
            actions, sides = Actions(network), np.zeros((2, len(process.owners)), dtype=np.intp)
            for player, names in enumerate(actions.names):
                side = int(player not in self._members)
                sides[side] = sides[side] * len(names) + actions.of(player, process.combinations)
        else:
            ours = np.isin(_controllers(process), self._members) | (network.kind == "mdp")
            sides = np.arange(len(process.owners)) * np.array([ours, ~ours])
        own, other = (
            np.unique(process.owners * (side.max() + 1) + side, return_inverse=True)[1]
            for side in sides
        )
        self.game = Game(process.steps, process.owners, own, other)

    def rules(self, strategy: Strategy) -> tuple[Rule, ...]:
        """For the states that can come up in which it has a choice, whatever the others do."""
        game, reached = self.game, self._process.initial > 0
        has_choice, found = np.bincount(game.homes) > 1, dict[int, list[tuple[int, float]]]()
        for step, (plan, over) in enumerate(reversed(strategy.by_step)):
            for move in np.flatnonzero(
                (reached & ~over & has_choice)[game.homes] & (plan > 0)
            ).tolist():
                found.setdefault(move, []).append((step, round(plan[move], 12)))
            reached = self._after(reached & ~over, plan)
        rules = [(m, *each) for m, steps in found.items() for each in _runs(steps)]
        if strategy.lasting:
            plan, over = strategy.lasting
            frontier = reached
            while (frontier := self._after(frontier & ~over, plan) & ~reached).any():
                reached = reached | frontier
            moves = np.flatnonzero((reached & ~over & has_choice)[game.homes] & (plan > 0))
            rules += [
                (move, len(strategy.by_step), None, float(plan[move])) for move in moves.tolist()
            ]
        choices = np.unique(game.ours, return_index=True)[1]
        return tuple(
            Rule(
                self._process.describe(game.homes[move]),
                self._action(choices[move]),
                chance,
                first,
                last,
            )
            for move, first, last, chance in sorted(
                rules, key=lambda each: (game.homes[each[0]], each[1])
            )
        )

    def _after(self, states: Mask, plan: Vector) -> Mask:
        game = self.game
        return np.asarray((states[game.owners] * plan[game.ours]) @ game.steps > 0)

    def _action(self, choice: int) -> str:
        process, network = self._process, self._process.network
        if network.kind == "csg":
            actions, code = Actions(network), process.combinations[choice : choice + 1]
            return "; ".join(
                filter(None, (actions.names[p][actions.of(p, code)[0]] for p in self._members))
            )
        command, variant = network.commands[process.commands[choice]], process.combinations[choice]
        return f"{command.name}, combination {variant + 1}" if variant else command.name


def _runs(steps: Sequence[tuple[int, float]]) -> Iterator[tuple[int, int | None, float]]:
    """The first and the last of steps in a row with one probability."""
    for (_, chance), run in groupby(
        enumerate(steps), lambda each: (each[1][0] - each[0], each[1][1])
    ):
        numbers = [step for _, (step, _) in run]
        yield numbers[0], numbers[-1], float(chance)


def _members(players: Sequence[str], written: Sequence[str]) -> list[int]:
    known = {str(n + 1): n for n in range(len(players))} | {
        name: n for n, name in enumerate(players)
    }
    for name in written:
        if name not in (*known, "*"):
            remedy = f"{did_you_mean(name, players)}The players are {listing(players)}."
            raise InputError(Problem(f"There is no player '{name}'.", remedy))
    return (
        list(range(len(players))) if "*" in written else sorted({known[name] for name in written})
    )


def _controllers(process: Process) -> Indices:
    """The player whose turn it is, for each choice; -1 where nobody has a choice."""
    network, owners = process.network, process.owners
    if not network.players or not network.commands:
        return np.full(len(owners), -1)
    of_command = [
        next(
            (
                n
                for n, p in enumerate(network.players)
                if (c.action in p.actions if c.action else c.module in p.modules)
            ),
            -1,
        )
        for c in network.commands
    ]
    own, firsts = (
        np.array(of_command)[process.commands],
        np.flatnonzero(np.diff(owners, prepend=-1)),
    )
    turn = np.maximum.reduceat(own, firsts)[owners]
    if len(
        wrong := np.flatnonzero(
            (np.bincount(owners)[owners] > 1) & ((turn < 0) | ((own != turn) & (own >= 0)))
        )
    ):
        fault = "of no player" if turn[wrong[0]] < 0 else "of several players"
        message = f"There are choices {fault} where {process.describe(owners[wrong[0]])}."
        place = network.commands[process.commands[wrong[0]]].location
        raise InputError(Problem(message, "Give them all to one player, or use a csg.", place))
    return np.asarray(turn)
