"""Queries that a plan answers subsystem by subsystem: S, F<=t, G<=t and rewards, from the start."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sysml2ram.analysis.checking.query import QueryChecker, probability
from sysml2ram.analysis.checking.rewards import TIME_WHILE, reward_named
from sysml2ram.errors import Diagnostics, Problem
from sysml2ram.language import queries
from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import TRUE, Apply, Expr, Symbol, negate, symbols
from sysml2ram.language.queries import Expectation, Operator, Query
from sysml2ram.model.system import FAILED
from sysml2ram.results.queries import Answer
from sysml2ram.solvers.accuracy import NEGLIGIBLE
from sysml2ram.solvers.results import Values
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.submodel import LONG_RUN, At, Horizon, Over, WithError

_Solver = Callable[[], float]


class _NeedsWholeChainError(Exception):
    """The query is of a kind that subsystems do not answer."""


def answer_by_plan(plan: Plan) -> tuple[list[Answer | None], list[Problem]]:
    """The answers and the warnings. None stands for a query that needs the whole chain."""
    diagnostics, answers = Diagnostics(), list[Answer | None]()
    for query in plan.system.queries:
        with diagnostics.collecting(query.location):
            try:
                answers.append(_Checker(query, plan, diagnostics).answer())
            except _NeedsWholeChainError:
                answers.append(None)
    diagnostics.raise_errors()
    return answers, diagnostics.warnings


class _Checker(QueryChecker):
    def __init__(self, query: Query, plan: Plan, diagnostics: Diagnostics) -> None:
        super().__init__(query, plan.system.network, diagnostics)
        self._plan = plan

    def answer(self) -> Answer:
        query, formula = self._query, self._network.fix(self._query.expression)
        solvers = {}
        for name in sorted(symbols(formula)):
            operator = query.operators.get(name)
            if not isinstance(operator, Operator) or operator.coalition is not None:
                raise _NeedsWholeChainError
            solvers[name] = operator, self._solver(operator.subject)
        columns = {n: self._compared(o, np.array([solve()])) for n, (o, solve) in solvers.items()}
        found = Frame(1, columns.__getitem__).column(formula)[0]
        value = self._defined(bool(found) if found.dtype == bool else float(found))
        return Answer(query.text, value, query.name, str(self._log), float(self._log.error), None)

    def _solver(self, subject: queries.Probability | queries.LongRun | Expectation) -> _Solver:
        if isinstance(subject, Expectation):
            find = self._expectation(subject)
            return lambda: self._noted(find())
        if isinstance(subject, queries.LongRun):
            return partial(self._chance, self._sides(self._condition(subject.condition), LONG_RUN))
        match subject.shape:
            case Symbol(name):
                return partial(self._chance, self._reaching(subject.parts[name]))
            case Apply("!", (Symbol(name),)):
                return partial(self._chance, self._reaching(subject.parts[name])[::-1])
        raise _NeedsWholeChainError

    def _reaching(self, part: queries.Until | queries.Next) -> list[Callable[[], WithError]]:
        """What gives the probability of the path formula, and what gives that of its negation."""
        if isinstance(part, queries.Next) or self._condition(part.hold) != TRUE:
            raise _NeedsWholeChainError
        goal, (low, high), plan = self._condition(part.goal), self._times(part.interval), self._plan
        if low == high:
            return self._sides(goal, At(high))
        if low or not 0 < high < math.inf:
            raise _NeedsWholeChainError
        return [
            lambda: plan.first_passage(goal).reached(high),
            lambda: plan.first_passage(goal).survival(high),
        ]

    def _sides(self, condition: Expr, when: Horizon) -> list[Callable[[], WithError]]:
        return [partial(self._plan.mean, each, when) for each in (condition, negate(condition))]

    def _chance(self, sides: list[Callable[[], WithError]]) -> float:
        return float(probability(np.array([[self._noted(side()) for side in sides]]))[0])

    def _expectation(self, subject: Expectation) -> Callable[[], WithError]:
        plan, name = self._plan, reward_named(self._network, self._which_reward(subject))
        is_own, time = name in self._network.rewards, self._times(subject.interval)[1]
        if subject.goal is not None and subject.form == "F" and name == "time" and not is_own:
            goal = self._condition(subject.goal)
            return lambda: plan.first_passage(goal).mean_time()
        when: Horizon = LONG_RUN
        if subject.form != "long run":
            if subject.goal is not None or not 0 <= time < math.inf:
                raise _NeedsWholeChainError
            when = At(time) if subject.form == "I" else Over(time)
        if is_own:
            return lambda: self._net(plan.reward(name, when))
        if name != "failures":
            return partial(
                plan.mean, TRUE if name == "time" else plan.label(TIME_WHILE[name]), when
            )
        if isinstance(when, At):
            return lambda: WithError(0.0)
        return partial(plan.frequency, plan.label(FAILED), when)

    def _net(self, reward: WithError) -> WithError:
        """The reward, or 0 where the subsystems' gains and losses cancel to within their error."""
        if abs(reward.value) >= reward.error or reward.error < NEGLIGIBLE:
            return reward
        self._log.cancelled = True
        return WithError(0.0, method=reward.method)

    def _condition(self, formula: Expr) -> Expr:
        fixed = self._network.fix(formula)
        if not symbols(fixed) <= self._plan.subsystems.owner.keys():  # it has an operator inside
            raise _NeedsWholeChainError
        return fixed

    def _noted(self, found: WithError) -> float:
        self._log(Values(np.zeros(0), self._plan.accurate(found).relative_error, found.method))
        return found.value
