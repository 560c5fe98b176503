"""The engine for an mdp. The graph settles what it can; policy iteration does the rest.

With no time bound, rewards must not be negative.
"""

from __future__ import annotations

import numpy as np

from sysml2ram.analysis.checking.engine import Earnings, Engine, Focus
from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.solvers.accuracy import EPSILON, TINY
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.policies import optimal

_NEAR_ONE = 0.999


class DecisionProcess(Engine):
    def like_this(self, choices: Choices) -> Engine:
        return DecisionProcess(choices, self.log)

    def eventually(self, hold: Mask, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        choices, through = self.choices, hold & ~goal
        if maximise:
            never, surely = ~choices.can_reach(through, goal), choices.can_ensure(through, goal)
        else:
            never, surely = ~choices.cannot_avoid(through, goal), choices.must_reach(through, goal)
        values, open_ = np.column_stack([surely, never]).astype(float), ~(surely | never)
        if open_[focus.rows].any():
            gains = np.asarray(choices.steps @ values)
            chance = self._optimal(open_, None, gains[:, 0], maximise)
            # The same policies are best for the complement, since they all leave the open states.
            direct = chance.max() > _NEAR_ONE
            rest = self._optimal(open_, None, gains[:, 1], not maximise) if direct else 1 - chance
            values[open_] = np.maximum(
                np.column_stack([chance, rest]), [TINY, TINY if direct else EPSILON]
            )
        return focus.pick(values)

    def reward_until(self, earnings: Earnings, goal: Mask, focus: Focus, maximise: bool) -> Vector:
        """The best mean reward until the goal.

        As in PRISM, a policy that may miss the goal earns infinitely much.
        """
        choices, gains = self.choices, self.gains(earnings)
        finite = (choices.must_reach if maximise else choices.can_ensure)(~goal, goal)
        values = np.where(finite, 0.0, np.inf)
        open_ = finite & ~goal
        values[open_] = self._optimal(open_, choices.staying_in(finite), gains, maximise)
        return focus.pick(values[:, None])[:, 0]

    def total_reward(self, earnings: Earnings, focus: Focus, maximise: bool) -> Vector:
        choices, gains = self.choices, self.gains(earnings)
        everywhere = np.ones(self.size, dtype=bool)
        if not maximise:  # it must end where it can go on for ever at no cost
            free = ~choices.cannot_avoid(everywhere, ~everywhere, allowed=gains == 0)
            return self.reward_until(earnings, free, focus, maximise=False)
        endless = choices.can_reach(
            everywhere, self._owning(choices.in_end_components() & (gains > 0))
        )
        open_ = choices.can_reach(everywhere, self._owning(gains > 0)) & ~endless
        values = np.where(endless, np.inf, 0.0)
        values[open_] = self._optimal(open_, None, gains, maximise=True)
        return focus.pick(values[:, None])[:, 0]

    def _optimal(self, free: Mask, allowed: Mask | None, gains: Vector, maximise: bool) -> Vector:
        if not free.any():
            return np.zeros(0)
        allowed = np.ones(len(gains), dtype=bool) if allowed is None else allowed
        return self.log(optimal(self.choices, free, allowed, gains, maximise))[:, 0]

    def _owning(self, chosen: Mask) -> Mask:
        return np.bincount(self.choices.owners[chosen], minlength=self.size) > 0
