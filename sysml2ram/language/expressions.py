"""Expression trees, and constructors that simplify as they build."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeAlias

from sysml2ram.language.arithmetic import Value, compute


@dataclass(frozen=True, slots=True)
class Literal:
    value: Value
    # Python holds True equal to 1; this keeps the two literals apart.
    boolean: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "boolean", isinstance(self.value, bool))

    # The comparisons that dataclass writes build two tuples, and these are the hottest calls.
    def __hash__(self) -> int:
        return hash(self.value)

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is Literal and self.value == other.value and self.boolean is other.boolean
        )


@dataclass(frozen=True, slots=True)
class Symbol:
    """A variable or a constant of a network."""

    name: str


@dataclass(frozen=True, slots=True)
class Reference:
    """A name as the user wrote it, not yet bound: `wheel[2].Ok` has two segments."""

    path: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True, slots=True)
class Apply:
    """An operator or a function of `arithmetic.OPERATIONS`, with its arguments."""

    op: str
    args: tuple[Expr, ...]
    _hash: int = field(init=False, repr=False, compare=False)
    symbols: frozenset[str] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((self.op, self.args)))
        object.__setattr__(self, "symbols", symbols(*self.args))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Apply)
            and self._hash == other._hash
            and self.op == other.op
            and self.args == other.args
        )

    def __reduce__(self) -> tuple[type[Apply], tuple[str, tuple[Expr, ...]]]:
        return Apply, (self.op, self.args)  # another process hashes strings differently


Expr: TypeAlias = Literal | Symbol | Reference | Apply

TRUE, FALSE, ZERO, ONE = Literal(True), Literal(False), Literal(0), Literal(1)

_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
COMPARISONS = frozenset(_OPPOSITE)


def symbols(*expressions: Expr) -> frozenset[str]:
    """The names of the variables and constants that the expressions read."""
    largest: frozenset[str] = frozenset()
    others: set[str] = set()
    for expression in expressions:
        if isinstance(expression, Symbol):
            others.add(expression.name)
        elif isinstance(expression, Apply) and (names := expression.symbols) is not largest:
            if len(names) > len(largest):
                largest, names = names, largest
            others |= names
    # Many guards can hold one large sum, and then they share its set too.
    return largest if others <= largest else largest | others


def apply(op: str, *args: Expr) -> Expr:
    """`Apply`, simplified. `1/24` is not folded, so exported text stays as the user wrote it."""
    if op in _SIMPLIFIERS:
        return _SIMPLIFIERS[op](args)
    values = [arg.value for arg in args if isinstance(arg, Literal)]
    if len(values) == len(args) and _is_short(value := compute(op, values)):
        return Literal(value)
    if op in ("-", "/") and args[1] == (ZERO if op == "-" else ONE):
        return args[0]
    match op, args:
        case "-", (Apply("+", (*_, Literal())) as terms, Literal(amount)):
            return total((terms, Literal(compute("neg", [amount]))))
        case "-", (Apply("-", (first, Literal(earlier))), Literal(amount)):
            return apply("-", first, Literal(compute("+", [earlier, amount])))
    if op in COMPARISONS and isinstance(args[1], Literal):
        match args[0]:
            case Apply("?", (test, then, otherwise)) if Literal in (type(then), type(otherwise)):
                return choose(test, apply(op, then, args[1]), apply(op, otherwise, args[1]))
    return Apply(op, args)


def all_of(terms: Iterable[Expr]) -> Expr:
    return _connect("&", terms, neutral=TRUE, absorbing=FALSE)


def any_of(terms: Iterable[Expr]) -> Expr:
    return _connect("|", terms, neutral=FALSE, absorbing=TRUE)


def both(*terms: Expr) -> Expr:
    return all_of(terms)


def negate(term: Expr) -> Expr:
    match term:
        case Literal(value):
            return Literal(not value)
        case Apply("!", (inner,)):
            return inner
        case Apply(op, args) if op in _OPPOSITE:
            return Apply(_OPPOSITE[op], args)
    return Apply("!", (term,))


def choose(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    """`test ? then : otherwise`."""
    if test == TRUE or then == otherwise:
        return then
    if test == FALSE:
        return otherwise
    if then == TRUE:
        return any_of((test, otherwise))
    if then == FALSE:
        return both(negate(test), otherwise)
    if otherwise == TRUE:
        return any_of((negate(test), then))
    if otherwise == FALSE:
        return both(test, then)
    return Apply("?", (test, then, otherwise))


def indicator(test: Expr) -> Expr:
    return choose(test, ONE, ZERO)


def total(terms: Iterable[Expr]) -> Expr:
    return _accumulate("+", terms, neutral=ZERO)


def product(*factors: Expr) -> Expr:
    return ZERO if ZERO in factors else _accumulate("*", factors, neutral=ONE)


def substitute(expression: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace symbols, all at once, and simplify what that touches."""
    if not isinstance(expression, Apply):
        return values.get(expression.name, expression) if type(expression) is Symbol else expression
    names = values.keys()
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if isinstance(node, Symbol):
            return values.get(node.name, node)
        if not isinstance(node, Apply) or names.isdisjoint(node.symbols):
            return node
        if node not in done:
            done[node] = apply(node.op, *map(visit, node.args))
        return done[node]

    return visit(expression)


