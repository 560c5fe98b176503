"""The steps of a concurrent game, as the PRISM-games manual defines them.

Each player picks one of its enabled actions, or idles if it has none. Then every module takes the
command that fits those actions, if it has one, and all move at once.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sysml2ram.errors import InputError, LimitError, Problem, listing
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.model.network import PRIME, Command, Network
from sysml2ram.statespace.expansion import Expander, Mask, Move, Rows, Steps
from sysml2ram.statespace.graph import TOGETHER, Vector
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

    def of(self, player: int, codes: Rows) -> Rows:
        return codes // self._places[player] % len(self.names[player])

    def among(self, action: str, codes: Rows) -> Mask:
        player, digit = self._owners[action]
        return np.asarray(self.of(player, codes) == digit)


@dataclass(frozen=True)
class _Outcomes:
    joint: Rows  # the place of a state's joint action
    successors: Packed
    weights: Vector


class ConcurrentExpander(Expander):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._actions, self._modules = Actions(network), _in_order(network)

    def expand(
        self, batch: Packed, first: int, only: Collection[Move] | None = None
    ) -> tuple[Mask, list[Steps]]:
        self._batch, self._first = batch, first
        frame = self.layout.frame(batch)
        rows, codes = self._joint_actions(frame)
        so_far = _Outcomes(np.arange(len(rows)), batch[:, rows], np.ones(len(rows)))
        answered, moved = np.zeros_like(codes), np.zeros(len(rows), dtype=bool)
        owned = {module for player in self._network.players for module in player.modules}
        for module, numbers in self._modules.items():
            fitting = self._fitting(numbers, frame, rows, codes)
            so_far, acts = self._moved(so_far, fitting, rows)
            moved |= acts
            for number, mask in fitting.items() if module in owned else ():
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
        return np.zeros(frame.size, dtype=bool), [steps] * bool(len(joint))

    def _player_of(self, command: Command) -> int:
        return next(n for n, names in enumerate(self._actions.names) if command.action in names)

    def _joint_actions(self, frame: Frame) -> tuple[Rows, Rows]:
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
        self, numbers: Sequence[int], frame: Frame, rows: Rows, codes: Rows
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

    def _moved(
        self, before: _Outcomes, fitting: dict[int, Mask], rows: Rows
    ) -> tuple[_Outcomes, Mask]:
        acts = np.any([np.zeros(len(rows), dtype=bool), *fitting.values()], axis=0)
        still = ~acts[before.joint]
        parts = [_Outcomes(before.joint[still], before.successors[:, still], before.weights[still])]
        for number, mask in fitting.items():
            parts += self._branches(number, before, np.flatnonzero(mask[before.joint]), rows)
        return _Outcomes(
            np.concatenate([each.joint for each in parts]),
            np.hstack([each.successors for each in parts]),
            np.concatenate([each.weights for each in parts]),
        ), acts

    def _branches(
        self, number: int, before: _Outcomes, chosen: Rows, rows: Rows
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
                    changes = (
                        own.successors ^ self._batch[:, own.rows]
                    )  # modules set different bits
                    yield _Outcomes(
                        joint[some],
                        ahead[:, some] ^ changes,
                        before.weights[chosen[some]] * weights[some],
                    )


def _overrules(first: Command, second: Command) -> bool:
    if not second.action:
        return bool(first.action)
    return first.action == second.action and len(first.joint) > len(second.joint)


def _in_order(network: Network) -> dict[str, list[int]]:
    """A module that reads a next value comes after the one that sets it."""
    owners = {variable.name + PRIME: variable.module for variable in network.variables}
    members: dict[str, list[int]] = {}
    needs: dict[str, dict[str, None]] = {}
    for number, command in enumerate(network.commands):
        members.setdefault(command.module, []).append(number)
        needs.setdefault(command.module, {}).update(
            dict.fromkeys(owners[name] for name in sorted(command.reads & owners.keys()))
        )
    try:
        return {m: members[m] for m in TopologicalSorter(needs).static_order() if m in members}
    except CycleError as cycle:
        message = f"The next values of {listing(cycle.args[1])} depend on themselves."
        raise InputError(
            Problem(message, "Read only those of other modules, in no circle.")
        ) from None
