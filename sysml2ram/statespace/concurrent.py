"""The steps of a concurrent game, as the PRISM-games manual defines them.

Each player picks one of its enabled actions, or idles if it has none. Then every module takes the
command that fits those actions, if it has one, and all move at once.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.errors import InputError, LimitError, Problem, listing
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import ONE, TRUE, symbols
from sysml2ram.model.network import PRIME, Branch, Command, Network
from sysml2ram.statespace.expansion import Expander, Move, Steps
from sysml2ram.statespace.graph import TOGETHER, Key
from sysml2ram.statespace.layout import Packed


class Actions:
    """A joint action is a number with a digit for each player, in which 0 is to idle."""

    def __init__(self, network: Network) -> None:
        self.names = [("", *player.actions) for player in network.players]
        self._places = [math.prod(map(len, self.names[:n])) for n in range(len(self.names))]
        self._owners = {a: (n, own.index(a)) for n, own in enumerate(self.names) for a in own[1:]}
        if math.prod(map(len, self.names)) >= 2**31:
            raise LimitError(Problem("The players have over 2^31 joint actions.", "Use fewer."))

    def code(self, action: str) -> int:
        player, digit = self._owners[action]
        return digit * self._places[player]

    def of(self, player: int, codes: Indices) -> Indices:
        return codes // self._places[player] % len(self.names[player])

    def among(self, action: str, codes: Indices) -> Mask:
        player, digit = self._owners[action]
        return np.asarray(self.of(player, codes) == digit)


@dataclass(frozen=True)
class _Outcomes:
    joint: Indices  # the place of a state's joint action
    successors: Packed
    weights: Vector
    waiting: Indices  # by variable and outcome: the number of the update that is to come, or -1

    def among(self, some: Indices | Mask) -> _Outcomes:
        return _Outcomes(
            self.joint[some], self.successors[:, some], self.weights[some], self.waiting[:, some]
        )


class ConcurrentExpander(Expander):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._actions = Actions(network)
        self._commands, self._later = _with_updates_apart(network.commands)
        self._stages = _in_order(network, self._commands)
        names = dict.fromkeys(name for each in self._later.values() for name in each)
        self._slots = {name + PRIME: slot for slot, name in enumerate(names)}

    def expand(
        self, batch: Packed, first: int, only: Collection[Move] | None = None
    ) -> tuple[Mask, list[Steps]]:
        self._batch, self._first = batch, first
        frame = self.layout.frame(batch)
        rows, codes = self._joint_actions(frame)
        waiting = np.full((len(self._slots), len(rows)), -1)
        so_far = _Outcomes(np.arange(len(rows)), batch[:, rows], np.ones(len(rows)), waiting)
        answered, moved = np.zeros_like(codes), np.zeros(len(rows), dtype=bool)
        owned = {module for player in self._network.players for module in player.modules}
        for stage, numbers in self._stages.items():
            if stage in self._slots:
                due = so_far.waiting[self._slots[stage]]
                so_far = self._moved(so_far, {n: due == n for n in numbers}, rows)
                continue
            fitting = self._fitting(numbers, frame, rows, codes)
            so_far = self._moved(so_far, {n: m[so_far.joint] for n, m in fitting.items()}, rows)
            for number, mask in fitting.items():
                moved |= mask
                if stage in owned:
                    answered[mask] |= 1 << self._player_of(self._commands[number])
        for number, player in enumerate(self._network.players):
            if len(
                lost := np.flatnonzero(
                    (self._actions.of(number, codes) > 0) & ~answered >> number & 1
                )
            ):
                message = (
                    f"'{player.name}' has an action with no command for what the others choose."
                )
                self._note(
                    player.name, Problem(message, "Add one.", player.location), True, rows[lost[0]]
                )
        order = np.argsort(so_far.joint, kind="stable")
        order = order[moved[so_far.joint[order]]]
        joint = so_far.joint[order]
        steps = Steps(
            (0, TOGETHER),
            rows[joint],
            so_far.successors[:, order],
            so_far.weights[order],
            codes[joint],
        )
        return np.zeros(frame.size, dtype=bool), [steps] if len(joint) else []

    def _player_of(self, command: Command) -> int:
        return next(n for n, names in enumerate(self._actions.names) if command.action in names)

    def _joint_actions(self, frame: Frame) -> tuple[Indices, Indices]:
        rows, codes = np.arange(frame.size), np.zeros(frame.size, dtype=np.intp)
        for player in self._network.players:
            enabled = np.zeros((frame.size, 1 + len(player.actions)), dtype=bool)
            for command in (each for each in self._commands if each.module in player.modules):
                enabled[:, 1 + player.actions.index(command.action)] |= frame.column(command.guard)
            enabled[:, 0] = ~enabled.any(axis=1)
            kept, digits = np.nonzero(enabled[rows])
            worth = np.array([0, *map(self._actions.code, player.actions)])
            rows, codes = rows[kept], codes[kept] + worth[digits]
        return rows, codes

    def _fitting(
        self, numbers: Sequence[int], frame: Frame, rows: Indices, codes: Indices
    ) -> dict[int, Mask]:
        """A command gives way to one with an action, or with the same first action and more."""
        matches: dict[int, Mask] = {}
        for number in numbers:
            command = self._commands[number]
            if (enabled := frame.column(command.guard)).any():
                mask = enabled[rows]
                for action in filter(None, (command.action, *command.joint)):
                    mask &= self._actions.among(action, codes)
                matches |= {number: mask} if mask.any() else {}
        fitting, taken = {}, np.zeros(len(rows), dtype=bool)
        for number, mask in matches.items():
            command, own = self._commands[number], mask.copy()
            for other in (n for n in matches if _overrules(self._commands[n], command)):
                own &= ~matches[other]
            if len(clash := np.flatnonzero(own & taken)):
                message = f"'{command.module}' has several commands for one choice of the players."
                problem = Problem(
                    message, "Make their guards exclude one another.", command.location
                )
                self._note(command.module, problem, True, rows[clash[0]])
            fitting[number] = own & ~taken
            taken |= own
        return fitting

    def _moved(self, before: _Outcomes, taking: dict[int, Mask], rows: Indices) -> _Outcomes:
        """The outcomes once one more module has moved.

        `taking` has the outcomes in which each command fires.
        """
        still = ~np.any([np.zeros(len(before.joint), dtype=bool), *taking.values()], axis=0)
        parts = [before.among(still)]
        for number, mask in taking.items():
            parts += self._branches(number, before, np.flatnonzero(mask), rows)
        return _Outcomes(
            np.concatenate([each.joint for each in parts]),
            np.hstack([each.successors for each in parts]),
            np.concatenate([each.weights for each in parts]),
            np.hstack([each.waiting for each in parts]),
        )

    def _branches(
        self, number: int, before: _Outcomes, chosen: Indices, rows: Indices
    ) -> Iterator[_Outcomes]:
        command, joint, ahead = (
            self._commands[number],
            before.joint[chosen],
            before.successors[:, chosen],
        )
        sources = rows[joint]

        def column(name: str) -> Column:
            states = ahead if name.endswith(PRIME) else self._batch[:, sources]
            return self.layout.read(states, name.removesuffix(PRIME))

        here = Frame(len(chosen), column)
        self._test(command.checks, here, sources)
        for position, branch in enumerate(command.branches if len(chosen) else ()):
            weights = np.broadcast_to(self._weights(command, branch, here, sources), len(chosen))
            if len(some := np.flatnonzero(weights)):
                own = self._take(
                    (number, position), here.select(some), sources[some], weights[some]
                )
                if len(own.rows) == len(some):  # else there is a fatal finding
                    changes = own.successors ^ self._batch[:, own.rows]  # each sets its own bits
                    waiting = before.waiting[:, chosen[some]]
                    for name, update in self._later.get((number, position), {}).items():
                        waiting[self._slots[name + PRIME]] = update
                    chances = before.weights[chosen[some]] * weights[some]
                    yield _Outcomes(joint[some], ahead[:, some] ^ changes, chances, waiting)


def _overrules(first: Command, second: Command) -> bool:
    if not second.action:
        return bool(first.action)
    return first.action == second.action and len(first.joint) > len(second.joint)


def _with_updates_apart(
    written: Sequence[Command],
) -> tuple[tuple[Command, ...], dict[Key, dict[str, int]]]:
    """An update that reads a next value becomes a command, in a stage named for its variable.

    Also gives the numbers of those commands, by the branch that they came from.
    """
    commands, later = list(written), dict[Key, dict[str, int]]()
    for number, command in enumerate(written):
        branches = []
        for position, branch in enumerate(command.branches):
            at_once = dict(branch.updates)
            for name, value in branch.updates.items():
                if any(each.endswith(PRIME) for each in symbols(value)):
                    later.setdefault((number, position), {})[name] = len(commands)
                    update = (Branch(ONE, {name: at_once.pop(name)}),)
                    commands.append(
                        Command(command.name, TRUE, update, command.location, module=name + PRIME)
                    )
            branches.append(replace(branch, updates=at_once))
        commands[number] = replace(command, branches=tuple(branches))
    return tuple(commands), later


def _in_order(network: Network, commands: Sequence[Command]) -> dict[str, list[int]]:
    """The commands by stage. One that reads a next value comes after those that set it."""
    members: dict[str, list[int]] = {}
    needs = {variable.name + PRIME: [variable.module] for variable in network.variables}
    for number, command in enumerate(commands):
        members.setdefault(command.module, []).append(number)
        needs.setdefault(command.module, []).extend(
            sorted(name for name in command.reads if name.endswith(PRIME))
        )
    try:
        return {m: members[m] for m in TopologicalSorter(needs).static_order() if m in members}
    except CycleError as cycle:
        names = (name.removesuffix(PRIME) for name in cycle.args[1] if name.endswith(PRIME))
        message = f"The next values of {listing(dict.fromkeys(names))} depend on themselves."
        raise InputError(Problem(message, "Break the circle.")) from None
