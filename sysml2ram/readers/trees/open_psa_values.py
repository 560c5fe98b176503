"""The stochastic layer of the Open-PSA format, as our expressions. A deviate gives its mean."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import partial, reduce

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    choose,
    total,
)
from sysml2ram.model.fault_tree import TIME, UNSUPPORTED, Form
from sysml2ram.readers.markup import Node, local_name

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_TWO = Literal(2)


def _folded(name: str, *args: Expr) -> Expr:
    return reduce(partial(apply, name), args)


def _by(hazard: Expr) -> Expr:
    return Apply("-", (ONE, Apply("exp", (apply("neg", hazard),))))


def _repairable(on_demand: Expr, rate: Expr, repair: Expr, time: Expr) -> Expr:
    both = total((rate, repair))
    settled = _by(apply("*", both, time))
    return total(
        (
            apply("*", apply("/", rate, both), settled),
            apply("*", on_demand, apply("-", ONE, settled)),
        )
    )


def _weibull(scale: Expr, shape: Expr, shift: Expr, time: Expr) -> Expr:
    return _by(apply("pow", apply("/", apply("max", apply("-", time, shift), ZERO), scale), shape))


def _tested(rate: Expr, interval: Expr, first: Expr, time: Expr) -> Expr:
    """The unavailability of a periodically tested component.

    Tests and repairs take no time. At the instant of a test, it has not yet happened.
    """
    since = apply("mod", apply("-", time, first), interval)
    exposed = choose(
        apply("<=", time, first), time, choose(apply("=", since, ZERO), interval, since)
    )
    return _by(apply("*", rate, exposed))


def _lognormal(*args: Expr) -> Expr:
    """The mean of a lognormal deviate.

    The arguments are a mean, an error factor and its level; or the mean and the deviation of the
    logarithm.
    """
    if len(args) == 3:
        return args[0]
    return apply("exp", total((args[0], apply("/", apply("pow", args[1], _TWO), _TWO))))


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
    **{tag: (_MANY, partial(_folded, name)) for tag, name in _FOLDS.items()},
    **{tag: ([1], partial(apply, name)) for tag, name in _UNARY.items()},
    **{tag: ([2], partial(apply, name)) for tag, name in (_COMPARISONS | {"pow": "pow"}).items()},
    "mod": (
        [2],
        lambda a, b: apply(
            "*",
            choose(apply("<", a, ZERO), Literal(-1), ONE),
            apply("mod", apply("abs", a), apply("abs", b)),
        ),
    ),
    "log10": ([1], lambda value: apply("log", value, Literal(10))),
    "mean": (_MANY, lambda *args: apply("/", total(args), Literal(len(args)))),
    "ite": ([3], choose),
    "pi": ([0], lambda: Literal(number(repr(math.pi)))),
    "system-mission-time": ([0], lambda: TIME),
    "exponential": ([2], lambda rate, time: _by(apply("*", rate, time))),
    "GLM": ([4], _repairable),
    "Weibull": ([4], _weibull),
    "periodic-test": ([4], _tested),
    "uniform-deviate": ([2], lambda low, high: apply("/", total((low, high)), _TWO)),
    "normal-deviate": ([2], lambda mean, _: mean),
    "lognormal-deviate": ([2, 3], _lognormal),
    "gamma-deviate": ([2], partial(apply, "*")),
    "beta-deviate": ([2], lambda a, b: apply("/", a, total((a, b)))),
}


class Values:
    def __init__(self, parameter: Callable[[Node], Expr]) -> None:
        self._parameter = parameter

    def law(self, node: Node) -> tuple[Form, tuple[Expr, ...]]:
        """The form of an event's value, and its arguments.

        A lifetime distribution is told from any other function of time, since it gives an MTTF.
        """
        tag, whole = local_name(node), self.expression(node)
        parts = content(node) if tag in ("exponential", "Weibull") else []
        match tag, list(map(self.expression, parts)):
            case "exponential", [rate, time] if time == TIME:
                return "rate", (rate,)
            case "Weibull", [scale, shape, shift, time] if (shift, time) == (ZERO, TIME):
                return "weibull", (shape, scale)
        return "probability", (whole,)

    def only(self, owner: Node) -> Expr:
        if len(parts := content(owner)) != 1:
            raise InputError(
                Problem(f"<{local_name(owner)}> has {len(parts)} values.", "Give one.")
            )
        return self.expression(parts[0])

    def expression(self, node: Node) -> Expr:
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
            value = choose(test, then, value)
        return value

    def _histogram(self, parts: Sequence[Node]) -> Expr:
        """The mean of a histogram. Each bin has its upper end and its weight."""
        bins = list(map(self._pair, parts[1:]))
        lows = [self.expression(parts[0]), *(high for high, _ in bins)]
        moments = (
            apply("*", total((low, high)), weight)
            for low, (high, weight) in zip(lows, bins, strict=False)
        )
        return apply("/", total(moments), apply("*", _TWO, total(weight for _, weight in bins)))


def content(node: Node) -> list[Node]:
    if not len(node):
        return []
    return [n for n in node.iterchildren("*") if local_name(n) not in ("label", "attributes")]


def is_true(node: Node) -> bool:
    if (text := node.get("value", "").strip().lower()) not in ("true", "false", "1", "0"):
        raise InputError(Problem(f"'{text}' is no truth value.", "Write true or false."))
    return text in ("true", "1")
