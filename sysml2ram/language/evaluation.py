"""Evaluation of an expression over a whole array of states."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.language.expressions import Apply, Expr, Literal, Symbol

Column: TypeAlias = NDArray[Any]

_ROUNDING = 8 * np.finfo(float).eps
_TIE = 64 * np.finfo(float).eps  # relative; a sum of some hundred terms rounds by this much


def _rest(*shares: Column) -> Column:
    remainder = 1.0 - reduce(np.add, shares, np.zeros(()))
    return np.where(remainder > _ROUNDING, remainder, 0.0)


def _folding(operation: Callable[[Column, Column], Column]) -> Callable[..., Column]:
    return lambda *columns: reduce(operation, columns)


def _tied(first: Column, second: Column) -> Column:
    """Where two numbers differ by rounding alone, so that the order of a sum decides nothing."""
    if first.dtype.kind != "f" and second.dtype.kind != "f":
        return np.zeros((), dtype=bool)
    gap = np.abs(np.subtract(first, second, dtype=float))
    return np.asarray(gap < _TIE * np.minimum(np.abs(first), np.abs(second)))


def _comparing(exact: Callable[[Column, Column], Column], if_tied: bool) -> Callable[..., Column]:
    def compare(first: Column, second: Column) -> Column:
        holds, tied = exact(first, second), _tied(first, second)
        return np.where(tied, if_tied, holds) if tied.any() else holds

    return compare


_OPERATIONS: dict[str, Callable[..., Column]] = {
    "+": _folding(np.add),
    # In floats, since a product of integers would wrap round in silence.
    "*": _folding(lambda a, b: np.multiply(a, b, dtype=float)),
    "-": np.subtract,
    "/": np.true_divide,
    "neg": np.negative,
    "pow": np.float_power,
    "=": _comparing(np.equal, if_tied=True),
    "!=": _comparing(np.not_equal, if_tied=False),
    "<": _comparing(np.less, if_tied=False),
    "<=": _comparing(np.less_equal, if_tied=True),
    ">": _comparing(np.greater, if_tied=False),
    ">=": _comparing(np.greater_equal, if_tied=True),
    "&": _folding(np.logical_and),
    "|": _folding(np.logical_or),
    "!": np.logical_not,
    "?": np.where,
    "min": _folding(np.minimum),
    "max": _folding(np.maximum),
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "mod": lambda a, b: np.mod(a, b, dtype=float),
    "exp": np.exp,
    "ln": np.log,
    "log": lambda a, base: np.log(a) / np.log(base),
    "sqrt": np.sqrt,
    "rest": _rest,
}


def operate(op: str, *columns: Column) -> Column:
    """The result of one operator or function on columns of values."""
    with np.errstate(all="ignore"):
        return np.asarray(_OPERATIONS[op](*columns))


class Frame:
    """Some states, seen as one column per variable. Shared subexpressions are computed once."""

    def __init__(self, size: int, column: Callable[[str], Column]) -> None:
        self.size = size
        self._column = column
        self._known: dict[Expr, Column] = {}

    def __call__(self, expression: Expr) -> Column:
        """One value per state, or a single one for all. Constants must be fixed already."""
        # Both arms of `?` are computed, and the one not taken may divide by zero.
        with np.errstate(all="ignore"):
            return self._evaluate(expression)

    def column(self, expression: Expr) -> Column:
        return np.broadcast_to(self(expression), (self.size,))

    def where(self, condition: Expr) -> NDArray[np.intp]:
        return np.flatnonzero(self.column(condition))

    def select(self, rows: NDArray[np.intp]) -> Frame:
        return Frame(len(rows), lambda name: self._evaluate(Symbol(name))[rows])

    def _evaluate(self, node: Expr) -> Column:
        if isinstance(node, Literal):
            return np.asarray(float(node.value) if isinstance(node.value, Decimal) else node.value)
        if node not in self._known:
            if isinstance(node, Symbol):
                self._known[node] = self._column(node.name)
            else:
                assert isinstance(node, Apply), f"unbound name {node}"
                self._known[node] = self._apply(node)
        return self._known[node]

    def _apply(self, node: Apply) -> Column:
        match node:
            case Apply("-", (Literal(1), Apply("exp", (exponent,)))):
                return np.asarray(-np.expm1(self._evaluate(exponent)))  # keeps a small result
        return np.asarray(_OPERATIONS[node.op](*map(self._evaluate, node.args)))
