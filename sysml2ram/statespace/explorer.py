"""Breadth-first exploration, a frontier at a time."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import FALSE, Literal
from sysml2ram.model.interference import contests
from sysml2ram.model.network import Branch, Check, Command, Network
from sysml2ram.statespace.graph import Edges, Graph, Numbers, Vector
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.layout import Layout, Packed
from sysml2ram.statespace.memory import check_memory

_SUCCESSORS_PER_BATCH = 2**21
_VANISHING_PER_STATE = 4  # zero-time states allowed, as a multiple of the state limit
_MORE_STATES_AFTER_AN_ERROR = 100_000  # to find further errors, without a long wait
_MOST_STATES = 2**31 - 2**25  # they are numbered in 32 bits

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Finding:
    """A failed check, with the first state in which it failed."""

    problem: Problem
    fatal: bool
    state: int


@dataclass
class _Found:
    sources: list[Numbers] = field(default_factory=list)
    targets: list[Numbers] = field(default_factory=list)
    weights: list[Vector] = field(default_factory=list)


class Explorer:
    def __init__(self, network: Network, max_states: int) -> None:
        self._network = network = network.mapped(network.fix)
        self._max_states = max_states
        self._layout = Layout(network.variables)
        self._index = StateIndex(self._layout.words)
        self._contests = contests(network)
        self._timed = [i for i, command in enumerate(network.commands) if command.priority is None]
        self._found: dict[tuple[int, int], _Found] = {}
        self._vanishing: list[NDArray[np.bool_]] = []
        self._tangible = self._edges = 0
        self._give_up_at = _MOST_STATES
        self._first = 0  # the number of the first state of the batch
        self._batch: Packed = self._layout.initial()
        self._successors: list[tuple[_Found, Packed]] = []
        self.findings: dict[object, Finding] = {}
        self.complete = False

    def run(self) -> Graph:
        index = self._index
        index.number(self._batch)
        size = max(256, _SUCCESSORS_PER_BATCH * 2 // max(len(self._timed), 8))
        while self._first < min(index.size, self._give_up_at):
            self._batch = index.states[:, self._first : self._first + size].copy()
            self._expand()
            self._first += self._batch.shape[1]
            self._check_limits()
        self.complete = self._first == index.size
        unexplored = np.zeros(index.size - self._first, dtype=bool)
        return Graph(
            self._network,
            self._layout,
            index.states.copy(),
            np.concatenate([*self._vanishing, unexplored]),
            [self._edges_of(key) for key in sorted(self._found)],
        )

    def _expand(self) -> None:
        frame = self._layout.frame(self._batch)
        resting = np.ones(frame.size, dtype=bool)
        commands = self._network.commands
        for contest in self._contests:
            enabled = [
                (i, mask) for i in contest if (mask := frame(commands[i].guard) & resting).any()
            ]
            if enabled:
                rivals = np.sum([mask for _, mask in enabled], axis=0)
                for number, mask in enabled:
                    rows = np.flatnonzero(mask)
                    self._fire(number, frame, rows, chance=1 / rivals[rows])
                resting &= rivals == 0
                if not resting.any():
                    break
        self._vanishing.append(~resting)
        if resting.any():
            self._tangible += int(resting.sum())
            if self._network.checks:
                rows = np.flatnonzero(resting)
                self._test(self._network.checks, frame.select(rows), rows)
            for number in self._timed:
                if len(rows := np.flatnonzero(frame(commands[number].guard) & resting)):
                    self._fire(number, frame, rows, chance=None)
        self._number_successors()

    def _fire(self, number: int, frame: Frame, rows: Rows, chance: Vector | None) -> None:
        """`chance` is that of an immediate command to go first."""
        command, here = self._network.commands[number], frame.select(rows)
        self._test(command.checks, here, rows)
        weights = [self._weights(command, branch, here, rows) for branch in command.branches]
        if chance is not None:
            total = sum(weights, np.zeros(len(rows)))
            weights = [each * chance / np.where(total > 0, total, 1) for each in weights]
        for position, (branch, weight) in enumerate(zip(command.branches, weights, strict=True)):
            if weight.all():
                self._take((number, position), branch, here, rows, weight)
            elif weight.any():
                taken = np.flatnonzero(weight)
                self._take(
                    (number, position), branch, here.select(taken), rows[taken], weight[taken]
                )

    def _weights(self, command: Command, branch: Branch, here: Frame, rows: Rows) -> Vector:
        weights = here(branch.weight).astype(float)
        sound = (weights >= 0) & (weights < np.inf)
        if sound.all():
            return weights
        wrong = np.flatnonzero(np.broadcast_to(~sound, len(rows)))[0]
        what = "rate" if command.priority is None else "probability"
        problem = Problem(
            f"The {what} of '{command.name}' is {np.broadcast_to(weights, len(rows))[wrong]:g}.",
            "It must be finite and not negative; guard the transition if it cannot fire there.",
            command.location,
        )
        self._note((command.location, what), problem, True, rows[wrong])
        return np.where(sound, weights, 0.0)

    def _take(
        self, key: tuple[int, int], branch: Branch, here: Frame, rows: Rows, weights: Vector
    ) -> None:
        sound = self._test(branch.checks, here, rows)
        successors = self._batch[:, rows]
        for name, expression in branch.updates.items():
            values = here(expression)
            fits = self._fits(name, values)
            if not fits.all():
                if len(wrong := np.flatnonzero(np.broadcast_to(~fits & sound, len(rows)))):
                    value = np.broadcast_to(values, len(rows))[wrong[0]]
                    self._note_range(self._network.commands[key[0]], name, value, rows[wrong[0]])
                sound, values = sound & fits, np.where(fits, values, self._layout.fields[name].low)
            self._layout.write(successors, name, values)
        if not sound.all():
            kept = np.flatnonzero(np.broadcast_to(sound, len(rows)))
            weights = weights[kept] if weights.ndim else weights
            rows, successors = rows[kept], successors[:, kept]
        found = self._found.setdefault(key, _Found())
        found.sources.append((rows + self._first).astype(np.int32))
        found.weights.append(np.broadcast_to(weights, len(rows)))
        self._successors.append((found, successors))

    def _fits(self, name: str, values: Column) -> NDArray[np.bool_]:
        bounds = self._layout.fields[name]
        fits = (values >= bounds.low) & (values <= bounds.high)
        return np.asarray(fits & (values == np.floor(values)) if values.dtype.kind == "f" else fits)

    def _number_successors(self) -> None:
        if self._successors:
            numbers = self._index.number(np.hstack([states for _, states in self._successors]))
            self._edges += len(numbers)
            start = 0
            for found, states in self._successors:
                found.targets.append(numbers[start : start + states.shape[1]].copy())
                start += states.shape[1]
            self._successors.clear()

    def _edges_of(self, key: tuple[int, int]) -> Edges:
        found, command = self._found.pop(key), self._network.commands[key[0]]
        branch, sources = command.branches[key[1]], np.concatenate(found.sources)
        if command.priority is None and isinstance(branch.weight, Literal):
            weights = np.broadcast_to(float(branch.weight.value), len(sources))
        else:
            weights = np.concatenate(found.weights)
        return Edges(command, branch, sources, np.concatenate(found.targets), weights)

    def _test(self, checks: tuple[Check, ...], here: Frame, rows: Rows) -> NDArray[np.bool_]:
        """Where no fatal check fails."""
        sound = np.ones((), dtype=bool)
        for check in checks:
            if check.violated != FALSE and len(failing := here.where(check.violated)):
                self._note(check.problem.location, check.problem, check.fatal, rows[failing[0]])
                if check.fatal:
                    sound = sound & ~here.column(check.violated)
        return sound

    def _note_range(self, command: Command, name: str, value: float, row: int) -> None:
        bounds = self._layout.fields[name]
        problem = Problem(
            f"'{command.name}' sets the variable '{name}' to {value:g}, but its range is the whole "
            f"numbers from {bounds.low} to {bounds.high}.",
            "Guard the transition, or give the property «Variable» with a wider min and max.",
            command.location,
        )
        self._note((command.location, bounds.variable.location), problem, True, row)

    def _note(self, key: object, problem: Problem, fatal: bool, row: int) -> None:
        """One finding for each key, so that the instances of a part do not repeat it."""
        self.findings.setdefault((key, problem.remedy), Finding(problem, fatal, self._first + row))
        if fatal:
            self._give_up_at = min(self._give_up_at, self._first + _MORE_STATES_AFTER_AN_ERROR)

    def _check_limits(self) -> None:
        if any(finding.fatal for finding in self.findings.values()):
            return
        # Where zero-time steps are rare, looking at the waiting states ends a lost cause early.
        waiting = 0 if self._vanishing[-1].any() else self._index.size - self._first
        most = min(_MOST_STATES, (1 + _VANISHING_PER_STATE) * self._max_states + 100_000)
        if self._tangible > self._max_states or self._index.size > most or self._over(waiting):
            raise LimitError(
                Problem(
                    f"The chain has more than {self._max_states:,} states"
                    f"{', counting those left in zero time' * (self._index.size > most)}.",
                    "Raise --max-states, or analyse fewer parts or narrower variables at once.",
                )
            )
        check_memory(self._index.size, self._layout.words, self._edges)

    def _over(self, waiting: int) -> bool:
        """Whether the states that await expansion already take the chain past the limit."""
        if self._tangible + waiting <= self._max_states:
            return False
        resting = 0
        for start in range(self._first, self._index.size, _SUCCESSORS_PER_BATCH):
            frame = self._layout.frame(self._index.states[:, start : start + _SUCCESSORS_PER_BATCH])
            moving = np.zeros(frame.size, dtype=bool)
            for command in self._network.commands:
                if command.priority is not None:
                    moving |= frame(command.guard)
            resting += frame.size - int(moving.sum())
        return self._tangible + resting > self._max_states
