"""Where PRISM's doubles would miss a tie that the model has, as 0.1*3 misses 0.3."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sysml2ram.language.arithmetic import Value, compute
from sysml2ram.language.expressions import COMPARISONS, Apply, Expr, Literal, Symbol
from sysml2ram.model.network import Network

# What an expression can be: each exact value with its double. None if there are too many.
_Cases: TypeAlias = set[tuple[Value, float]] | None

_MOST_CASES = 512
_TRUTHS: _Cases = {(False, 0.0), (True, 1.0)}
_WHOLE = ("+", "-", "*", "neg", "min", "max", "?")  # these keep whole numbers whole
_IN_DOUBLES: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "min": min,
    "max": max,
    "pow": math.pow,
    "log": math.log,
    "floor": math.floor,
    "ceil": math.ceil,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Rounding:
    """The rounding of a network's expressions. `spelt` gives one as it is written for PRISM."""

    def __init__(self, network: Network, spelt: Callable[[Apply], Expr | None]) -> None:
        self._network, self._spelt = network, spelt
        self._variables = {variable.name: variable for variable in network.variables}
        self._known: dict[Expr, _Cases] = {}
        self._missed: set[Expr] = set()
        self._wholes: dict[Expr, bool] = {}

    def matters(self, node: Apply) -> bool:
        """Whether it may decide this comparison, floor or ceil, or leave a rest of this zero."""
        if node.op not in (*COMPARISONS, "floor", "ceil", "+", "-"):
            return False
        plain = all(self._is_whole(a) or isinstance(self._defined(a), Literal) for a in node.args)
        if plain and node.op != "+":  # a sum of several rounds on the way
            return False
        if node.op in COMPARISONS and Literal(0) in node.args:
            return False
        if node.op == "+" and not any(map(self._may_be_negative, node.args)):
            return False
        if all(map(self._is_whole, node.args)):
            return False
        return self._cases(node) is None or node in self._missed

    def _defined(self, node: Expr) -> Expr:
        while isinstance(node, Symbol) and node.name in self._network.constants:
            node = self._network.constants[node.name]
        return node

    def _may_be_negative(self, node: Expr) -> bool:
        if (cases := self._cases(node)) is None:
            return isinstance(node, Apply) and node.op in ("neg", "-")
        return any(double < 0 for _, double in cases)

    def _is_whole(self, node: Expr) -> bool:
        node = self._defined(node)
        if not isinstance(node, Apply):
            return not isinstance(node, Literal) or isinstance(node.value, int)
        if node not in self._wholes:
            self._wholes[node] = node.op in (*COMPARISONS, "&", "|", "!", "floor", "ceil") or (
                node.op in _WHOLE and all(map(self._is_whole, node.args))
            )
        return self._wholes[node]

    def _cases(self, node: Expr) -> _Cases:
        node = self._defined(node)
        if isinstance(node, Literal):
            return {(node.value, float(node.value))}
        if node not in self._known:
            self._known[node] = self._found(node)
        return self._known[node]

    def _found(self, node: Expr) -> _Cases:
        if isinstance(node, Symbol):
            return self._declared(node.name)
        assert isinstance(node, Apply)
        if rewritten := self._spelt(node):
            return self._cases(rewritten)
        if node.op == "?":
            then, otherwise = map(self._cases, node.args[1:])
            return None if then is None or otherwise is None else then | otherwise
        if node.op not in _IN_DOUBLES:
            return _TRUTHS
        cases = self._cases(node.args[0])
        if len(node.args) == 1:
            return self._applied(node, [cases])
        for arg in node.args[1:]:
            cases = self._applied(node, [cases, self._cases(arg)])
        return cases

    def _declared(self, name: str) -> _Cases:
        variable = self._variables.get(name)
        if variable is None or variable.boolean:
            return _TRUTHS
        low, high = self._network.fix(variable.low), self._network.fix(variable.high)
        assert isinstance(low, Literal) and isinstance(high, Literal)
        values = range(int(low.value), int(high.value) + 1)
        return {(n, float(n)) for n in values} if len(values) <= _MOST_CASES else None

    def _applied(self, node: Apply, args: Sequence[_Cases]) -> _Cases:
        known = [each for each in args if each is not None]
        if len(known) < len(args) or math.prod(map(len, known)) > _MOST_CASES:
            return None
        cases = set()
        decides = node.op in (*COMPARISONS, "floor", "ceil")
        for row in itertools.product(*known):
            try:
                double = float(_IN_DOUBLES[node.op](*(double for _, double in row)))
                exact = compute(node.op, [exact for exact, _ in row])
            except (ArithmeticError, ValueError):
                continue  # illegal, so guarded or unreachable
            if (decides or (exact == 0 and node.op in ("+", "-"))) and double != float(exact):
                self._missed.add(node)
                double = float(exact)
            cases.add((exact, double))
        return cases