def fix_constants(expression: Expr, constants: Mapping[str, Value]) -> Expr:
    """Put in the constants' values and work out, in decimal, all that no variable touches."""
    return ConstantFolder(constants).fold(expression)


class ConstantFolder:
    """`fix_constants` for many expressions: what they share is worked out once, and stays shared.

    A constant may be added later only if no expression so far has read it.
    """

    def __init__(self, constants: Mapping[str, Value]) -> None:
        self._constants = constants
        self._done: dict[Expr, Expr] = {}

    def fold(self, node: Expr) -> Expr:
        if isinstance(node, Symbol) and node.name in self._constants:
            return Literal(self._constants[node.name])
        if not isinstance(node, Apply):
            return node
        if (folded := self._done.get(node)) is None:
            args = tuple(map(self.fold, node.args))
            values = [arg.value for arg in args if isinstance(arg, Literal)]
            fixed = len(values) == len(args)
            folded = Literal(compute(node.op, values)) if fixed else apply(node.op, *args)
            self._done[node] = folded
        return folded


def operands(op: str, terms: Iterable[Expr]) -> Iterator[Expr]:
    """The terms, with those that are themselves an `op` opened up."""
    for term in terms:
        yield from term.args if isinstance(term, Apply) and term.op == op else (term,)


def value_test(term: Expr) -> tuple[str, Literal] | None:
    """The variable and the value, if the term says no more than that they are equal."""
    match term:
        case Symbol(name):
            return name, TRUE
        case Apply("=", (Symbol(name), Literal() as value)):
            return name, value
    return None


def outcomes(value: Expr) -> Iterator[Expr]:
    """The values that a nest of `?` chooses among; the value itself if it is no `?`."""
    waiting = [value]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Apply) and node.op == "?":
            waiting += node.args[1:]
        else:
            yield node


def _connect(op: str, terms: Iterable[Expr], neutral: Expr, absorbing: Expr) -> Expr:
    kept = dict.fromkeys(term for term in operands(op, terms) if term != neutral)
    if absorbing in kept or (len(kept) > 1 and _has_opposites(kept)):
        return absorbing
    return Apply(op, tuple(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def _has_opposites(terms: Collection[Expr]) -> bool:
    """Whether one of the terms is the negation of another."""
    comparisons = set()
    for term in terms:
        if isinstance(term, Apply):
            if term.op in _OPPOSITE:
                if (_OPPOSITE[term.op], term.args) in comparisons:
                    return True
                comparisons.add((term.op, term.args))
            elif term.op == "!" and term.args[0] in terms:
                return True
    return False


def _accumulate(op: str, terms: Iterable[Expr], neutral: Literal) -> Expr:
    flat = list(operands(op, terms))
    kept: list[Expr] = [term for term in flat if not isinstance(term, Literal)]
    values = [term.value for term in flat if isinstance(term, Literal)]
    if values and (number := Literal(compute(op, values))) != neutral:
        kept.insert(0 if op == "*" else len(kept), number)
    return Apply(op, tuple(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def _is_short(value: Value) -> bool:
    if not isinstance(value, Decimal):
        return True
    return value.is_finite() and len(value.as_tuple().digits) <= 15


_SIMPLIFIERS: dict[str, Callable[[tuple[Expr, ...]], Expr]] = {
    "&": all_of,
    "|": any_of,
    "+": total,
    "!": lambda args: negate(*args),
    "?": lambda args: choose(*args),
    "*": lambda args: product(*args),
}
