"""The successors of a batch of states, and the checks that fail on the way."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

import numpy as np

from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.errors import Need, Problem
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import FALSE, Literal
from sysml2ram.model.interference import contests
from sysml2ram.model.network import Branch, Check, Command, Network
from sysml2ram.statespace.graph import TOGETHER, Finding, Key
from sysml2ram.statespace.guards import BatchGuards, GuardIndex
from sysml2ram.statespace.layout import Layout, Packed

# Commands, by number and module by module, of which one from each module fires.
Move: TypeAlias = tuple[tuple[int, ...], ...]
Enabled: TypeAlias = tuple[int, Indices]  # a command, and the rows in which it is

_ALL = np.ones((), dtype=bool)


@dataclass(frozen=True, slots=True)
class Steps:
    """The steps of one branch, or of one shared action, in the order of their rows."""

    key: Key
    rows: Indices
    successors: Packed
    weights: Vector  # a single number where all are the same
    choices: Indices | None = None  # tells apart the combinations of commands in one state


class Expander:
    """Fires a network's commands in batches of states. The network's constants must be fixed."""

    def __init__(self, network: Network) -> None:
        self._network, self._commands = network, network.commands
        self.layout = Layout(network.variables)
        self.moves = _moves(network.commands)
        self.findings: dict[object, Finding] = {}
        self._index = GuardIndex([command.guard for command in network.commands], self.layout)
        ranked = {n: rank for rank, contest in enumerate(contests(network)) for n in contest}
        self._contest_of, self._immediate = ranked, np.array(list(ranked), dtype=np.intp)
        self._all_moves = _split(self.moves)
        self._batch, self._first = self.layout.initial(), 0

    def is_vanishing(self, states: Packed) -> Mask:
        """Which states are left in zero time."""
        resting = np.ones(states.shape[1], dtype=bool)
        guards = self._guards(states, self._frame(states))
        for number in self._immediate[guards.possible[self._immediate]].tolist():
            resting[guards.rows(number, resting)] = False
        return ~resting

    def expand(
        self, batch: Packed, first: int, only: Collection[Move] | None = None
    ) -> tuple[Mask, list[Steps]]:
        """Which states are vanishing, and the steps. `first` is the first state's number."""
        self._batch, self._first = batch, first
        frame, steps = self._frame(batch), list[Steps]()
        guards, resting = self._guards(batch, frame), np.ones(frame.size, dtype=bool)
        immediate = self._immediate[guards.possible[self._immediate]].tolist()
        for _, contest in groupby(immediate, self._contest_of.get):
            if enabled := _enabled(guards, contest, resting):
                rivals = np.bincount(np.concatenate([r for _, r in enabled]), minlength=frame.size)
                for number, rows in self._firing(enabled):
                    steps += self._fire(number, frame, rows, chance=1 / rivals[rows])
                resting &= rivals == 0
                if not resting.any():
                    return ~resting, steps
        if self._network.checks:
            rows = np.flatnonzero(resting)
            self._test(self._network.checks, frame.select(rows), rows)
        going = resting & ~frame(self._network.halt) if self._network.halt else resting
        alone, shared = self._all_moves if only is None else _split(only)
        enabled = _enabled(guards, alone[guards.possible[alone]].tolist(), going)
        moves: dict[Move, Indices | None] = {((n,),): rows for n, rows in self._firing(enabled)}
        moves |= dict.fromkeys(shared)
        for move in sorted(moves):
            if (own := moves.pop(move)) is None:
                steps += self._fire_together(move, frame, going)
            else:
                steps += self._fire(move[0][0], frame, own)
        return ~resting, steps

    def _frame(self, batch: Packed) -> Frame:
        return self.layout.frame(batch)

    def _guards(self, batch: Packed, frame: Frame) -> BatchGuards:
        return self._index.on(batch, frame)

    def _firing(self, enabled: list[Enabled]) -> list[Enabled]:
        """Those of the enabled commands that are fired: all, unless a subclass chooses."""
        return enabled

    def _fire(
        self, number: int, frame: Frame, rows: Indices, chance: Vector | None = None
    ) -> Iterator[Steps]:
        """The steps of a command. `chance` is that of an immediate one to go first."""
        command, here = self._commands[number], frame.select(rows)
        self._test(command.checks, here, rows)
        weights = [self._weights(command, branch, here, rows) for branch in command.branches]
        if chance is not None and len(weights) == 1 and weights[0].ndim == 0 and weights[0] == 1:
            weights = [chance]
        elif chance is not None:
            total = sum(weights, np.zeros(len(rows)))
            weights = [each * chance / np.where(total > 0, total, 1) for each in weights]
        for position, weight in enumerate(weights):
            if weight.all() if weight.ndim else weight:
                yield self._take((number, position), here, rows, weight)
            elif weight.any():
                some = np.flatnonzero(weight)
                yield self._take((number, position), here.select(some), rows[some], weight[some])

    def _fire_together(self, move: Move, frame: Frame, resting: Mask) -> Iterator[Steps]:
        """The steps of a shared action, joined a module at a time, so that all are enabled."""
        ready = resting.copy()
        for module in move:
            ready &= np.any([frame.column(self._commands[n].guard) for n in module], axis=0)
            if not ready.any():
                return
        rows = np.flatnonzero(ready)
        joint = Steps(
            (move[0][0], TOGETHER), rows, self._batch[:, rows], np.ones(len(rows)), 0 * rows
        )
        for module in move:
            masks = [frame(self._commands[number].guard) & ready for number in module]
            options, rank, parts = np.sum(masks, axis=0), np.zeros(frame.size, dtype=np.intp), []
            for number, mask in zip(module, masks, strict=True):
                for own in self._fire(number, frame, np.flatnonzero(mask)) if mask.any() else ():
                    parts.append(self._combined(joint, own, options, rank))
                rank += mask
            if not parts:
                return
            joint = _in_row_order(parts)
        yield joint

    def _combined(self, joint: Steps, own: Steps, options: Indices, rank: Indices) -> Steps:
        assert joint.choices is not None
        place = np.full(len(options), -1)
        place[own.rows] = np.arange(len(own.rows))
        kept = np.flatnonzero(place[joint.rows] >= 0)
        rows = joint.rows[kept]
        changes = own.successors ^ self._batch[:, own.rows]  # modules set different bits
        return Steps(
            joint.key,
            rows,
            joint.successors[:, kept] ^ changes[:, place[rows]],
            joint.weights[kept] * (own.weights[place[rows]] if own.weights.ndim else own.weights),
            joint.choices[kept] * options[rows] + rank[rows],
        )

    def _weights(self, command: Command, branch: Branch, here: Frame, rows: Indices) -> Vector:
        """The branch's weight in each row, or one for all; zero where it is no valid weight."""
        if isinstance(branch.weight, Literal) and 0 <= (one := float(branch.weight.value)) < np.inf:
            return np.array(one)
        weights = here(branch.weight).astype(float)
        sound = (weights >= 0) & (weights < np.inf)
        if sound.all():
            return weights
        wrong = np.flatnonzero(np.broadcast_to(~sound, len(rows)))[0]
        timed = command.priority is None and self._network.kind == "ctmc"
        what = "rate" if timed else "probability"
        problem = Problem(
            f"The {what} of '{command.name}' is {np.broadcast_to(weights, len(rows))[wrong]:g}.",
            "It must be finite and not negative; guard the transition if it cannot fire there.",
            command.location,
        )
        self._note((command.location, what), problem, True, rows[wrong])
        return np.where(sound, weights, 0.0)

    def _take(self, key: Key, here: Frame, rows: Indices, weights: Vector) -> Steps:
        """The steps of a branch, but for those that fail a check or leave a range."""
        command = self._commands[key[0]]
        branch = command.branches[key[1]]
        sound = self._test(branch.checks, here, rows)
        successors = self._batch.take(rows, axis=1)
        for name, expression in branch.updates.items():
            field = self.layout.fields[name]
            match expression:
                case Literal(int(number)) if field.low <= number <= field.high:
                    self.layout.set(successors, name, number)
                    continue
            values = here(expression)
            fits = self.layout.fits(name, values)
            if not fits.all():
                if len(wrong := np.flatnonzero(np.broadcast_to(~fits & sound, len(rows)))):
                    value = np.broadcast_to(values, len(rows))[wrong[0]]
                    self._note_range(command, name, value, rows[wrong[0]])
                sound, values = sound & fits, np.where(fits, values, field.low)
            self.layout.write(successors, name, values)
        if sound is _ALL or sound.all():
            return Steps(key, rows, successors, weights)
        kept = np.flatnonzero(np.broadcast_to(sound, len(rows)))
        return Steps(
            key, rows[kept], successors[:, kept], weights[kept] if weights.ndim else weights
        )

    def _test(self, checks: tuple[Check, ...], here: Frame, rows: Indices) -> Column:
        """Where no fatal check fails."""
        sound: Column = _ALL
        for check in checks:
            if check.violated != FALSE and len(failing := here.where(check.violated)):
                self._note(check.problem.location, check.problem, check.fatal, rows[failing[0]])
                if check.fatal:
                    sound = sound & ~here.column(check.violated)
        return sound

    def _note_range(self, command: Command, name: str, value: float, row: int) -> None:
        bounds = self.layout.fields[name]
        problem = Problem(
            f"'{command.name}' sets the variable '{name}' to {value:g}, but its range is the whole "
            f"numbers from {bounds.low} to {bounds.high}.",
            "Guard the transition, or widen the range (in SysML, by «Variable» min and max).",
            command.location,
            (Need.RANGE, name),
        )
        self._note((command.location, bounds.variable.location), problem, True, row)

    def _note(self, key: object, problem: Problem, fatal: bool, row: int) -> None:
        """Keeps one finding for each key, so that the instances of a part do not repeat it."""
        self.findings.setdefault((key, problem.remedy), Finding(problem, fatal, self._first + row))


