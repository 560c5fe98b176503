"""Binds an expression's names, converts its units, and checks its types and dimensions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import NoReturn, Protocol, runtime_checkable

from sysml2ram.errors import InputError, Problem, did_you_mean
from sysml2ram.language.arithmetic import Value, compute
from sysml2ram.language.expressions import (
    COMPARISONS,
    Apply,
    Expr,
    Literal,
    Reference,
    apply,
    choose,
    fix_constants,
    indicator,
    negate,
    product,
)
from sysml2ram.language.parser import parse_expression
from sysml2ram.language.units import (
    BARE_NUMBER,
    BARE_PARAMETER,
    DURATION,
    HOUR,
    PURE,
    UNITS,
    Dimension,
    Unit,
    find_unit,
)

# The least and the greatest number of arguments.
_FUNCTIONS = {
    **dict.fromkeys(("abs", "ceil", "exp", "floor", "ln", "log10", "round", "sqrt"), (1, 1)),
    **dict.fromkeys(("log", "mod", "pow"), (2, 2)),
    **dict.fromkeys(("max", "min"), (2, None)),
    "count": (1, None),
    "in": (1, 1),
}


@dataclass(frozen=True, slots=True)
class Typed:
    """A bound expression. A condition has no dimension."""

    expression: Expr
    dimension: Dimension | None = None


class Scope(Protocol):
    """What names mean at one place in a model."""

    @property
    def time_unit(self) -> Unit: ...

    def lookup(self, reference: Reference) -> Typed | None: ...

    def state(self, reference: Reference) -> Expr: ...

    def count(self, references: Sequence[Reference]) -> Expr: ...

    def unknown(self, reference: Reference) -> Problem: ...

    def warn(self, message: str, remedy: str) -> None: ...


@runtime_checkable
class _Declaring(Protocol):
    """A scope whose properties were named with no thought of units, as a height is called h."""

    def declared(self, reference: Reference) -> Dimension | None:
        """The dimension that a property of this name is written in. Asking does not use it."""


class Binder:
    """Binds the expressions of one piece of text, which its errors quote."""

    def __init__(self, text: str, scope: Scope) -> None:
        self._text = text
        self._scope = scope
        self._divisor: Expr | None = None
        # While units go before properties of their names: those that did.
        self._unhidden: list[Reference] | None = None

    def value(self, default_unit: str = "") -> Typed:
        return self._value(default_unit, BARE_PARAMETER)

    def _value(self, default_unit: str, expected: Dimension) -> Typed:
        typed = self._with_units_first(parse_expression(self._text), expected)
        if not default_unit or typed.dimension is None:
            return typed
        unit = default_unit.strip()
        one = Binder(unit, _OnlyUnits(self._scope.time_unit)).bind(
            parse_expression(unit if unit[0].isdigit() else f"1 {unit}")
        )
        if not typed.dimension.stated:
            return Typed(product(typed.expression, one.expression), one.dimension)
        if unit.lstrip("1").casefold() not in self._text.casefold():
            self._scope.warn(f"'{self._text}' has its own unit, so '{unit}' does not apply.", "")
        return typed

    def condition(self) -> Expr:
        return self._condition(self.value())

    def number(self, expected: Dimension, default_unit: str = "") -> Expr:
        typed = self._value(default_unit, expected)
        if typed.dimension is None:
            self._refuse(f"is a condition, but {expected} belongs here", "Give a number.")
        if not typed.dimension.fits(expected):
            shown = f"in {default_unit} " if default_unit else ""
            self._refuse(
                f"{shown}is {typed.dimension}, but {expected} belongs here",
                "A rate is written as 1e-4/h or 250 FIT, a mean time as 0.5 h, a probability as "
                "0.9 or 90%.",
            )
        return typed.expression

    def bind(self, node: Expr) -> Typed:
        match node:
            case Literal():
                return Typed(node, None if node.boolean else BARE_NUMBER)
            case Reference():
                return self._name(node)
            case Apply("unit", (amount, Reference((name,)), exponent)):
                return self._quantity(amount, name, exponent)
            case Apply("call", (Reference((name,)), *args)):
                return self._call(name, args)
            case Apply("/", (dividend, divisor)):
                return self._quotient(dividend, divisor)
            case Apply(op, sides) if op in COMPARISONS and self._unhidden is not None:
                return self._comparison(op, sides)
        assert isinstance(node, Apply), "the parser makes no symbols"
        return self._operation(node.op, [self.bind(arg) for arg in node.args])

    def _with_units_first(self, node: Expr, expected: Dimension) -> Typed:
        """The bound text, in which `0.01/h` is per hour even if a property is called h.

        Where a unit makes no sense, as in the probability `1/s`, the property is meant.
        """
        if not any(map(self._hidden, re.findall(r"(?i)(?:/|\bper\s)\s*(\w+)", self._text))):
            return self.bind(node)
        unhidden: list[Reference] = []
        self._unhidden = unhidden
        typed = None
        with suppress(InputError):
            typed = self.bind(node)
        self._unhidden = None
        if typed is None or (unhidden and not (typed.dimension or expected).fits(expected)):
            return self.bind(node)
        for name in unhidden:
            self._scope.warn(
                f"In '{self._text}', '{name}' is the unit, not the property of that name.",
                f"For the property, write /({name}). /(1 {name}) is the unit, with no warning.",
            )
        return typed

    def _hidden(self, name: str) -> Dimension | None:
        """The dimension of the property that has this unit's name, if there is one."""
        if find_unit(name) and isinstance(self._scope, _Declaring):
            return self._scope.declared(Reference((name,)))
        return None

    def _quotient(self, dividend: Expr, divisor: Expr) -> Typed:
        above = self.bind(dividend)
        if isinstance(divisor, Reference) and (unit := self._unit_below(dividend, divisor)):
            return self._operation("/", [above, self._unit(unit)])
        raised = isinstance(divisor, Apply) and divisor.op == "pow"
        self._divisor = divisor.args[0] if isinstance(divisor, Apply) and raised else divisor
        return self._operation("/", [above, self.bind(divisor)])

    def _unit_below(self, dividend: Expr, name: Reference) -> Unit | None:
        """The unit, if it is meant and not the property: after a number, or after `per`."""
        if self._unhidden is None or not self._after_slash(name):
            return None
        if (dimension := self._hidden(str(name))) is None:
            return None
        if not re.search(rf"\b(?i:per)\s+{name}\b", self._text):
            number = _last_number(dividend)
            # One over a duration, or a count of stages over it, is a rate as it stands.
            if number is None or (dimension == DURATION and isinstance(number.value, int)):
                return None
        self._unhidden.append(name)
        return find_unit(str(name))

    def _comparison(self, op: str, sides: Sequence[Expr]) -> Typed:
        """In `10/d > 2` nothing else has a unit, so d is the property."""
        unhidden = self._unhidden
        assert unhidden is not None
        before = len(unhidden)
        bound = [self.bind(side) for side in sides]
        if not all(each.dimension and each.dimension.stated for each in bound):
            del unhidden[before:]
            self._unhidden = None
            bound = [self.bind(side) for side in sides]
            self._unhidden = unhidden
        return self._operation(op, bound)

    def _name(self, reference: Reference) -> Typed:
        unit = find_unit(reference.path[0]) if len(reference.path) == 1 else None
        typed = self._scope.lookup(reference)
        if typed is None and not (unit and self._after_slash(reference)):
            raise InputError(self._scope.unknown(reference))
        if typed is None or (unit and typed.dimension is None and self._after_slash(reference)):
            assert unit is not None
            return self._unit(unit)
        if unit and reference is self._divisor and self._after_slash(reference):
            self._scope.warn(
                f"In '{self._text}', '{reference}' is the property of that name, not the unit.",
                f"For the unit, write /(1 {reference}). /({reference}) is the property, with no "
                "warning.",
            )
        return typed

    def _after_slash(self, reference: Reference) -> bool:
        """The only place where a unit stands alone. Elsewhere `d` or `s` is a missing name."""
        return bool(re.search(rf"(?i)(/|\bper\s)\s*{re.escape(str(reference))}\b", self._text))

    def _quantity(self, amount: Expr, name: str, exponent: Expr) -> Typed:
        unit = find_unit(name)
        if unit is None:
            self._refuse(
                f"has '{name}' where only a unit can stand",
                f"{did_you_mean(name, UNITS)}The units are ms, s, min, h, d, week, month, y, FIT, "
                "FPMH and %; money has none. Write a product with *, and quote a name with spaces.",
            )
        scale = self._operation("pow", [self._unit(unit), self.bind(exponent)])
        value, dimension = self._number(self.bind(amount))
        if not dimension.stated:
            dimension = PURE
        return self._operation("*", [Typed(value, dimension), scale])

    def _unit(self, unit: Unit) -> Typed:
        size = unit.measured_in(self._scope.time_unit)
        return Typed(
            Literal(compute("/", (size.numerator, size.denominator))), Dimension.of(unit.power)
        )

    def _call(self, written: str, args: list[Expr]) -> Typed:
        name = {"oclisinstate": "in"}.get(written.lower(), written.lower())
        if name not in _FUNCTIONS:
            self._refuse(
                f"calls '{written}', which is not a function",
                f"The functions are {', '.join(sorted(_FUNCTIONS))}.",
            )
        least, most = _FUNCTIONS[name]
        if not least <= len(args) <= (most or len(args)):
            self._refuse(
                f"gives {name} {len(args)} argument{'' if len(args) == 1 else 's'}",
                "Use ln(x), log10(x) or log(x, base)."
                if name == "log"
                else f"It takes {least}{'' if most else ' or more'}. Inside a call, write "
                "decimals with a point.",
            )
        if name in ("in", "count"):
            states = [arg for arg in args if isinstance(arg, Reference)]
            if len(states) < len(args):
                self._refuse(f"gives {name} an expression", "Give it the name of a state.")
            if name == "in":
                return Typed(self._scope.state(states[0]))
            return Typed(self._scope.count(states), BARE_NUMBER)
        if name == "round":
            name, args = "floor", [Apply("+", (*args, Literal(Decimal("0.5"))))]
        if name == "log10":
            name, args = "log", [*args, Literal(10)]
        return self._operation(name, [self.bind(arg) for arg in args])

    def _operation(self, op: str, args: list[Typed]) -> Typed:
        if op in ("&", "|", "!"):
            return Typed(apply(op, *map(self._condition, args)))
        if op == "?":
            return self._conditional(*args)
        if op in ("=", "!=") and all(arg.dimension is None for arg in args):
            left, right = (arg.expression for arg in args)
            same = choose(right, left, negate(left))
            return Typed(same if op == "=" else negate(same))
        values, dimensions = zip(*map(self._number, args), strict=True)
        if op == "pow" and values[1] == Literal(1):
            return Typed(values[0], dimensions[0])
        dimension = self._dimension(op, values, dimensions)
        return Typed(apply(op, *values), None if op in COMPARISONS else dimension)

    def _conditional(self, test: Typed, then: Typed, otherwise: Typed) -> Typed:
        if then.dimension is None and otherwise.dimension is None:
            return Typed(choose(self._condition(test), then.expression, otherwise.expression))
        (a, of_a), (b, of_b) = self._number(then), self._number(otherwise)
        return Typed(choose(self._condition(test), a, b), self._shared([of_a, of_b]))

    def _dimension(
        self, op: str, values: Sequence[Expr], dimensions: Sequence[Dimension]
    ) -> Dimension:
        first = dimensions[0]
        if op == "*":
            return reduce(Dimension.times, dimensions)
        if op == "/":
            return first.times(dimensions[1].to_the(Fraction(-1)))
        if op == "sqrt":
            return first.to_the(Fraction(1, 2))
        if op == "pow" and dimensions[1].fits(PURE):
            exponent = fix_constants(values[1], {})
            if isinstance(exponent, Literal) and abs(float(exponent.value)) < 100:
                return first.to_the(Fraction(exponent.value).limit_denominator(1000))
        if op in ("pow", "exp", "ln", "log"):
            for dimension in dimensions:
                if not dimension.fits(PURE):
                    self._refuse(f"applies {op} to {dimension}", "It takes pure numbers.")
            return BARE_NUMBER
        return self._shared(dimensions)

    def _shared(self, dimensions: Sequence[Dimension]) -> Dimension:
        shared = dimensions[0]
        for dimension in dimensions[1:]:
            if not shared.fits(dimension):
                self._refuse(f"mixes {shared} with {dimension}", "Check the units.")
            shared = shared.shared_with(dimension)
        return shared

    def _number(self, typed: Typed) -> tuple[Expr, Dimension]:
        """The expression as a number, with its dimension.

        In arithmetic a condition counts as 0 or 1: `A.Ok + B.Ok + C.Ok >= 2`.
        """
        if typed.dimension is None:
            return indicator(typed.expression), BARE_NUMBER
        return typed.expression, typed.dimension

    def _condition(self, typed: Typed) -> Expr:
        if typed.dimension is not None:
            self._refuse("has a number where a condition belongs", "Compare it, as in n > 0.")
        return typed.expression

    def _refuse(self, fault: str, remedy: str) -> NoReturn:
        raise InputError(Problem(f"'{self._text}' {fault}.", remedy))


