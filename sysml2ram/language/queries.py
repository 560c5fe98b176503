"""Bound CSL and PCTL queries. Each operator in one is a symbol, which `operators` explains."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Literal, TypeAlias

from sysml2ram.errors import Location
from sysml2ram.language.expressions import Expr

Optimum: TypeAlias = Literal["min", "max"] | None

# Symbols for the labels "init" and "deadlock", which only the explored model can give.
INITIAL, DEADLOCK = "\0init", "\0deadlock"


@dataclass(frozen=True, slots=True)
class Interval:
    low: Expr | None = None
    high: Expr | None = None
    strict: bool = False  # < or >, which matters in discrete time


@dataclass(frozen=True, slots=True)
class Until:
    """F, G, W and R are this or its negation."""

    hold: Expr
    goal: Expr
    interval: Interval = Interval()


@dataclass(frozen=True, slots=True)
class Next:
    goal: Expr


@dataclass(frozen=True, slots=True)
class Probability:
    """The probability of the paths on which `shape` holds: a formula over the keys of `parts`."""

    shape: Expr
    parts: Mapping[str, Until | Next]


@dataclass(frozen=True, slots=True)
class LongRun:
    condition: Expr


@dataclass(frozen=True, slots=True)
class Expectation:
    reward: str | Expr | None  # a name, a number from 1, or the first
    form: str  # F, Fc, C, I or "long run"
    interval: Interval
    goal: Expr | None = None


@dataclass(frozen=True, slots=True)
class Operator:
    """P, S or R. With a relation it is a condition."""

    subject: Probability | LongRun | Expectation
    optimum: Optimum
    relation: str | None
    threshold: Expr | None
    coalition: tuple[str, ...] | None = None  # players, by name or number


@dataclass(frozen=True, slots=True)
class Filter:
    reduction: str
    operand: Expr
    states: Expr


@dataclass(frozen=True)
class Query:
    name: str
    text: str
    location: Location
    expression: Expr
    operators: Mapping[str, Operator | Filter]


def expressions(part: object) -> Iterator[Expr]:
    """All that are in a query, or in a part of one."""
    if isinstance(part, Expr):
        yield part
    elif isinstance(part, Mapping):
        yield from (each for value in part.values() for each in expressions(value))
    elif is_dataclass(part):
        yield from (
            each for field in fields(part) for each in expressions(getattr(part, field.name))
        )
