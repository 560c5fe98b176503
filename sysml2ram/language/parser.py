"""Text to trees. Names stay unbound and nothing is simplified: `binding` does both."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import FALSE, ONE, TRUE, Apply, Expr, Literal, Reference
from sysml2ram.language.spelling import normalise

MAX_NESTING = 100
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?")


@dataclass(frozen=True, slots=True)
class Assignment:
    target: Reference
    value: Expr


@dataclass(frozen=True, slots=True)
class Send:
    signal: tuple[str, ...]  # its name, perhaps qualified
    receiver: Reference | None = None
    via: bool = False  # the receiver is a port


Statement: TypeAlias = Assignment | Send


@lru_cache(maxsize=4096)
def parse_expression(text: str) -> Expr:
    expression: Expr = _parse(text, "expression")
    check_nesting(expression)
    return expression


def parse_statement(text: str) -> Statement:
    statement: Statement = _parse(text, "statement")
    if isinstance(statement, Assignment):
        check_nesting(statement.value)
    return statement


def _parse(text: str, start: str) -> Any:
    if not text.strip():
        raise InputError(Problem("The value is empty.", "Fill it in."))
    plain = normalise(text)
    if start == "expression" and _NUMBER.fullmatch(plain):  # most values, and Lark is slow
        return Literal(number(plain))
    try:
        return _parser().parse(plain, start=start)
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        rest = plain[error.pos_in_stream or 0 :][:20]
        fault = "it ends too early" if at_end else f"'{rest}' is unexpected"
        raise InputError(
            Problem(
                f"Cannot read '{text}': {fault}.",
                "Write it as in 2.5e-6/h or A.Ok & spares > 0, with quotes round a name that "
                "has spaces.",
            )
        ) from None


def check_nesting(expression: Expr, deepest: int = MAX_NESTING) -> None:
    level = [expression]
    for _ in range(deepest):
        level = [arg for node in level if isinstance(node, Apply) for arg in node.args]
        if not level:
            return
    raise InputError(
        Problem(
            f"The expression nests more than {deepest} levels deep.",
            "Move parts of it into parameters.",
        )
    )


def lalr_parser(grammar: str, start: list[str], **options: Any) -> Lark:
    """The parser of one of the package's grammars.

    Its tables take up to a second to build, so they are kept beside Python's compiled files.
    """
    text = resources.files(__package__).joinpath(grammar).read_text(encoding="utf-8")
    tables = Path(__file__).parent / "__pycache__" / f"{grammar}.{start[0]}"
    kept = str(tables) if os.access(tables.parent, os.W_OK) else False
    return Lark(text, parser="lalr", start=start, cache=kept, **options)


@cache
def _parser() -> Lark:
    return lalr_parser("grammar.lark", ["expression", "statement"], transformer=Builder())


def _operation(op: str) -> Any:
    return lambda _, *args: Apply(op, args)


def _spelling(_: object, *tokens: Token) -> str:
    return "".join(tokens)


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    conditional = _operation("?")
    disjunction = _operation("|")
    conjunction = _operation("&")
    logical_not = _operation("!")
    multiply = _operation("*")
    divide = _operation("/")
    minus = _operation("neg")
    power = _operation("pow")
    comparator = additive = assigner = stepper = _spelling

    def implies(self, premise: Expr, conclusion: Expr) -> Expr:
        return Apply("|", (Apply("!", (premise,)), conclusion))

    def comparison(self, left: Expr, op: str, right: Expr) -> Expr:
        return Apply({"==": "=", "<>": "!="}.get(op, op), (left, right))

    def sum(self, first: Expr, *rest: Any) -> Expr:
        # Runs of additions stay flat, so that a sum over many units does not nest.
        terms = [first]
        for op, term in zip(rest[::2], rest[1::2], strict=True):
            if op == "+":
                terms.append(term)
            else:
                terms = [Apply("-", (_added(terms), term))]
        return _added(terms)

    def quantity(self, amount: Expr, unit: tuple[Expr, Expr]) -> Expr:
        return Apply("unit", (amount, *unit))

    def unit(self, name: Token, exponent: Expr = ONE) -> tuple[Expr, Expr]:
        return Reference((str(name),)), exponent

    def percent(self) -> tuple[Expr, Expr]:
        return Reference(("%",)), ONE

    def number(self, digits: Token) -> Expr:
        return Literal(number(str(digits)))

    def true(self) -> Expr:
        return TRUE

    def false(self) -> Expr:
        return FALSE

    def call(self, name: Token, *args: Expr) -> Expr:
        return Apply("call", (Reference((str(name),)), *args))

    def reference(self, *segments: str) -> Reference:
        return Reference(segments)

    def segment(self, name: Token, index: Token | None = None) -> str:
        bare = name[1:-1] if name.type == "QUOTED" else str(name)
        return bare if index is None else f"{bare}[{index}]"

    def assign(self, target: Reference, op: str, value: Expr) -> Assignment:
        return Assignment(target, value if op in ("=", ":=") else Apply(op[0], (target, value)))

    def step_after(self, target: Reference, op: str) -> Assignment:
        return Assignment(target, Apply(op[0], (target, ONE)))

    def step_before(self, op: str, target: Reference) -> Assignment:
        return Assignment(target, Apply(op[0], (target, ONE)))

    def send(self, signal: Reference, receiver: Reference | None = None) -> Send:
        return Send(signal.path, receiver)

    def send_via(self, signal: Reference, port: Reference) -> Send:
        return Send(signal.path, port, via=True)


def _added(terms: list[Expr]) -> Expr:
    return Apply("+", tuple(terms)) if len(terms) > 1 else terms[0]
