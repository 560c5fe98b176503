"""The engine for a game, in which a coalition plays against all other players.

With no bound, one side's strategy is improved (Chatterjee, de Alfaro and Henzinger, 2013). Fixing
it, and then the other side's reply, leaves two mdps whose values enclose the game's.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.analysis.checking.decisions import DecisionProcess
from sysml2ram.analysis.checking.engine import Earnings, Engine, Focus, Log
from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.errors import AccuracyError, InputError, LimitError, Problem
from sysml2ram.solvers.accuracy import NEGLIGIBLE, PROMISED, TINY
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.games import Game
from sysml2ram.solvers.results import Values

_TOLERANCE = 1e-10
_MOST_ROUNDS = 300
_MOST_RECORDED = 10_000  # steps

# The value in an mdp, from what its choices earn, for one who maximises or not.
_Evaluate = Callable[[DecisionProcess, Earnings, bool], Matrix]


@dataclass
class Strategy:
    """The coalition's probability for each move, and the states in which nothing is left to do."""

    by_step: list[tuple[Vector, Mask]] = field(default_factory=list)  # the last step first
    lasting: tuple[Vector, Mask] | None = None  # after those


class GameEngine(Engine):
    def __init__(self, game: Game, log: Log, strategy: Strategy | None) -> None:
        super().__init__(game, log)
        self.game, self.strategy, self._nowhere = game, strategy, np.zeros(game.size, dtype=bool)
        self._stop = self._nowhere

    def like_this(self, choices: Choices) -> Engine:
        message = "A combination of path formulas is not supported in a game or for a strategy."
        raise InputError(Problem(message, "Ask for one."))

    def eventually(self, hold: Mask, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        """The chance of reaching the goal under best play.

        Where no strategy is best, the states that can be won all but surely count as won.
        """
        try:
            return self._reaching(hold, goal, focus, maximise)
        except AccuracyError:
            if self.strategy:
                raise
        leader = self.game if maximise else self.game.swapped
        values = self._reaching(hold, leader.reaching_in_the_limit(hold, goal), focus, maximise)
        unsure = ~leader.surely_reaching(goal, hold)[0]
        return np.maximum(values, focus.pick(np.outer(unsure, [0, TINY])))

    def _reaching(self, hold: Mask, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        def evaluate(process: DecisionProcess, _: Earnings, most: bool) -> Matrix:
            return process.eventually(hold, goal, self.everywhere, most)

        over = goal | ~self.can_reach(hold, goal)
        return self._improved(
            maximise, True, None, np.zeros(len(self.game.owners)), over, evaluate, focus
        )

    def reward_until(self, earnings: Earnings, goal: Mask, focus: Focus, maximise: bool) -> Vector:
        def evaluate(process: DecisionProcess, earned: Earnings, most: bool) -> Matrix:
            return process.reward_until(earned, goal, self.everywhere, most)[:, None]

        finite, safe = (self.game.swapped if maximise else self.game).surely_reaching(goal)
        allowed = (safe, finite)
        values = self._improved(
            not maximise, False, allowed, self.gains(earnings), goal | ~finite, evaluate, focus
        )
        return values[:, 0]

    def total_reward(self, earnings: Earnings, focus: Focus, maximise: bool) -> Vector:
        return self._total(self.gains(earnings), self._nowhere, focus, maximise)

    def reward_before(self, earnings: Earnings, goal: Mask, focus: Focus, maximise: bool) -> Vector:
        """The total in a game that ends at the goal, so a run that misses it counts in full."""
        game, ended = self.game, goal[self.game.owners]
        loops = csr_array((1.0 * ended, (np.arange(len(ended)), game.owners)), game.steps.shape)
        steps = (diags_array(1.0 * ~ended) @ game.steps + loops).tocsr()
        steps.eliminate_zeros()
        engine = GameEngine(
            Game(steps, game.owners, game.ours, game.theirs), self.log, self.strategy
        )
        return engine._total(self.gains(earnings) * ~ended, goal, focus, maximise)

    def _total(self, gains: Vector, over: Mask, focus: Focus, maximise: bool) -> Vector:
        def evaluate(process: DecisionProcess, earned: Earnings, most: bool) -> Matrix:
            return process.total_reward(earned, self.everywhere, most)[:, None]

        return self._improved(maximise, True, None, gains, over, evaluate, focus)[:, 0]

    def next(self, goal: Mask, focus: Focus, maximise: bool) -> Matrix:
        worth = np.column_stack([goal, ~goal]).astype(float)
        return self.after(1, worth, self._nowhere, worth, focus, maximise)

    def after(
        self, time: float, worth: Matrix, stop: Mask, kept: Matrix, focus: Focus, maximise: bool
    ) -> Matrix:
        self._stop = stop
        return super().after(time, worth, stop, kept, focus, maximise)

    def _repeated(self, step: Callable[[Matrix], Matrix], values: Matrix, times: float) -> Matrix:
        plans, plays, errors = list[Vector](), self.game.plays, [0.0]

        def noted(before: Matrix) -> Matrix:
            after = step(before)
            errors.append(max(each.error for each in plays))
            near_one = (len(plays) > 1) & (plays[0].values > 0.5)[self.game.homes]
            plans.extend(
                [np.where(near_one, plays[-1].ours, plays[0].ours)] if self.strategy else []
            )
            plays.clear()
            return after

        if self.strategy and times > _MOST_RECORDED:
            raise LimitError(
                Problem("The strategy has too many steps to list.", "Lower the bound.")
            )
        found = super()._repeated(noted, values, times)
        if sum(errors) > PROMISED:
            raise AccuracyError(Problem("The matrix games could not be solved to six digits."))
        if self.strategy and plans:  # the values may have settled before the last step
            padded = plans + plans[-1:] * (int(times) - len(plans))
            self.strategy.by_step += [(plan, self._stop) for plan in padded]
        return self.log(Values(found, sum(errors), "matrix games"))

    def _improved(
        self,
        we_lead: bool,
        maximises: bool,
        allowed: tuple[Mask, Mask] | None,
        gains: Vector,
        over: Mask,
        evaluate: _Evaluate,
        focus: Focus,
    ) -> Matrix:
        """The game's values, by strategy iteration.

        The leader must reach something. `allowed` has the moves and states from which it can.
        """
        game, sign = self.game if we_lead else self.game.swapped, 1 if maximises else -1
        usable = (
            np.ones(len(game.homes), dtype=bool)
            if allowed is None
            else allowed[0] | over[game.homes]
        )
        kept, plan = usable[game.ours], game.evenly(usable)[usable]
        game = Game(
            game.steps[kept],
            game.owners[kept],
            np.cumsum(usable, dtype=np.intp)[game.ours[kept]] - 1,
            game.theirs[kept],
        )
        gains, log, lost = gains[kept], Log(), self._nowhere if allowed is None else ~allowed[1]

        def given(side: Game, fixed: Vector, most: bool) -> Matrix:
            mixing, process = side.mixing(fixed), side.swapped.homes
            engine = DecisionProcess(Choices((mixing @ side.steps).tocsr(), process), log)
            values = evaluate(
                engine, Earnings(np.zeros(self.size), np.asarray(mixing @ gains)), most
            )
            return np.where(lost[:, None], np.inf, values)

        for _ in range(_MOST_ROUNDS):
            log = Log()
            secured = given(game, plan, not maximises)
            worth = sign * _worth(game, secured, gains)
            play = game.solve(worth, maximise=True)
            conceded = given(game.swapped, play.theirs, maximises)
            gaps, present = _gaps(secured, conceded), game.secured(plan, worth)
            better = (play.values - present > 1e-13 * abs(present)) & ~over
            if (
                gaps[slice(None) if self.strategy else focus.rows].max() <= _TOLERANCE
                or not better.any()
            ):
                break
            plan = np.where(better[game.homes], play.ours, plan)
        if (gap := float(gaps[focus.rows, 0].max())) > PROMISED:
            low, high = sorted(float(focus.pick(each)[0, 0]) for each in (secured, conceded))
            message = f"The game's value is only known to lie from {low:.9g} to {high:.9g}."
            raise AccuracyError(Problem(message, "It may have no best strategy. Bound the steps."))
        if self.strategy:
            pure = game.purified(plan, over, (gains > 0) & maximises)
            if _gaps(secured, given(game, pure, not maximises)).max() <= _TOLERANCE:
                plan = pure
            whole = np.zeros(len(usable))
            whole[usable] = plan
            self.strategy.lasting = (whole if we_lead else play.theirs, over)
        return focus.pick(self.log(Values(secured, gap + log.error, "strategy iteration")))


def _worth(game: Game, values: Matrix, gains: Vector) -> Vector:
    """The worth of each choice.

    Only the order within a state counts, so near 1 the complement serves.
    """
    finite = np.isfinite(values)
    capped = np.where(finite, values, 1e6 * (1 + gains.max() + values[finite].max(initial=0)))
    ahead = game.steps @ capped
    near_one = (values.shape[1] > 1) & (values[game.owners, 0] > 0.5)
    return np.where(near_one, -ahead[:, -1], gains + ahead[:, 0])


def _gaps(first: Matrix, second: Matrix) -> Matrix:
    with np.errstate(invalid="ignore"):
        gaps = abs(first - second) / (np.maximum(first, second) + NEGLIGIBLE)
    return np.where(first == second, 0.0, np.nan_to_num(gaps, nan=1.0))
