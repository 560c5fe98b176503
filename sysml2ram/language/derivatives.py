"""The derivative of an expression, by the chain rule."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    choose,
    product,
    symbols,
    total,
)


def derivative(node: Expr, slopes: Mapping[str, Expr]) -> Expr:
    """The derivative of the expression, by the chain rule.

    `slopes` has the derivatives of the symbols that change. Conditions count as constant.
    """
    if symbols(node).isdisjoint(slopes):
        return ZERO
    if isinstance(node, Symbol):
        return slopes[node.name]
    assert isinstance(node, Apply)
    args, changes = node.args, [derivative(arg, slopes) for arg in node.args]
    first, change = args[0], changes[0]
    match node.op:
        case "+":
            return total(changes)
        case "-":
            return apply("-", *changes)
        case "neg" | "rest":
            return apply("neg", total(changes))
        case "*":
            return total(product(*args[:n], d, *args[n + 1 :]) for n, d in enumerate(changes))
        case "/":
            return apply("/", apply("-", change, product(node, changes[1])), args[1])
        case "pow":
            lower = apply("pow", first, apply("-", args[1], ONE))
            by_exponent = product(node, apply("ln", first), changes[1])
            return total((product(args[1], lower, change), by_exponent))
        case "exp":
            return product(node, change)
        case "ln":
            return apply("/", change, first)
        case "log":
            return derivative(Apply("/", tuple(Apply("ln", (arg,)) for arg in args)), slopes)
        case "sqrt":
            return apply("/", product(Literal(Decimal("0.5")), change), node)
        case "abs":
            return choose(apply("<", first, ZERO), apply("neg", change), change)
        case "mod":
            return apply("-", change, product(apply("floor", apply("/", *args)), changes[1]))
        case "?":
            return choose(first, changes[1], changes[2])
        case "min" | "max":
            for arg, own in zip(args[1:], changes[1:], strict=True):
                change = choose(apply("=", arg, node), own, change)
            return change
    return ZERO
