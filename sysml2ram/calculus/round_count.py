"""`rounds`: the count of a game's rounds, which stops one past the last."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sysml2ram.calculus.names import ROUNDS
from sysml2ram.errors import Diagnostics, InputError, Location, Problem
from sysml2ram.language import queries
from sysml2ram.language.expressions import (
    COMPARISONS,
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    substitute,
    symbols,
    total,
)
from sysml2ram.model.network import Branch, Command, Network, Variable


def with_round_count(
    game: Network,
    asked: Sequence[queries.Query],
    time: float | None,
    place: Location,
    diagnostics: Diagnostics,
) -> Network:
    """The game with a variable that counts the rounds, if anything reads the count."""
    read: list[Expr] = []
    game.mapped(lambda each: read.append(each) or each)  # type: ignore[func-returns-value]
    in_queries = [each for query in asked for each in queries.expressions(query)]
    if ROUNDS not in symbols(*read, *in_queries):
        return game
    if time is None or not time.is_integer():
        raise InputError(
            Problem("'rounds' needs a last round.", "Give --time a whole number.", place)
        )
    by_model, by_queries = (list(_bounds(map(game.fix, each))) for each in (read, in_queries))
    if any(bound > time for bound in filter(None, (*by_model, *by_queries))):
        message = f"'rounds' is compared with more than {time:g}, past which it is not counted."
        raise InputError(Problem(message, "Raise --time.", place))
    last, count = Literal(int(time) + 1), Symbol(ROUNDS)
    if None in (*by_model, *by_queries) and not all(
        _ends(part, game, int(time), by_goal=None not in by_queries) for part in _paths(asked)
    ):
        diagnostics.warn(
            place,
            f"'rounds' is used as a number and stays at {last.value}, but a query may go further.",
            "Bound the query by T, or raise --time.",
        )
    tick = Branch(ONE, {ROUNDS: apply("min", total((count, ONE)), last)})
    counter = Variable(ROUNDS, ZERO, last, ZERO, "round counter", location=place)
    return replace(
        game,
        variables=(*game.variables, counter),
        commands=(*game.commands, Command(ROUNDS, TRUE, (tick,), place, module=counter.module)),
    )


def _bounds(expressions: Iterable[Expr]) -> Iterator[float | None]:
    """The numbers that the count is compared with, and None for any other use of it."""
    for each in expressions:
        if each == Symbol(ROUNDS):
            yield None
        elif isinstance(each, Apply) and ROUNDS in each.symbols:
            numbers = [float(arg.value) for arg in each.args if isinstance(arg, Literal)]
            plain = each.op in COMPARISONS and Symbol(ROUNDS) in each.args and numbers
            yield from numbers if plain else _bounds(each.args)


def _paths(asked: Sequence[queries.Query]) -> Iterator[queries.Until | queries.Expectation]:
    for operator in (each for query in asked for each in query.operators.values()):
        match operator:
            case queries.Operator(queries.Probability(_, parts)):
                yield from (each for each in parts.values() if isinstance(each, queries.Until))
            case queries.Operator(queries.Expectation() as expectation):
                yield expectation


def _ends(
    path: queries.Until | queries.Expectation, game: Network, time: int, by_goal: bool
) -> bool:
    """Whether it is plainly settled before the count stops."""
    if path.interval.high and isinstance(steps := game.fix(path.interval.high), Literal):
        return steps.value <= time + 1
    if not (path.goal and by_goal):
        return False
    goals = (game.fix(substitute(path.goal, {ROUNDS: Literal(n)})) for n in range(time + 1, -1, -1))
    return (next(goals) == FALSE and isinstance(path, queries.Until)) or TRUE in goals
