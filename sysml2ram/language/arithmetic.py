"""The operators and functions on single values.

Constants are worked out in 60-digit decimal, so that `1 - exp(-1e-12)` or what remains of
`99.9999999999%` keeps all its digits when it becomes a float.
"""

from __future__ import annotations

import decimal
import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

Value: TypeAlias = bool | int | Decimal

# No traps: 1/0 is infinite and ln(-1) is NaN, and whoever uses the value says what is wrong.
_CONTEXT = decimal.Context(prec=60, Emax=9999, Emin=-9999, traps=[])
_LARGEST_INTEGER = 2**53
_ROUNDING = Decimal("1e-40")
_RESIDUE = Decimal("1e-55")  # relative


def _rest(*shares: Decimal) -> Decimal:
    remainder = 1 - sum(shares, Decimal(0))
    return remainder if remainder > _ROUNDING else Decimal(0)


def _sum(*terms: Decimal) -> Decimal:
    """The sum, which is 0 where only rounding is left of it, as in 1 - 3 * (1/3)."""
    found = sum(terms, Decimal(0))
    is_residue = found.is_finite() and abs(found) < _RESIDUE * max(map(abs, terms))
    return Decimal(0) if is_residue else found


def _floor(x: Decimal) -> Decimal:
    return _settled(x).to_integral_value(decimal.ROUND_FLOOR)


def _settled(x: Decimal) -> Decimal:
    """Drop the last digits, so that 3 * (1/3) compares and rounds as 1."""
    return decimal.Context(prec=50, traps=[]).plus(x)


def _of_all(fold: Callable[[Sequence[Decimal]], Value]) -> Callable[..., Value]:
    return lambda *terms: fold(terms)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _sum,
    "*": _of_all(math.prod),
    "-": lambda a, b: _sum(a, -b),
    "/": operator.truediv,
    "neg": operator.neg,
    "pow": lambda a, b: a**b if b else 1,
    "=": lambda a, b: _settled(a) == _settled(b),
    "!=": lambda a, b: _settled(a) != _settled(b),
    "<": lambda a, b: _settled(a) < _settled(b),
    "<=": lambda a, b: _settled(a) <= _settled(b),
    ">": lambda a, b: _settled(a) > _settled(b),
    ">=": lambda a, b: _settled(a) >= _settled(b),
    "&": _of_all(all),
    "|": _of_all(any),
    "!": lambda a: not a,
    "min": _of_all(min),
    "max": _of_all(max),
    "abs": abs,
    "floor": _floor,
    "ceil": lambda a: -_floor(-a),
    "mod": lambda a, b: _sum(a, -b * _floor(a / b)),
    "exp": Decimal.exp,
    "ln": Decimal.ln,
    "log": lambda a, base: a.ln() / base.ln(),
    "sqrt": Decimal.sqrt,
    "rest": _rest,  # 1 less the shares, and exactly 0 where they leave nothing: an else branch
}


def compute(op: str, values: Sequence[Value]) -> Value:
    if op == "?":
        return values[1] if values[0] else values[2]
    with decimal.localcontext(_CONTEXT):
        result: Value = OPERATIONS[op](*map(Decimal, values))
    return number(result) if isinstance(result, Decimal) else result


def number(value: Decimal | str) -> int | Decimal:
    """A whole number as an int, any other as a decimal without trailing zeros."""
    exact = _CONTEXT.create_decimal(value).normalize(_CONTEXT)
    whole = exact.is_finite() and exact == exact.to_integral_value()
    return int(exact) if whole and -_LARGEST_INTEGER <= exact <= _LARGEST_INTEGER else exact
