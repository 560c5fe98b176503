"""What an expression can be in any state of the declared ranges, reachable or not."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal
from functools import reduce
from typing import TypeAlias

import numpy as np

from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import (
    COMPARISONS,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    all_of,
    apply,
    both,
    choose,
    operands,
    symbols,
    total,
)
from sysml2ram.model.network import Command, Network

Span: TypeAlias = tuple[float, float]

_ANYTHING = (-math.inf, math.inf)
_MOST_TRIED = 100_000  # combinations of values
_HUGE = Literal(Decimal("1e300"))


class Ranges:
    def __init__(self, network: Network) -> None:
        self._fix, self._variables = network.fix, {v.name: v for v in network.variables}

    def within(self, value: Expr, low: float, high: float, guard: Expr = TRUE) -> bool:
        """Whether the value is sure to be finite and within the bounds wherever the guard holds."""
        fixed = self._fix(value)

        def fits(least: float, most: float) -> bool:
            return math.isfinite(least) and math.isfinite(most) and low <= least and most <= high

        if fits(*self._span(fixed)):
            return True
        spans = {name: self.declared(name) for name in sorted(symbols(fixed))}
        shape = [int(most - least) + 1 for least, most in spans.values()]
        if not spans or math.prod(shape) > _MOST_TRIED:
            return False
        grid = zip(spans.items(), np.indices(shape).reshape(len(shape), -1), strict=True)
        columns = {
            name: steps.astype(bool) if self._variables[name].boolean else steps + int(least)
            for (name, (least, _)), steps in grid
        }
        frame = Frame(math.prod(shape), columns.__getitem__)
        terms = map(self._fix, operands("&", [guard]))
        rows = frame.where(all_of(term for term in terms if symbols(term) <= spans.keys()))
        values = frame.column(fixed)[rows].astype(float)
        return not len(values) or fits(values.min(), values.max())

    def declared(self, name: str) -> Span:
        variable = self._variables[name]
        return self._span(self._fix(variable.low))[0], self._span(self._fix(variable.high))[1]

    def _span(self, node: Expr) -> Span:
        """Bounds by interval arithmetic."""
        if isinstance(node, Literal):
            return float(node.value), float(node.value)
        if isinstance(node, Symbol):
            return self.declared(node.name)
        assert isinstance(node, Apply)
        if node.op in (*COMPARISONS, "&", "|", "!"):
            return 0, 1
        if _ANYTHING in (spans := [self._span(arg) for arg in node.args]):
            return _ANYTHING
        lows, highs = zip(*spans, strict=True)
        match node.op:
            case "+":
                return sum(lows), sum(highs)
            case "-":
                return lows[0] - highs[1], highs[0] - lows[1]
            case "neg":
                return -highs[0], -lows[0]
            case "*":
                return reduce(_product, spans)
            case "/" if lows[1] > 0 or highs[1] < 0:
                return _product(spans[0], (1 / highs[1], 1 / lows[1]))
            case "?":
                return min(lows[1:]), max(highs[1:])
            case "min":
                return min(lows), min(highs)
            case "max":
                return max(lows), max(highs)
        return _ANYTHING


def _product(one: Span, other: Span) -> Span:
    corners = [a * b for a in one for b in other]
    return min(corners), max(corners)


def legal_everywhere(network: Network) -> Network:
    """A composed network whose rates, updates and rewards are legal in unreachable states too.

    PRISM's symbolic engines check them before they know what is reachable. The guards that are
    added hold in every reachable state.
    """
    ranges, variables = Ranges(network), {v.name: v for v in network.variables}

    def finite(amount: Expr, guard: Expr = TRUE) -> Expr:
        if ranges.within(amount, *_ANYTHING, guard):
            return amount
        if isinstance(amount, Apply) and amount.op == "+":
            return total(finite(term, guard) for term in amount.args)
        return choose(apply("<", apply("abs", amount), _HUGE), amount, ZERO)

    def guarded(command: Command) -> Command:
        (branch,), guard, needs = command.branches, command.guard, []
        if not variables.keys().isdisjoint(symbols(rate := branch.weight)):
            if not ranges.within(rate, math.ulp(0), math.inf, guard):
                needs.append(apply(">", rate, ZERO))
            if not ranges.within(rate, *_ANYTHING, guard):
                needs.append(apply("<", rate, _HUGE))
        for name, value in branch.updates.items():
            variable = variables[name]
            if variable.boolean or variable.values or variables.keys().isdisjoint(symbols(value)):
                continue
            # The export rounds a value that is whole but for rounding.
            low, high = ranges.declared(name)
            if not ranges.within(value, low - 0.25, math.inf, guard):
                needs.append(apply(">", value, apply("-", variable.low, Literal(Decimal("0.5")))))
            if not ranges.within(value, -math.inf, high + 0.25, guard):
                needs.append(apply("<", value, total((variable.high, Literal(Decimal("0.5"))))))
        rewards = {name: finite(amount, guard) for name, amount in branch.rewards.items()}
        guard = both(guard, *needs) if needs else guard
        return replace(command, guard=guard, branches=(replace(branch, rewards=rewards),))

    return replace(
        network,
        commands=tuple(map(guarded, network.commands)),
        rewards={name: finite(amount) for name, amount in network.rewards.items()},
    )
