"""Engines for chains. With no time bound, rates and probabilities are treated alike."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import diags_array

from sysml2ram import solvers
from sysml2ram.analysis.checking.engine import Earnings, Engine, Focus, Log, pair, signed
from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.accuracy import TINY, relative_error
from sysml2ram.solvers.backward import from_start, from_states
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.rates import Rates, exit_rates, restricted, without_loops
from sysml2ram.solvers.results import Solution, Values

# From one start, the forward solvers are quicker on a stiff chain above this size.
_LARGE = 3000


class DiscreteChain(Engine):
    @cached_property
    def rates(self) -> Rates:
        return without_loops(self.choices.steps.copy())

    def like_this(self, choices: Choices) -> Engine:
        return type(self)(choices, self.log)

    def can_reach(self, through: Mask, target: Mask) -> Mask:
        return reachable(self._only_from(through).T.tocsr(), target)

    def eventually(self, hold: Mask, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        never = ~self.can_reach(hold, goal)
        surely = ~self.can_reach(hold & ~goal, never)
        values, open_ = np.column_stack([surely, never]).astype(float), ~(surely | never)
        if not open_[focus.rows].any():
            return focus.pick(values)
        if (start := self._forwards_from(focus)) is not None:
            ends = solvers.long_run(self._only_from(open_), start, list(values.T))
            return self._expected(ends, values)
        gains = np.asarray(self.rates[open_] @ values)
        values[open_] = np.maximum(self._until_left(open_, gains), TINY)
        return focus.pick(values)

    def reward_until(self, earnings: Earnings, goal: Mask, focus: Focus, maximise: bool) -> Vector:
        finite = ~self.can_reach(~goal, ~self.can_reach(~goal, goal))
        worth = signed(self.gains(earnings))
        if (start := self._forwards_from(focus)) is not None:
            if (times := solvers.sojourn(self.rates, start, goal)) is None:
                return np.array([np.inf])
            return self.log.net(self._expected(times, worth))
        values = np.zeros_like(worth)
        values[finite & ~goal] = self._until_left(finite & ~goal, worth[finite & ~goal])
        missed = focus.meets(~finite)
        return np.where(missed, np.inf, self.log.net(focus.pick(values)))

    def total_reward(self, earnings: Earnings, focus: Focus, maximise: bool) -> Vector:
        """The mean of the sum over a whole run.

        It has no value where some runs gain without end and others lose, or where a run's sum
        swings for ever.
        """
        classes, worth = solvers.closed_classes(self.rates), signed(self.gains(earnings))
        closed, everywhere = classes >= 0, np.ones(self.size, dtype=bool)
        rises, falls = (
            focus.meets(self.can_reach(everywhere, each) if each.any() else each)
            for each in self._unbounded(classes, worth)
        )
        values = np.zeros_like(worth)
        if not (rises | falls).all():
            values[~closed] = self._until_left(~closed, worth[~closed])
        finite = self.log.net(np.where((rises | falls)[:, None], 0.0, focus.pick(values)))
        return np.select([rises & falls, rises, falls], [np.nan, np.inf, -np.inf], finite)

    def _unbounded(self, classes: Indices, worth: Matrix) -> tuple[Mask, Mask]:
        """The closed classes in which the sum has no upper bound, and those with no lower one."""
        closed = classes >= 0
        gaining = closed & np.isin(classes, classes[worth[:, 0] > 0])
        losing = closed & np.isin(classes, classes[worth[:, 1:].any(axis=1)])
        if not (mixed := gaining & losing).any():
            return gaining, losing
        log = Log()  # only the sign goes into the answer
        drift = log.net(type(self)(self.choices, log)._class_means(classes, worth))
        return gaining & ~(mixed & (drift < 0)), losing & ~(mixed & (drift > 0))

    def long_run(self, worth: Matrix, focus: Focus) -> Matrix:
        if (start := focus.start(self.size)) is not None:
            return self._expected(solvers.long_run(self.rates, start, list(worth.T)), worth)
        classes = solvers.closed_classes(self.rates)
        closed, values = classes >= 0, self._class_means(classes, worth)
        values[~closed] = self._until_left(~closed, np.asarray(self.rates[~closed] @ values))
        return focus.pick(values)

    def _class_means(self, classes: Indices, worth: Matrix) -> Matrix:
        """The long-run mean in each state of a closed class, and 0 elsewhere."""
        closed, values = classes >= 0, np.zeros_like(worth)
        shares = solvers.long_run(self.rates, closed / closed.sum(), list(worth.T))
        self._expected(shares, worth)
        members, weights = classes[closed], shares.values[closed]
        for column, amounts in zip(values.T, worth[closed].T, strict=True):
            means = np.bincount(members, weights * amounts) / np.bincount(members, weights)
            column[closed] = means[members]
        return values

    def _until_left(self, states: Mask, gains: Matrix) -> Matrix:
        if not states.any():
            return gains
        leaving = np.asarray(self.rates @ (~states).astype(float))[states]
        return self.log(accumulated(restricted(self.rates, states), leaving, gains))

    def _expected(self, solution: Solution, worth: Matrix) -> Matrix:
        error = relative_error(solution, list(worth.T))
        return self.log(Values((solution.values @ worth)[None], error, solution.method))

    def _forwards_from(self, focus: Focus) -> Vector | None:
        return focus.start(self.size) if self.continuous and self.size > _LARGE else None

    def _only_from(self, states: Mask) -> Rates:
        if states.all():
            return self.rates
        kept: Rates = (diags_array(states.astype(float)) @ self.rates).tocsr()
        kept.eliminate_zeros()
        return kept


class ContinuousChain(DiscreteChain):
    """Its steps are rates, with those of loops on the diagonal."""

    continuous = True

    def next(self, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        steps, worth = self.choices.steps, pair(goal)
        exits = exit_rates(steps)[:, None]
        return focus.pick(np.where(exits > 0, (steps @ worth) / np.maximum(exits, TINY), worth))

    def after(
        self, time: float, worth: Matrix, stop: Mask, kept: Matrix, focus: Focus, maximise: bool
    ) -> Matrix:
        worth = np.where(stop[:, None], kept, worth) if time else worth
        return self._transient(self._only_from(~stop), worth, time, focus, integral=False)

    def reward_at(self, earnings: Earnings, time: float, focus: Focus, maximise: bool) -> Vector:
        worth = signed(earnings.by_state)
        return self.log.net(self._transient(self.rates, worth, time, focus, integral=False))

    def reward_within(
        self, earnings: Earnings, time: float, focus: Focus, maximise: bool
    ) -> Vector:
        worth = signed(self.gains(earnings))
        return self.log.net(self._transient(self.rates, worth, time, focus, integral=True))

    def _transient(
        self, rates: Rates, worth: Matrix, time: float, focus: Focus, integral: bool
    ) -> Matrix:
        if (start := focus.start(self.size)) is not None:
            return self.log(from_start(rates, start, worth, time, integral))
        return self.log(from_states(rates, focus.rows, worth, time, integral))
