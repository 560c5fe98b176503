"""A zero-sum game on a graph: in each state, both sides pick a move, and the pair is a choice."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, refusal
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.rates import Rates

_LP_AT_ONCE = 2000  # states
_NEVER = 1e-14  # a probability that is only rounding


@dataclass(frozen=True)
class Play:
    values: Vector  # by state
    ours: Vector  # the probability of each move
    theirs: Vector
    error: float  # relative


@dataclass(frozen=True)
class Game(Choices):
    """Moves are numbered in the order of their states. Every pair of a state's is a choice."""

    ours: Indices
    theirs: Indices
    plays: list[Play] = field(default_factory=list)  # those of `best`, for the caller to take

    @cached_property
    def homes(self) -> Indices:
        """The state of each of our moves."""
        homes = np.empty(self.ours.max() + 1, dtype=np.intp)
        homes[self.ours] = self.owners
        return homes

    @cached_property
    def swapped(self) -> Game:
        return Game(self.steps, self.owners, self.theirs, self.ours)

    def evenly(self, allowed: Mask | None = None) -> Vector:
        weights = np.ones(len(self.homes)) if allowed is None else allowed.astype(float)
        return weights / np.bincount(self.homes, weights)[self.homes]

    def mixing(self, plan: Vector) -> Rates:
        """From the choices to their moves, while we keep to a plan."""
        used = np.flatnonzero(plan[self.ours])
        shape = (len(self.swapped.homes), len(self.owners))
        return csr_array((plan[self.ours[used]], (self.theirs[used], used)), shape=shape)

    def secured(self, plan: Vector, worth: Vector) -> Vector:
        """The least that the plan gets in each state."""
        return -self.swapped.greatest(-np.asarray(self.mixing(plan) @ worth))

    def greatest(self, by_move: Vector) -> Vector:
        return np.maximum.reduceat(by_move, np.flatnonzero(np.diff(self.homes, prepend=-1)))

    def best(self, values: Matrix, maximise: bool) -> Matrix:
        self.plays.append(self.solve(values.ravel(), maximise))
        return self.plays[-1].values.reshape(-1, *values.shape[1:])

    def solve(self, worth: Vector, maximise: bool) -> Play:
        """Each state's matrix game: by a saddle point if it has one, else by a linear program."""
        if not maximise:
            play = self.solve(-worth, maximise=True)
            return Play(-play.values + 0.0, play.ours, play.theirs, play.error)
        (low, ours), (high, theirs) = self._maximin(worth), self.swapped._maximin(-worth)
        mixed = np.flatnonzero(-high - low > 8 * EPSILON * abs(low))
        if not len(mixed):
            return Play(low, ours, theirs, 0.0)
        for states in np.array_split(mixed, 1 + len(mixed) // _LP_AT_ONCE):
            self._mix(states, worth, (low, -high), ours, theirs)
        low, high = self.secured(ours, worth), -self.swapped.secured(theirs, -worth)
        size = np.maximum(abs(low), abs(high))
        if (worth < 0).any() and (worth > 0).any():  # where they cancel, 0 is no scale
            size = np.maximum.reduceat(abs(worth), self.firsts)
        return Play(low, ours, theirs, float((abs(high - low) / (size + NEGLIGIBLE)).max()))

    def surely_reaching(self, goal: Mask, hold: Mask | None = None) -> tuple[Mask, Mask]:
        """Where we reach the goal with probability 1, and the moves that keep that so.

        It is the fixed point of de Alfaro, Henzinger and Kupferman (2007).
        """
        hopeful, other = goal | (True if hold is None else hold), self.swapped
        while True:
            risky = self.steps @ (~hopeful).astype(float) > 0
            safe, reached = np.bincount(self.ours, risky) == 0, goal
            while True:
                nearer = safe[self.ours] & (self.steps @ reached.astype(float) > 0)
                blocking = np.bincount(self.theirs, nearer) == 0
                wider = goal | (hopeful & (np.bincount(other.homes, blocking) == 0))
                if (wider == reached).all():
                    break
                reached = wider
            if (reached == hopeful).all():
                return hopeful, safe
            hopeful = reached

    def reaching_in_the_limit(self, hold: Mask, goal: Mask) -> Mask:
        """Where we reach the goal with any probability below 1, by the same paper.

        A risky move may be played ever more seldom, once each reply that would punish it is sure
        to let another move make progress.
        """
        hopeful, other = hold | goal, self.swapped
        while True:
            risky, reached = self.steps @ (~hopeful).astype(float) > 0, goal
            while True:
                nearer, met = (
                    self.steps @ reached.astype(float) > 0,
                    np.zeros_like(other.homes, bool),
                )
                while True:
                    playable = np.bincount(self.ours, risky & ~met[self.theirs]) == 0
                    more = np.bincount(self.theirs, playable[self.ours] & nearer) > 0
                    if (more == met).all():
                        break
                    met = more
                wider = goal | (hopeful & (np.bincount(other.homes, ~met) == 0))
                if (wider == reached).all():
                    break
                reached = wider
            if (reached == hopeful).all():
                return hopeful
            hopeful = reached

    def purified(self, plan: Vector, settled: Mask, paying: Mask) -> Vector:
        """Where only we choose, one of the plan's moves: one that leads on, or that pays."""
        other, pure, used = self.swapped, plan.copy(), (plan > 0)[self.ours]
        alone = np.bincount(other.homes) == 1
        while True:
            nearer = (
                used & ~settled[self.owners] & (paying | (self.steps @ settled.astype(float) > 0))
            )
            new = np.bincount(other.homes, np.bincount(self.theirs, nearer) == 0) == 0
            ranks = np.where(used, 1.0 + nearer, 0)
            fixed = (alone & (new if new.any() else ~settled))[self.homes]
            pure[fixed] = self._maximin(ranks)[1][fixed]
            if not new.any():
                return pure
            settled = settled | new

    def _maximin(self, worth: Vector) -> tuple[Vector, Vector]:
        least = np.full(len(self.homes), np.inf)
        np.minimum.at(least, self.ours, worth)
        value, plan = self.greatest(least), np.zeros(len(least))
        tops = np.flatnonzero(least == value[self.homes])
        plan[tops[np.flatnonzero(np.diff(self.homes[tops], prepend=-1))]] = 1
        return value, plan

    def _mix(
        self,
        states: Indices,
        worth: Vector,
        bounds: tuple[Vector, Vector],
        ours: Vector,
        theirs: Vector,
    ) -> None:
        """Sets both sides' mixed plans by von Neumann's program, for all these states at once."""
        from scipy.optimize import linprog

        chosen = np.flatnonzero(np.isin(self.owners, states))
        (mine, column), (others, row) = (
            np.unique(side[chosen], return_inverse=True) for side in (self.ours, self.theirs)
        )
        low, high = (each[self.owners[chosen]] for each in bounds)
        scaled = np.clip((worth[chosen] - low) / (high - low), -1e12, 1e12)
        our_states, their_states = (
            np.searchsorted(states, h) for h in (self.homes[mine], self.swapped.homes[others])
        )
        values = csr_array((np.ones(len(others)), (np.arange(len(others)), their_states)))
        sums = csr_array(
            (np.ones(len(mine)), (our_states, np.arange(len(mine)))),
            shape=(len(states), len(mine) + len(states)),
        )
        found = linprog(  # type: ignore[call-overload]
            np.append(np.zeros(len(mine)), -np.ones(len(states))),
            A_ub=hstack([csr_array((-scaled, (row, column))), values]),
            b_ub=np.zeros(len(others)),
            A_eq=sums,
            b_eq=np.ones(len(states)),
            method="highs-ds",
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if not found.success or found.x is None:
            raise refusal(self.size, "a matrix game could not be solved")
        for plan, moves, homes, shares in (
            (ours, mine, our_states, found.x[: len(mine)]),
            (theirs, others, their_states, -found.ineqlin.marginals),
        ):
            kept = np.where(shares > _NEVER, shares, 0)
            plan[moves] = kept / np.bincount(homes, kept)[homes]
