"""Shows from a random sample that a chain has more than some number of states.

Independent walkers each end in a reachable state. If there are few states, many walkers must meet.
With a Poisson number of walkers, state s gets a Poisson number with some mean m(s), independently
of the others. The numbers f1 and f2 of states with just one walker and with just two have the means
sum(m exp(-m)) and sum(m^2 exp(-m)) / 2. So by Cauchy and Schwarz there are at least
E[f1]^2 / (2 E[f2]) states, whatever the m(s) are (Chao, 1984), and Chernoff's bounds give those
means from the counts. A poor walk can thus fail to show a large chain, but cannot show a small one.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Indices, Mask
from sysml2ram.language.expressions import FALSE, Literal
from sysml2ram.model.network import Command, Network
from sysml2ram.statespace.expansion import Enabled, Expander, Move
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.layout import Packed
from sysml2ram.statespace.symmetry import Symmetry

Tastes: TypeAlias = NDArray[np.float32]  # by kind of command and walker

_SURETY = 35  # each of a test's two bounds fails with a chance of at most exp(-35), or 6e-16
_LEG = 8  # steps
_SAMPLES = (5, 20, 80)  # walkers, as multiples of the square root of the limit
_MOST_MOVES = 512  # that are open to the walkers in one step
_AT_ONCE = 2**13  # walkers
_TASTES = 32  # kinds of command that a walker tells apart


class Sampler:
    """Looks for a proof that there are more tangible states than a limit.

    A walk first spreads out, and may later gather again, as when all units end up waiting for the
    crew. So a small party goes ahead, and the samples start from where it was spread the widest.
    """

    def __init__(self, network: Network, symmetry: Symmetry, starts: Packed, limit: int) -> None:
        self._random, self._limit = np.random.default_rng(0), limit
        self._walker = _Walker(network, symmetry, self._random)
        self._party = self._drawn(starts[:, ~self._walker.halted(starts)], math.sqrt(limit) + 256)
        self._tastes = self._walker.tastes(self._party.shape[1])
        self._widest = 0.0  # the party's best guess so far at the number of states
        self.commands_per_leg = _LEG * min(len(self._walker.moves), _MOST_MOVES)

    def shows_too_many(self, legs: int, frontier: Packed) -> bool:
        """Whether too many states are shown, once the party has gone so many more legs.

        Where most steps halt the chain, walkers from one state stay close. Then the explorer's
        `frontier` is the better start.
        """
        origin, growing = None, True
        while legs > 0 or growing:
            start, legs = self._party.copy(), legs - 1
            once, twice = np.sum([*self._walk(self._party, self._tastes, _LEG)], axis=0).tolist()
            guess = once**2 / (_LEG * (2 * twice + 1))
            growing = guess > 1.5 * self._widest
            if guess > self._widest:
                origin, self._widest = start, guess
            if twice == 0 and guess > self._limit:  # it can do no better
                origin = start
                break
        if self._widest <= self._limit:
            return False
        if origin is not None and self._is_shown_from(origin):
            return True
        going = frontier[:, ~self._walker.halted(frontier)]
        return going.shape[1] > self._party.shape[1] and self._is_shown_from(going)

    def _is_shown_from(self, origin: Packed) -> bool:
        """Whether a sample shows too many states. Samples grow while they promise that."""
        for multiple in _SAMPLES:
            states = self._drawn(origin, multiple * math.sqrt(self._limit))
            steps = self._walk(states, self._walker.tastes(states.shape[1]), 2 * _LEG)
            for step, (once, twice) in enumerate(steps):
                if fewest_states(once, twice) > self._limit:
                    return True
                promising = once**2 > 2 * self._limit * (twice + 1)
                if promising and (step >= _LEG // 2 or fewest_states(once, 0) <= self._limit):
                    break  # more walkers will show it sooner than more steps
            if not promising:
                break
        return False

    def _drawn(self, states: Packed, mean: float) -> Packed:
        """A Poisson number of independent draws."""
        count = self._random.poisson(mean) if states.shape[1] else 0
        return states.take(self._random.integers(states.shape[1], size=count), axis=1)

    def _walk(self, states: Packed, tastes: Tastes, steps: int) -> Iterator[tuple[int, int]]:
        """After each step, how many states one walker came to, and how many two. Moves `states`."""
        for _ in range(steps):
            moves, ends = self._walker.some_moves(), [states[:, :0]]
            for first in range(0, states.shape[1], _AT_ONCE):
                some = slice(first, first + _AT_ONCE)
                ends.append(self._walker.step(states[:, some], tastes[:, some], moves))
            visits = np.bincount(StateIndex(len(states)).number(np.concatenate(ends, axis=1)))
            yield int((visits == 1).sum()), int((visits == 2).sum())


def fewest_states(once: int, twice: int) -> float:
    """A lower bound on the number of states, from how many had one walker and how many had two."""
    least_once = max(once - math.sqrt(2 * _SURETY * once), 0)
    most_twice = twice + _SURETY + math.sqrt(_SURETY**2 + 2 * _SURETY * twice)
    return least_once**2 / (2 * most_twice)


class _Walker(Expander):
    """Fires one command in each state, whatever its rate. No walker's lot depends on another's."""

    def __init__(self, network: Network, symmetry: Symmetry, random: np.random.Generator) -> None:
        super().__init__(replace(network, halt=None, checks=()))  # none stays where it halts
        self._halt = network.halt or FALSE
        self._random, self._symmetric = random, bool(symmetry)
        self._canonicaliser = symmetry.canonicaliser(self.layout)
        kinds: dict[Hashable, int] = {}  # those of identical instances are alike
        looks = map(_looks, network.commands)
        self._kinds = [kinds.setdefault(each, len(kinds)) % _TASTES for each in looks]
        self._tastes = self.tastes(0)

    def tastes(self, walkers: int) -> Tastes:
        """How slow each walker is to take each kind of command.

        Counts of identical instances stay near their means unless each walker leans its own way.
        """
        if not self._symmetric:
            return np.ones((1, walkers), dtype=np.float32)
        return self._random.lognormal(0, 1.5, (_TASTES, walkers)).astype(np.float32)

    def halted(self, states: Packed) -> Mask:
        """The states in which no timed command fires."""
        return self.layout.frame(states).column(self._halt)

    def some_moves(self) -> list[Move] | None:
        """A random choice of the moves, if there are too many to try them all."""
        if len(self.moves) <= _MOST_MOVES:
            return None
        chosen = self._random.choice(len(self.moves), _MOST_MOVES, replace=False)
        return [self.moves[number] for number in chosen]

    def step(self, states: Packed, tastes: Tastes, moves: list[Move] | None) -> Packed:
        """The tangible states that the walkers come to. They move there unless the chain halts."""
        ends, rows = states.copy(), np.arange(states.shape[1])
        rested = np.zeros(len(rows), dtype=bool)
        for _ in range(16 + 4 * len(self.layout.fields)):  # a loop in zero time may never end
            batch, self._tastes = ends.take(rows, axis=1), tastes.take(rows, axis=1)
            moved = self._move(batch, moves)
            ends[:, rows] = batch
            vanishing = self.is_vanishing(batch)
            rested[rows] = ~vanishing
            rows = rows[vanishing & moved]  # where a check has failed, there is no way on
            if not len(rows):
                break
        going = rested & ~self.halted(ends)
        states[:, going] = ends[:, going]
        return ends[:, rested]

    def _move(self, states: Packed, moves: list[Move] | None) -> Mask:
        """Takes each state to one of its successors, and returns which had any."""
        moved, best = np.zeros(states.shape[1], dtype=bool), np.zeros(states.shape[1])
        for steps in self.expand(states.copy(), 0, moves)[1]:
            lots = self._random.random(len(steps.rows))
            np.maximum.at(best, steps.rows, lots)
            won = lots == best[steps.rows]
            states[:, steps.rows[won]] = steps.successors[:, won]
            moved[steps.rows] = True
        self._canonicaliser.sort(states)
        return moved

    def _firing(self, enabled: list[Enabled]) -> list[Enabled]:
        """In each state the command that wins a race."""
        size = self._batch.shape[1]
        soonest, winners = np.full(size, np.inf, dtype=np.float32), np.full(size, -1)
        for number, rows in enabled:
            times = self._random.standard_exponential(len(rows), dtype=np.float32)
            if self._symmetric:
                times *= self._tastes[self._kinds[number]][rows]
            sooner = (times < soonest[rows]).nonzero()[0]
            soonest[rows[sooner]], winners[rows[sooner]] = times[sooner], number
        won: Iterator[tuple[int, Indices]] = ((n, rows[winners[rows] == n]) for n, rows in enabled)
        return [(number, rows) for number, rows in won if len(rows)]


def _looks(command: Command) -> Hashable:
    """The numbers among a command's weights and updates."""
    values = (each for b in command.branches for each in (b.weight, *b.updates.values()))
    return tuple(each for each in values if isinstance(each, Literal))
