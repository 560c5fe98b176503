"""Evaluation of an expression over a whole array of states."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import Apply, Expr, Literal, Symbol, fix_constants

Column: TypeAlias = NDArray[Any]

_ROUNDING = 8 * np.finfo(float).eps
_TIE = 64 * np.finfo(float).eps  # relative; a sum of some hundred terms rounds by this much
_FEW_DIGITS = 1e-7  # a difference this small beside its terms has under nine digits left
_MOST_IN_DECIMAL = 256  # different cases at once; of more, only what rounding explains is made 0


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


def _settled(values: Column) -> Column:
    """The values, with those made whole that miss a whole number by rounding alone."""
    if values.dtype.kind != "f":
        return values
    whole = np.rint(values)
    return np.where(_tied(values, whole), whole, values)


def _mod(a: Column, b: Column) -> Column:
    remainder = np.mod(a, b, dtype=float)
    if a.dtype.kind != "f" and b.dtype.kind != "f":
        return np.asarray(remainder)
    return np.where(_tied(a, np.rint(a / b) * b), 0.0, remainder)


def _cancellation(result: Column, terms: Sequence[Column]) -> Column:
    """The size of a sum or a difference beside that of its largest term."""
    return np.asarray(np.abs(result) / reduce(np.maximum, map(np.abs, terms)))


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
    "floor": lambda a: np.floor(_settled(a)),
    "ceil": lambda a: np.ceil(_settled(a)),
    "mod": _mod,
    "exp": np.exp,
    "ln": np.log,
    "log": lambda a, base: np.log(a) / np.log(base),
    "sqrt": np.sqrt,
    "rest": _rest,
}


def operate(op: str, *columns: Column) -> Column:
    """The result of one operator or function on columns of values."""
    with np.errstate(all="ignore"):
        result = np.asarray(_OPERATIONS[op](*columns))
        if _may_cancel(op, result, columns):
            return np.where(_cancellation(result, columns) < _TIE, 0.0, result)
        return result


def _may_cancel(op: str, result: Column, terms: Sequence[Column]) -> bool:
    if result.dtype.kind != "f" or not result.size:
        return False
    return op == "-" or (op == "+" and any(each.min() < 0 for each in terms))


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
        terms = list(map(self._evaluate, node.args))
        result = np.asarray(_OPERATIONS[node.op](*terms))
        if _may_cancel(node.op, result, terms) and not _is_whole(node, self._evaluate):
            left = _cancellation(result, terms)
            if (lost := left < _FEW_DIGITS).any():
                return self._in_decimal(node, np.where(left < _TIE, 0.0, result), lost)
        return result

    def _in_decimal(self, node: Apply, result: Column, lost: Column) -> Column:
        """The result, worked out again in decimal where its digits were lost to cancellation.

        So `0.9 - 0.3 * n` is 0 at n = 3, while `1 - pow(1 - 1e-18, n)` is not.
        """
        names = sorted(node.symbols)
        columns = [self._evaluate(Symbol(name)) for name in names]
        given = [np.broadcast_to(each, result.shape)[lost] for each in columns]
        firsts, cases = np.zeros(1, dtype=np.intp), np.zeros(lost.sum(), dtype=np.intp)
        for column in given:
            codes = np.unique(column, return_inverse=True)[1] * len(firsts) + cases
            _, firsts, cases = np.unique(codes, return_index=True, return_inverse=True)
            if len(firsts) > _MOST_IN_DECIMAL:
                return result
        rows = (tuple(each[first].item() for each in given) for first in firsts)
        result[lost] = np.array([_exactly(node, row) for row in rows])[cases]
        return result


def _is_whole(node: Expr, value: Callable[[Expr], Column]) -> bool:
    """Whether it is worked out in whole numbers alone, and so without rounding."""
    if not isinstance(node, Apply):
        return value(node).dtype.kind != "f"
    if node.op in ("+", "-", "*", "neg", "?", "min", "max"):
        return all(_is_whole(each, value) for each in node.args)
    return node.op in ("floor", "ceil") or value(node).dtype.kind != "f"


@lru_cache(maxsize=4096)
def _exactly(node: Apply, values: tuple[bool | int | float, ...]) -> float:
    """The value in decimal, given those of the symbols in the order of their names."""
    exact = (number(repr(each)) if isinstance(each, float) else each for each in values)
    fixed = fix_constants(node, dict(zip(sorted(node.symbols), exact, strict=True)))
    assert isinstance(fixed, Literal)
    return float(fixed.value)
