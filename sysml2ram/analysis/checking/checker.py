"""Evaluates a query from the inside out, each operator only in the states where it is wanted."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sysml2ram.analysis.checking import paths
from sysml2ram.analysis.checking.coalitions import Coalition
from sysml2ram.analysis.checking.decisions import DecisionProcess
from sysml2ram.analysis.checking.engine import Earnings, Engine, Focus, Log, pair, signed
from sysml2ram.analysis.checking.games import GameEngine, Strategy
from sysml2ram.analysis.checking.markov import ContinuousChain, DiscreteChain
from sysml2ram.analysis.checking.query import QueryChecker, probability
from sysml2ram.analysis.checking.rewards import earnings_of
from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.errors import Diagnostics, Problem
from sysml2ram.language import queries
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import FALSE, Apply, Expr, Symbol, symbols
from sysml2ram.language.queries import Expectation, Filter, Operator, Query
from sysml2ram.model.network import GAMES
from sysml2ram.model.strategies import Rule
from sysml2ram.model.system import System
from sysml2ram.results.queries import Answer
from sysml2ram.solvers.choices import Choices
from sysml2ram.statespace import Chain, Process

_REDUCTIONS: dict[str, Callable[[Column], object]] = {
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "count": np.sum,
    "avg": np.mean,
    "forall": np.all,
    "exists": np.any,
    "state": lambda values: values[0],
    "first": lambda values: values[0],
}


def answer_queries(
    system: System, space: Chain | Process, max_states: int, strategies: bool = False
) -> tuple[tuple[Answer, ...], list[Problem]]:
    """The answers and the warnings. Raises one error with the faults of all the queries."""
    diagnostics, engine, answers = Diagnostics(), _engine(space), []
    for query in system.queries:
        with diagnostics.collecting(query.location):
            answers.append(
                _Checker(query, space, engine, diagnostics, max_states).answer(strategies)
            )
    diagnostics.raise_errors()
    return tuple(answers), diagnostics.warnings


def _engine(space: Chain | Process) -> Engine:
    if isinstance(space, Chain):
        return ContinuousChain(Choices(space.with_loops(), np.arange(space.size)), Log())
    kind = DiscreteChain if space.network.kind == "dtmc" else DecisionProcess
    return kind(Choices(space.steps, space.owners), Log())


class _Checker(QueryChecker):
    def __init__(
        self,
        query: Query,
        space: Chain | Process,
        engine: Engine,
        diagnostics: Diagnostics,
        limit: int,
    ) -> None:
        super().__init__(query, space.network, diagnostics)
        self._space, self._engine, self._limit = space, engine, limit
        engine.log = self._log
        self._plain = engine
        self._explained: Operator | None = None
        self._rules: tuple[Rule, ...] | None = None

    def answer(self, with_strategy: bool) -> Answer:
        """A random start gives the mean. Several initial states must agree on a number."""
        query, space = self._query, self._space
        rows = np.flatnonzero(space.initial)
        if with_strategy:
            outermost = [query.operators.get(name) for name in symbols(query.expression)]
            operators = [each for each in outermost if isinstance(each, Operator)]
            if len(operators) != 1 or not isinstance(self._engine, DecisionProcess):
                self._refuse("has no one strategy", "Ask for one P or R, in a game or an mdp.")
            self._explained = operators[0]
        values = self._values(
            query.expression, Focus(rows, space.initial[rows] if space.graph.starts == 1 else None)
        )
        if values.dtype != bool and not np.allclose(values, values[0], 1e-9, 0, equal_nan=True):
            self._refuse(
                f"ranges from {values.min():g} to {values.max():g} over the initial states",
                'Say which you want, as in filter(max, QUERY, "init").',
            )
        value = self._defined(bool(values.all()) if values.dtype == bool else float(values[0]))
        if value in (math.inf, -math.inf) and self._rules is not None:
            self._diagnostics.warn(query.location, "An infinite value has no strategy to list.")
            self._rules = None
        return Answer(
            query.text, value, query.name, str(self._log), float(self._log.error), self._rules
        )

    def _values(self, formula: Expr, focus: Focus) -> Column:
        return Frame(focus.size, lambda name: self._column(name, focus)).column(
            self._space.network.fix(formula)
        )

    def _holds(self, formula: Expr) -> Mask:
        return np.array(self._values(formula, self._engine.everywhere))

    def _column(self, name: str, focus: Focus) -> Column:
        space, meaning = self._space, self._query.operators.get(name)
        if isinstance(meaning, Filter):
            return np.full(focus.size, self._filtered(meaning))
        if meaning:
            return self._operator(meaning, focus)
        if name in (queries.INITIAL, queries.DEADLOCK):
            values = (space.initial > 0 if name == queries.INITIAL else space.deadlocks())[
                focus.rows
            ]
        else:
            values = space.graph.layout.read(space.states[:, focus.rows], name)
        if focus.chances is not None and (values != values[0]).any():
            self._refuse("depends on the start, which is random", "Ask for P=? [ F<=0 CONDITION ].")
        return values[: focus.size]

    def _filtered(self, meaning: Filter) -> object:
        rows, reduction = np.flatnonzero(self._holds(meaning.states)), meaning.reduction
        if not len(rows) and reduction in ("sum", "count", "forall", "exists"):
            return _REDUCTIONS[reduction](np.zeros(0))
        if not len(rows) or (reduction == "state" and len(rows) > 1):
            self._refuse(
                f"has a filter that holds in {len(rows):,} states", "Correct its condition."
            )
        if reduction == "first":  # in PRISM's order, that of the variables' values
            frame = self._space.frame().select(rows)
            order = np.lexsort(
                [frame(Symbol(name)) for name in self._space.graph.layout.fields][::-1]
            )
            rows = rows[order[:1]]
        return _REDUCTIONS[reduction](self._values(meaning.operand, Focus(rows)))

    def _operator(self, operator: Operator, focus: Focus) -> Column:
        space, outer = self._space, self._engine
        is_game = space.network.kind in GAMES
        if operator.coalition is not None and not is_game:
            self._refuse("names players, and the model has none", "Leave out <<...>>.")
        if operator.coalition is None and is_game:
            message = f"'{self._query.text}' names no coalition, so the players act as one."
            self._diagnostics.warn(self._query.location, message, "Name one, as in <<1>> Pmax=?.")
        strategy = Strategy() if operator is self._explained else None
        coalition, self._engine = None, self._plain
        if isinstance(space, Process) and (is_game or strategy):
            coalition = Coalition(
                space, ("*",) if operator.coalition is None else operator.coalition
            )
            self._engine = GameEngine(coalition.game, self._log, strategy)
        try:
            values = self._quantified(operator, focus)
        finally:
            self._engine = outer
        self._rules = coalition.rules(strategy) if coalition and strategy else self._rules
        return values

    def _quantified(self, operator: Operator, focus: Focus) -> Column:
        subject, relation = operator.subject, operator.relation
        open_choice = isinstance(self._engine, DecisionProcess | GameEngine) and not (
            operator.optimum or relation
        )
        if open_choice and not isinstance(subject, queries.LongRun):
            self._refuse(
                "does not say which strategy or policy it means", "Add min or max, as in Pmax=?."
            )
        # A bound must hold under every policy of an mdp, and under some strategy of a coalition.
        by_bound = (relation in ("<", "<=")) == (operator.coalition is None)
        maximise = operator.optimum == "max" if operator.optimum else by_bound
        if isinstance(subject, Expectation):
            values = self._expectation(subject, focus, maximise)
        elif isinstance(subject, queries.LongRun):
            values = probability(self._engine.long_run(pair(self._holds(subject.condition)), focus))
        else:
            values = probability(self._path(subject, focus, maximise))
        return self._compared(operator, values)

    def _path(self, formula: queries.Probability, focus: Focus, maximise: bool) -> Matrix:
        engine = self._engine
        match formula.shape:
            case Apply("!", (inner,)):
                opposite = queries.Probability(inner, formula.parts)
                return self._path(opposite, focus, not maximise)[:, ::-1]
            case Symbol(name) if isinstance(part := formula.parts[name], queries.Next):
                return engine.next(self._holds(part.goal), focus, maximise)
            case Symbol(name):
                return paths.until(engine, self._reach(formula.parts[name]), focus, maximise)
        if len(formula.parts) > paths.MAX_PARTS:
            self._refuse(f"combines more than {paths.MAX_PARTS} path formulas", "Combine fewer.")
        sets, places = np.arange(2 ** len(formula.parts)), list(formula.parts)
        truth = Frame(len(sets), lambda name: sets >> places.index(name) & 1 == 1).column(
            formula.shape
        )
        parts = [self._reach(part) for part in formula.parts.values()]
        return paths.combination(engine, parts, truth, focus, maximise, self._limit)

    def _reach(self, part: queries.Until | queries.Next) -> paths.Reach:
        if isinstance(part, queries.Next):
            self._refuse(
                "combines X with other path formulas, which is not supported", "Ask apart."
            )
        return paths.Reach(
            self._holds(part.hold), self._holds(part.goal), *self._times(part.interval)
        )

    def _expectation(self, subject: Expectation, focus: Focus, maximise: bool) -> Vector:
        engine, which = self._engine, self._which_reward(subject)
        earnings, time = earnings_of(self._space, which), self._times(subject.interval)[1]
        if subject.form == "long run":
            return self._log.net(engine.long_run(signed(engine.gains(earnings)), focus))
        if subject.form == "I":
            return engine.reward_at(earnings, time, focus, maximise)
        if subject.goal is None and time < math.inf:
            values = engine.reward_within(earnings, time, focus, maximise)
        else:
            values = self._open_ended(subject, earnings, focus, maximise)
        return values if focus.chances is None else values + earnings.at_start

    def _open_ended(
        self, subject: Expectation, earnings: Earnings, focus: Focus, maximise: bool
    ) -> Vector:
        """A reward with no time bound: in all, or until a goal."""
        engine = self._engine
        goal = self._holds(FALSE if subject.goal is None else subject.goal)
        counts = ~goal[engine.choices.owners]
        earnings = Earnings(earnings.by_state * ~goal, earnings.by_choice * counts)
        gains = engine.gains(earnings)
        if (gains < 0).any() and not isinstance(engine, DiscreteChain):
            self._check_losses(subject, gains, goal, focus)
            return 0.0 - self._open_ended(subject, -earnings, focus, not maximise)
        if subject.form == "Fc":
            if not isinstance(engine, GameEngine):
                self._refuse("has Fc, which only a game can have", "Use F or C.")
            return engine.reward_before(earnings, goal, focus, maximise)
        if subject.goal is None:
            values = engine.total_reward(earnings, focus, maximise)
            if np.isnan(values).any():
                self._why_undefined = "since neither its endless gains nor its losses prevail"
            return values
        values = engine.reward_until(earnings, goal, focus, maximise)
        if (gains < 0).any() and np.isinf(values).any():
            self._diagnostics.warn(
                self._query.location,
                f"In '{self._query.text}', a reward counts as infinite only because its goal may "
                "be missed; that does not mean a gain.",
                "For what is earned, ask for C or C<=t.",
            )
        return values

    def _check_losses(self, subject: Expectation, gains: Vector, goal: Mask, focus: Focus) -> None:
        """Refuses negative rewards, unless the best is the worst of their opposite."""
        if (gains > 0).any():
            self._refuse(
                "has rewards of both signs and no time bound, which is not supported in an mdp or "
                "a game",
                "Use C<=k, or split the reward in two.",
            )
        if (
            subject.form == "F"
            and not self._engine.choices.must_reach(~goal, goal)[focus.rows].all()
        ):
            self._refuse(
                "has negative rewards until a goal that may be missed, which is not supported in "
                "an mdp or a game",
                "Write them as positive costs.",
            )
