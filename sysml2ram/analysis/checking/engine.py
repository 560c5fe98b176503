"""What a checker asks of a model, whether its time is continuous or discrete.

A probability comes as two columns, its own and its complement's. Each is computed directly, so a
small one keeps its digits and an exact 0 or 1 is exact.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.errors import InputError, LimitError, Problem
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.results import EXACT, Values

_MOST_STEP_WORK = 1e12  # multiply-adds
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Focus:
    """Where a value is wanted: in each of `rows`, or once, for a start drawn from among them."""

    rows: Indices
    chances: Vector | None = None

    @property
    def size(self) -> int:
        return len(self.rows) if self.chances is None else 1

    def start(self, states: int) -> Vector | None:
        """The distribution, if one value is wanted."""
        if self.size != 1:
            return None
        return np.bincount(self.rows, self.chances, minlength=states).astype(float)

    def meets(self, states: Mask) -> Mask:
        """For each wanted value, whether it may start in one of the states."""
        return self.pick(states[:, None].astype(float))[:, 0] > 0

    def pick(self, values: Matrix) -> Matrix:
        return (
            values[self.rows] if self.chances is None else (self.chances @ values[self.rows])[None]
        )


@dataclass(frozen=True)
class Earnings:
    by_state: Vector  # per time unit or step
    by_choice: Vector  # what transitions add to that
    at_start: float = 0.0

    def __neg__(self) -> Earnings:
        return Earnings(-self.by_state, -self.by_choice, -self.at_start)


@dataclass
class Log:
    """The methods that went into an answer, and their errors added up."""

    methods: dict[str, None] = field(default_factory=dict)
    error: float = 0.0
    cancelled: bool = False  # gains and losses were too close to tell which is larger

    def __call__(self, found: Values) -> Matrix:
        self.methods |= dict.fromkeys(found.method.split(", "))
        self.error += found.error
        return found.values

    def net(self, columns: Matrix) -> Vector:
        """The gains less the losses, of columns from `signed`. What their error hides is 0."""
        if columns.shape[1] == 1:
            return columns[:, 0]
        gross, values = columns.sum(axis=1), columns[:, 0] - columns[:, 1]
        hidden = abs(values) < (self.error + _ROUNDING) * gross
        self.cancelled |= bool(hidden.any())
        if len(values) == 1 and values[0] and not hidden[0]:
            self.error *= float(gross[0] / abs(values[0]))
        return np.where(hidden, 0.0, values)

    def __str__(self) -> str:
        return ", ".join(each for each in self.methods if each != EXACT) or EXACT


def pair(holds: Mask) -> Matrix:
    return np.column_stack([holds, ~holds]).astype(float)


def signed(worth: Vector) -> Matrix:
    """The solvers take no negative numbers, so gains and losses go in a column each."""
    gains = np.maximum(worth, 0)[:, None]
    return np.column_stack([gains, np.maximum(-worth, 0)]) if (worth < 0).any() else gains


class Engine(ABC):
    """`maximise` picks the best or the worst policy, where there are choices. This class holds
    what is the same in all of discrete time."""

    continuous = False

    def __init__(self, choices: Choices, log: Log) -> None:
        self.choices, self.log, self.size = choices, log, choices.size
        self.everywhere = Focus(np.arange(self.size))

    @abstractmethod
    def like_this(self, choices: Choices) -> Engine:
        """An engine of the same kind for another model."""

    @abstractmethod
    def eventually(self, hold: Mask, goal: Mask, focus: Focus, maximise: bool) -> Matrix: ...

    @abstractmethod
    def reward_until(
        self, earnings: Earnings, goal: Mask, focus: Focus, maximise: bool
    ) -> Vector: ...

    @abstractmethod
    def total_reward(self, earnings: Earnings, focus: Focus, maximise: bool) -> Vector: ...

    def long_run(self, worth: Matrix, focus: Focus) -> Matrix:
        raise InputError(
            Problem("Long-run queries on an mdp or a game are not supported.", "Use a bound.")
        )

    def can_reach(self, through: Mask, target: Mask) -> Mask:
        return self.choices.can_reach(through, target)

    def next(self, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        return focus.pick(self._step(pair(goal), maximise))

    def after(
        self, time: float, worth: Matrix, stop: Mask, kept: Matrix, focus: Focus, maximise: bool
    ) -> Matrix:
        """The mean `worth` of the state at `time`, but a run that is in `stop` before is worth
        what is `kept` there. A second column is the complement of the first."""

        def step(values: Matrix) -> Matrix:
            return np.where(stop[:, None], kept, self._step(values, maximise))

        return focus.pick(self._repeated(step, worth, time))

    def reward_at(self, earnings: Earnings, time: float, focus: Focus, maximise: bool) -> Vector:
        def step(values: Matrix) -> Matrix:
            return self._step(values, maximise)

        return focus.pick(self._repeated(step, earnings.by_state[:, None], time))[:, 0]

    def reward_within(
        self, earnings: Earnings, time: float, focus: Focus, maximise: bool
    ) -> Vector:
        gains = self.gains(earnings)[:, None]

        def step(values: Matrix) -> Matrix:
            return self.choices.best(gains + self.choices.steps @ values, maximise)

        return focus.pick(self._repeated(step, np.zeros((self.size, 1)), time))[:, 0]

    def gains(self, earnings: Earnings) -> Vector:
        """What each choice earns. Rewards that cancel leave no rounding to add up for ever."""
        by_state = earnings.by_state[self.choices.owners]
        total = by_state + earnings.by_choice
        return np.where(abs(total) < _ROUNDING * abs(by_state), 0.0, total)

    def _step(self, values: Matrix, maximise: bool) -> Matrix:
        ahead = np.asarray(self.choices.steps @ values)
        columns = (
            self.choices.best(ahead[:, n], maximise != bool(n)) for n in range(values.shape[1])
        )
        return np.column_stack(list(columns))

    def _repeated(self, step: Callable[[Matrix], Matrix], values: Matrix, times: float) -> Matrix:
        done, most = 0, _MOST_STEP_WORK / (self.choices.steps.nnz + 100_000)
        while done < times:
            values, before, done = step(values), values, done + 1
            if np.array_equal(values, before):
                break
            if done > most:
                raise LimitError(Problem(f"{times:,.0f} steps are too many.", "Lower the bound."))
        return self.log(Values(values, 4 * done * np.finfo(float).eps, "step-by-step iteration"))