def _enabled(guards: BatchGuards, commands: Iterable[int], among: Mask) -> list[Enabled]:
    return [(number, rows) for number in commands if len(rows := guards.rows(number, among))]


def _split(moves: Collection[Move]) -> tuple[Indices, list[Move]]:
    """The commands that fire alone, and the moves of shared actions."""
    alone = np.array([move[0][0] for move in moves if len(move) == 1], dtype=np.intp)
    return alone, [move for move in moves if len(move) > 1]


def _moves(commands: Sequence[Command]) -> list[Move]:
    by_action: dict[str, dict[str, list[int]]] = {}
    for number, command in enumerate(commands):
        if command.priority is None:
            by_action.setdefault(command.action, {}).setdefault(command.module, []).append(number)
    moves: list[Move] = []
    for action, modules in by_action.items():
        if action and len(modules) > 1:
            moves.append(tuple(map(tuple, modules.values())))
        else:
            moves += [((number,),) for numbers in modules.values() for number in numbers]
    return sorted(moves)


def _in_row_order(parts: list[Steps]) -> Steps:
    if len(parts) == 1:
        return parts[0]
    rows = np.concatenate([part.rows for part in parts])
    order = np.argsort(rows, kind="stable")
    return Steps(
        parts[0].key,
        rows[order],
        np.hstack([part.successors for part in parts])[:, order],
        np.concatenate([part.weights for part in parts])[order],
        np.concatenate([part.choices for part in parts if part.choices is not None])[order],
    )
