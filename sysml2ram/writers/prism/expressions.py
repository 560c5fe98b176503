"""Expressions in PRISM's syntax and with its types."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum, StrEnum
from functools import reduce

from sysml2ram.language.arithmetic import Value
from sysml2ram.language.expressions import (
    COMPARISONS,
    ONE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
)
from sysml2ram.model.network import Network
from sysml2ram.writers.prism.rounding import Rounding

LARGEST_INT = 2**31 - 1
# A larger literal is written as a double, lest a product overflow PRISM's 32 bits.
_LARGEST_FACTOR = 2**15
_E = Literal(Decimal(repr(math.e)))
_SMALL = Literal(Decimal("1e-5"))
_TIE = Decimal("2e-14")  # relative; numbers this close differ by rounding alone
_LONGEST_CHAIN = 32


class Type(StrEnum):
    BOOL = "bool"
    INT = "int"
    DOUBLE = "double"


class _Binding(IntEnum):
    CONNECTIVE = 0
    COMPARISON = 1
    SUM = 2
    PRODUCT = 3
    ATOM = 4


@dataclass(frozen=True, slots=True)
class _Text:
    text: str
    type: Type
    binding: _Binding = _Binding.ATOM

    def within(self, binding: _Binding) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass
class Printer:
    network: Network
    identifiers: Mapping[str, str]
    types: Mapping[str, Type]
    values: Mapping[str, Mapping[int, str]]  # by variable: the constant for each of its values
    formulas: dict[Expr, _Text] = field(default_factory=dict)  # expressions that have a name

    def __post_init__(self) -> None:
        self._rounding = Rounding(self.network, _in_prisms_terms)

    def __call__(self, node: Expr) -> str:
        return self._text(node).text

    def define(self, name: str, node: Expr) -> str:
        """The definition of a formula. From now on, its name stands for the expression."""
        text = self._text(node)
        if isinstance(node, Apply):
            self.formulas.setdefault(node, _Text(name, text.type))
        return f"formula {name} = {text.text};"

    def factor(self, node: Expr) -> str:
        """The text as it may stand before a colon or beside a plus."""
        return self._text(node).within(_Binding.PRODUCT)

    def value_of(self, name: str, node: Expr) -> str:
        """The text as the value or a bound of this variable or constant."""
        match node:
            case Literal(int(number)) if self.types[name] is Type.INT:
                return self.values.get(name, {}).get(number, str(number))
            case Literal(int(number)) if self.types[name] is Type.DOUBLE:
                return str(number) if abs(number) <= LARGEST_INT else self(node)
            case Apply("?", (test, a, b)) if name in self.values:
                return f"({self._test(test)} ? {self.value_of(name, a)} : {self.value_of(name, b)})"
        text = self._text(node)
        if self.types[name] is Type.INT and text.type is Type.DOUBLE:
            return f"floor({text.text} + 0.5)"  # it is whole, but for rounding
        return text.within(_Binding.SUM)

    def _test(self, node: Expr) -> str:
        return self._text(node).within(_Binding.COMPARISON)

    def _text(self, node: Expr) -> _Text:
        if node in self.formulas:
            return self.formulas[node]
        match node:
            case Literal(value):
                return _literal(value)
            case Symbol(name):
                return _Text(self.identifiers[name], self.types[name])
            case Apply("=" | "!=" as op, (Symbol(name), Literal() as value)) if name in self.values:
                text = f"{self.identifiers[name]}{op}{self.value_of(name, value)}"
                return _Text(text, Type.BOOL, _Binding.COMPARISON)
            case Apply("+", terms) if not self._rounding.matters(node):
                return self._sum(terms)
        assert isinstance(node, Apply), f"unbound name {node}"
        if rewritten := _in_prisms_terms(node):
            return self._text(rewritten)
        write = _despite_rounding if self._rounding.matters(node) else _operation
        return write(node.op, [self._text(arg) for arg in node.args])

    def _sum(self, terms: Sequence[Expr]) -> _Text:
        match terms:
            case (*others, Literal(value)) if others and value < 0:
                return _operation("-", [self._sum(others), _literal(-value)])
        texts = [self._text(term) for term in terms]
        return _operation("+", texts) if len(texts) > 1 else texts[0]


def _operation(op: str, args: list[_Text]) -> _Text:
    numeric = Type.DOUBLE if any(arg.type is Type.DOUBLE for arg in args) else args[-1].type
    first = args[0]
    match op:
        case "&" | "|":
            text = joined(op, [arg.within(_Binding.COMPARISON) for arg in args])
            return _Text(text, Type.BOOL, _Binding.CONNECTIVE)
        case "!":
            return _Text(f"!{first.within(_Binding.ATOM)}", Type.BOOL, _Binding.COMPARISON)
        case _ if op in COMPARISONS:
            text = op.join(arg.within(_Binding.SUM) for arg in args)
            return _Text(text.replace("<-", "< -"), Type.BOOL, _Binding.COMPARISON)
        case "?":
            test, then, otherwise = (arg.within(_Binding.COMPARISON) for arg in args)
            return _Text(f"({test} ? {then} : {otherwise})", numeric)
        case "+" | "-":
            terms = [first.within(_Binding.SUM), *(a.within(_Binding.PRODUCT) for a in args[1:])]
            return _Text(f" {op} ".join(terms), numeric, _Binding.SUM)
        case "neg":
            return _Text(f"-{first.within(_Binding.ATOM)}", numeric, _Binding.SUM)
        case "*":
            text = "*".join(arg.within(_Binding.ATOM) for arg in args)
            return _Text(text, numeric, _Binding.PRODUCT)
        case "/":
            top = first if numeric is Type.DOUBLE else _double(first)  # Storm divides ints as ints
            text = f"{top.within(_Binding.PRODUCT)}/{args[1].within(_Binding.ATOM)}"
            return _Text(text, Type.DOUBLE, _Binding.PRODUCT)
        case "min" | "max":
            return reduce(lambda a, b: _Text(f"{op}({a.text}, {b.text})", numeric), args)
        case "floor" | "ceil":
            return _Text(f"{op}({first.text})", Type.INT)
    assert op in ("pow", "log"), op
    return _Text(f"{op}({_double(first).text}, {args[1].text})", Type.DOUBLE)


def _despite_rounding(op: str, args: list[_Text]) -> _Text:
    """A comparison, floor, ceil, sum or difference that takes a near miss for a tie."""

    def size(number: _Text) -> _Text:
        return _operation("max", [number, _operation("neg", [number])])

    zero = _literal(0)
    scale = _operation("max", list(map(size, args))) if op == "+" else size(args[0])
    slack = _operation("*", [_literal(_TIE), scale])
    if op in ("floor", "ceil"):
        return _operation(op, [_operation("+" if op == "floor" else "-", [args[0], slack])])
    if op in COMPARISONS:
        return _operation(op, [_despite_rounding("-", args), zero])
    plain = _operation(op, args)
    return _operation("?", [_operation("<", [size(plain), slack]), zero, plain])


def _in_prisms_terms(node: Apply) -> Expr | None:
    """What PRISM lacks, or Storm reads otherwise."""

    def of(op: str, *args: Expr) -> Expr:
        return Apply(op, args)

    match node:
        case Apply(
            "-", (Literal(1), Apply("exp", (x,)))
        ):  # two terms of the series keep the digits
            series = of("*", of("neg", x), of("+", ONE, of("/", x, Literal(2))))
            return of("?", of("<", of("abs", x), _SMALL), series, of("-", ONE, of("pow", _E, x)))
        case Apply("exp", (x,)):
            return of("pow", _E, x)
        case Apply("ln", (x,)):
            return of("log", x, _E)
        case Apply("sqrt", (x,)):
            return of("pow", x, Literal(Decimal("0.5")))
        case Apply("abs", (x,)):
            return of("max", x, of("neg", x))
        case Apply("mod", (a, b)):
            return of("-", a, of("*", b, of("floor", of("/", a, b))))
        case Apply("rest", (share,)):
            return of("-", ONE, share)
        case Apply("rest", shares):
            return of("max", ZERO, of("-", ONE, of("+", *shares))) if shares else ONE
    return None


def _literal(value: Value) -> _Text:
    if isinstance(value, bool):
        return _Text(str(value).lower(), Type.BOOL)
    binding = _Binding.SUM if value < 0 else _Binding.ATOM
    if isinstance(value, int) and abs(value) <= _LARGEST_FACTOR:
        return _Text(str(value), Type.INT, binding)
    shortest = repr(float(value))
    exact = Decimal(shortest) == value or len(Decimal(value).as_tuple().digits) > 30
    return _Text(shortest if exact else f"{Decimal(value):e}", Type.DOUBLE, binding)


def _double(number: _Text) -> _Text:
    if number.type is Type.DOUBLE:
        return number
    if number.text.isdigit():
        return _Text(f"{number.text}.0", Type.DOUBLE)
    return _Text(f"1.0*{number.within(_Binding.ATOM)}", Type.DOUBLE, _Binding.PRODUCT)


def joined(op: str, terms: Sequence[str]) -> str:
    """The terms with the operator between them.

    A long chain is bracketed into a shallow tree, since both tools recurse on it.
    """
    while len(terms) > _LONGEST_CHAIN:
        starts = range(0, len(terms), _LONGEST_CHAIN)
        terms = [f"({joined(op, terms[i : i + _LONGEST_CHAIN])})" for i in starts]
    return f" {op} ".join(terms)


def types_in(network: Network, updates: Sequence[Mapping[str, Expr]]) -> dict[str, Type]:
    """The PRISM type of each variable and constant.

    A whole constant is an int only if it flows into an integer variable.
    """
    types = {v.name: Type.BOOL if v.boolean else Type.INT for v in network.variables}
    flowing = [each for v in network.variables for each in (v.low, v.high, v.initial)]
    flowing += [value for each in updates for value in each.values()]
    whole = {name for value in flowing for name in _whole_parts(value)}
    for name, definition in reversed(list(network.constants.items())):
        value = network.constant_values[name]
        if isinstance(value, bool):
            types[name] = Type.BOOL
        elif name in whole and isinstance(value, int) and abs(value) <= LARGEST_INT:
            types[name] = Type.INT
            whole.update(_whole_parts(definition))
        else:
            types[name] = Type.DOUBLE
    return types


def _whole_parts(node: Expr) -> Iterator[str]:
    match node:
        case Symbol(name):
            yield name
        case Apply("+" | "-" | "*" | "neg" | "min" | "max" | "abs" | "mod" | "?" as op, args):
            for arg in args[1:] if op == "?" else args:
                yield from _whole_parts(arg)
