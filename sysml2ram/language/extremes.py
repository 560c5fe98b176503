"""The greatest or least value of an expression when some truths are open: interval arithmetic."""

from __future__ import annotations

from collections.abc import Mapping

from sysml2ram.language.expressions import (
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    negate,
    product,
    substitute,
    symbols,
)

_RISING = {"&", "|", "+", "min", "max", "floor", "ceil", "exp", "ln", "sqrt"}
# Whether the result rises with each argument.
_SLOPES = {
    **dict.fromkeys(("!", "neg"), (False,)),
    **dict.fromkeys(("-", ">", ">="), (True, False)),
    **dict.fromkeys(("<", "<="), (False, True)),
}


def extreme(expression: Expr, ranges: Mapping[str, tuple[Expr, Expr]], greatest: bool) -> Expr:
    """The greatest or the least value of the expression.

    `ranges` gives some boolean symbols the conditions under which they must and may hold.

    Under an operation that neither rises nor falls, they hold where they must.
    """

    def settled(node: Expr) -> bool:
        return symbols(node).isdisjoint(ranges)

    def visit(node: Expr, high: bool) -> Expr:
        if settled(node):
            return node
        match node:
            case Symbol(name):
                return ranges[name][high]
            case Apply(op, args) if op in _RISING:
                return apply(op, *(visit(arg, high) for arg in args))
            case Apply(op, args) if op in _SLOPES:
                slopes = zip(args, _SLOPES[op], strict=True)
                return apply(op, *(visit(arg, high == rises) for arg, rises in slopes))
            case Apply("=", args):
                return visit(both(apply(">=", *args), apply("<=", *args)), high)
            case Apply("!=", args):
                return visit(any_of((apply(">", *args), apply("<", *args))), high)
            case Apply("?", (test, Literal(a) as then, Literal(b) as otherwise)):
                return choose(visit(test, high == (a > b)), then, otherwise)
            case Apply("?", (test, then, otherwise)) if _is_condition(then, ranges):
                return visit(any_of((both(test, then), both(negate(test), otherwise))), high)
            case Apply("/", (amount, divisor)) if settled(divisor):
                return apply("/", scaled(amount, divisor, high), divisor)
            case Apply("*", args) if len(open_ := [a for a in args if not settled(a)]) == 1:
                factor = product(*filter(settled, args))
                return product(factor, scaled(open_[0], factor, high))
        return substitute(node, {name: must for name, (must, _) in ranges.items()})

    def scaled(amount: Expr, factor: Expr, high: bool) -> Expr:
        return choose(apply(">=", factor, ZERO), visit(amount, high), visit(amount, not high))

    return visit(expression, greatest)


def _is_condition(node: Expr, ranges: Mapping[str, object]) -> bool:
    if isinstance(node, Apply):
        return node.op in ("&", "|", "!", "=", "!=", "<", "<=", ">", ">=")
    return isinstance(node, Symbol) and node.name in ranges