def _last_number(node: Expr) -> Literal | None:
    """The number that a product or a power ends in, as `n * 2e-6` and `10^-6` do."""
    while isinstance(node, Apply) and node.op in ("*", "/", "pow", "neg"):
        if node.op == "pow" and _last_number(node.args[0]) is None:
            return None
        node = node.args[-1]
    return node if isinstance(node, Literal) else None


def fixed_number(
    text: str, time_unit: Unit, default_unit: str = "", expected: Dimension = BARE_PARAMETER
) -> Value:
    """The value of a text with no names in it but units."""
    bound = Binder(text, _OnlyUnits(time_unit)).number(expected, default_unit)
    fixed = fix_constants(bound, {})
    assert isinstance(fixed, Literal)
    return fixed.value


def own_dimension(text: str) -> Dimension | None:
    """The dimension of a number with no names in it but units; None for any other text."""
    try:
        return Binder(text, _OnlyUnits(HOUR)).value().dimension
    except InputError:
        return None


def written_dimension(text: str, unit: str) -> Dimension:
    """The dimension that a value shows, by itself or by the unit that it has if bare."""
    found = (own_dimension(each) for each in (text, f"1 {unit}", unit))
    return next((each for each in found if each and each.stated), BARE_PARAMETER)


def is_bare(text: str) -> bool:
    """Whether the text is a number with neither units nor names."""
    return (
        (dimension := own_dimension(text)) is not None and not dimension.stated and "%" not in text
    )


@dataclass(frozen=True)
class _OnlyUnits:
    """The scope of a unit column, where `h` is the hour whatever the model calls h."""

    time_unit: Unit

    def lookup(self, reference: Reference) -> None:
        return None

    def unknown(self, reference: Reference) -> Problem:
        return Problem(f"'{reference}' is not a unit.", "Write one such as h, 1/h or FIT.")

    def state(self, reference: Reference) -> Expr:
        raise InputError(self.unknown(reference))

    def count(self, references: Sequence[Reference]) -> Expr:
        raise InputError(self.unknown(references[0]))

    def warn(self, message: str, remedy: str) -> None:
        """Does nothing, since no name here can shadow a unit."""
