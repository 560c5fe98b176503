"""The stochastic layer of the Open-PSA format, as our expressions. A deviate gives its mean.

Nothing is worked out or simplified here, since that would round, and lose the units.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import ONE, ZERO, Apply, Expr, Literal, Symbol
from sysml2ram.model.fault_tree import BUILT_INS, IN_UNIT, TIME, UNSUPPORTED
from sysml2ram.readers.markup import Node, local_name

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_TWO = Literal(2)


def _applied(op: str, *args: Expr) -> Expr:
    return Apply(op, args)


def _of_all(op: str, *args: Expr) -> Expr:
    """The operator on any number of arguments, from left to right."""
    if len(args) > 2 and op in ("-", "/"):
        return Apply(op, (args[0], Apply("+" if op == "-" else "*", args[1:])))
    return Apply(op, args) if len(args) > 1 else args[0]


def _sum(terms: Iterable[Expr]) -> Expr:
    return _of_all("+", *terms)


def _lognormal(*args: Expr) -> Expr:
    """The mean of a lognormal deviate.

    The arguments are a mean, an error factor and its level; or the mean and the deviation of the
    logarithm.
    """
    if len(args) == 3:
        return args[0]
    return _applied("exp", _sum((args[0], _applied("/", _applied("pow", args[1], _TWO), _TWO))))


_MANY = range(1, 10**6)
_COMPARISONS = {"eq": "=", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
_FOLDS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "min": "min",
    "max": "max",
    "and": "&",
    "or": "|",
}
_UNARY = {"log": "ln", "not": "!", **{n: n for n in ("neg", "abs", "exp", "sqrt", "ceil", "floor")}}
# The numbers of arguments, and the value.
_OPERATIONS: dict[str, tuple[Sequence[int], Callable[..., Expr]]] = {
    **{tag: (_MANY, partial(_of_all, name)) for tag, name in _FOLDS.items()},
    **{tag: ([1], partial(_applied, name)) for tag, name in _UNARY.items()},
    **{
        tag: ([2], partial(_applied, name)) for tag, name in (_COMPARISONS | {"pow": "pow"}).items()
    },
    "mod": (
        [2],
        lambda a, b: _applied(
            "*",
            _applied("?", _applied("<", a, ZERO), Literal(-1), ONE),
            _applied("mod", _applied("abs", a), _applied("abs", b)),
        ),
    ),
    "log10": ([1], lambda value: _applied("log", value, Literal(10))),
    "mean": (_MANY, lambda *args: _applied("/", _sum(args), Literal(len(args)))),
    "ite": ([3], partial(_applied, "?")),
    "pi": ([0], lambda: Literal(number(repr(math.pi)))),
    "system-mission-time": ([0], lambda: TIME),
    **{tag: (list(counts), partial(_applied, tag)) for tag, counts in BUILT_INS.items()},
    "uniform-deviate": ([2], lambda low, high: _applied("/", _sum((low, high)), _TWO)),
    "normal-deviate": ([2], lambda mean, _: mean),
    "lognormal-deviate": ([2, 3], _lognormal),
    "gamma-deviate": ([2], partial(_applied, "*")),
    "beta-deviate": ([2], lambda a, b: _applied("/", a, _sum((a, b)))),
}


class Values:
    def __init__(self, parameter: Callable[[Node], Expr]) -> None:
        self._parameter = parameter

    def only(self, owner: Node) -> Expr:
        if len(parts := content(owner)) != 1:
            raise InputError(
                Problem(f"<{local_name(owner)}> has {len(parts)} values.", "Give one.")
            )
        return self.expression(parts[0])

    def expression(self, node: Node) -> Expr:
        return in_its_unit(node, self._plain(node))

    def _plain(self, node: Node) -> Expr:
        tag, parts = local_name(node), content(node)
        if tag in ("float", "int"):
            if not _NUMBER.fullmatch(text := node.get("value", "").strip()):
                raise InputError(Problem(f"'{text}' is no number.", "Write it as 0.001 or 1e-3."))
            return Literal(number(text))
        if tag in ("bool", "constant"):
            return Literal(is_true(node))
        if tag == "parameter":
            return self._parameter(node)
        if tag in ("switch", "histogram") and len(parts) > (tag == "histogram"):
            return self._switch(parts) if tag == "switch" else self._histogram(parts)
        if tag not in _OPERATIONS or len(parts) not in _OPERATIONS[tag][0]:
            return Symbol(f"{UNSUPPORTED}<{tag}> with {len(parts)} arguments")
        return _OPERATIONS[tag][1](*map(self.expression, parts))

    def _pair(self, owner: Node) -> list[Expr]:
        if len(parts := content(owner)) != 2:
            raise InputError(
                Problem(f"<{local_name(owner)}> has {len(parts)} values.", "Give two.")
            )
        return list(map(self.expression, parts))

    def _switch(self, parts: Sequence[Node]) -> Expr:
        value = self.expression(parts[-1])
        for test, then in map(self._pair, reversed(parts[:-1])):
            value = _applied("?", test, then, value)
        return value

    def _histogram(self, parts: Sequence[Node]) -> Expr:
        """The mean of a histogram. Each bin has its upper end and its weight."""
        bins = list(map(self._pair, parts[1:]))
        lows = [self.expression(parts[0]), *(high for high, _ in bins)]
        moments = (
            _applied("*", _sum((low, high)), weight)
            for low, (high, weight) in zip(lows, bins, strict=False)
        )
        return _applied("/", _sum(moments), _applied("*", _TWO, _sum(weight for _, weight in bins)))


def in_its_unit(node: Node, value: Expr) -> Expr:
    """The value, marked with the unit that the node states."""
    unit = node.get("unit", "").strip()
    return Apply(IN_UNIT + unit, (value,)) if unit else value


def content(node: Node) -> list[Node]:
    if not len(node):
        return []
    return [n for n in node.iterchildren("*") if local_name(n) not in ("label", "attributes")]


def is_true(node: Node) -> bool:
    if (text := node.get("value", "").strip().lower()) not in ("true", "false", "1", "0"):
        raise InputError(Problem(f"'{text}' is no truth value.", "Write true or false."))
    return text in ("true", "1")
