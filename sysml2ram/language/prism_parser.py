"""PRISM text to a `Program`."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, UnexpectedInput, v_args
from lark.visitors import Transformer_NonRecursive

from sysml2ram.errors import InputError
from sysml2ram.language import program as syntax
from sysml2ram.language.expressions import ONE, TRUE, Apply, Expr, Literal, Reference
from sysml2ram.language.parser import Builder, lalr_parser
from sysml2ram.language.prism_syntax_errors import explain
from sysml2ram.language.program import Program

NOTHING = Reference(())  # stands in a tree for a part that was left out

_Actions = tuple[tuple[str, ...], int]  # with their line
_TYPES = {"stochastic": "ctmc", "probabilistic": "dtmc", "nondeterministic": "mdp"}
_TIME_BOUND = re.compile(
    r"(\b[FGUWR]\s*[<>]?=?(?<=[<>=])\s*)"
    r"""([\d.]+(?=[a-z]+\s*[=<>])|[^\W\d]\w*\b(?=\s*[\w("]))"""
)
_COMMENTS = {
    "model": re.compile(r'"[^"\n]*"|(?P<comment>//[^\n\r]*)'),
    "properties": re.compile(r"""'[^'\n]+'|"[^"\n]*"|(?P<comment>//[^\n\r]*)"""),
}


def parse_model(text: str, file: str) -> Program:
    items = _parse(_without_comments(text, "model"), file, "model")
    return Program(file, tuple(text.split("\n")), tuple(items))


@lru_cache(maxsize=256)
def parse_properties(text: str, file: str) -> Program:
    items, (code, tree) = [], _properties_tree(_without_comments(text, "properties"), file)
    for node in tree.children:
        item = _Deferred().transform(node)
        if node.data == "property":
            name, formula = item
            written = code[node.meta.start_pos : node.meta.end_pos]
            query = written.split('"', 2)[2].partition(":")[2] if name else written
            item = syntax.Property(name, formula, query.strip(), node.meta.line)
        items.append(item)
    return Program(file, tuple(text.split("\n")), tuple(items))


def _properties_tree(code: str, file: str) -> tuple[str, Any]:
    """The code as it was read, and its tree.

    Our units and functions can spoil what PRISM reads: `F<=2s=1`, or `F<=count (x=1)` with a
    constant called count. So what fails is tried again with the time bounds set apart.
    """
    try:
        return code, _parse(code, file, "properties")
    except InputError:
        plain = _TIME_BOUND.sub(r"\1(\2)", code)
        with suppress(InputError):
            return plain, _parse(plain, file, "properties")
        raise


def _without_comments(text: str, start: str) -> str:
    """The text with its lines kept. Several terminals look ahead, and must see no comment."""
    return _COMMENTS[start].sub(lambda found: "" if found["comment"] else found[0], text)


def _parse(code: str, file: str, start: str) -> Any:
    try:
        return _parser(start).parse(code)
    except UnexpectedInput as error:
        raise InputError(explain(error, code, file, start)) from None


@cache
def _parser(start: str) -> Lark:
    """The parser of models, or of properties.

    A property's text is cut out by its position, for which the tree has to be kept.
    """
    if start == "model":
        return lalr_parser("prism.lark", [start], transformer=_Builder())
    return lalr_parser("prism.lark", [start], propagate_positions=True)


def _word(text: object) -> Expr:
    return NOTHING if text is None else Reference((str(text),))


def _line(token: Token) -> int:
    return token.line or 1


@v_args(inline=True)
class _Builder(Builder):
    equals = type = optima = modifier = reduction = Builder.comparator

    def model(self, *items: object) -> tuple[object, ...]:
        return items

    def model_type(self, word: Token) -> syntax.Directive:
        return syntax.Directive("type", _TYPES.get(word, str(word)), _line(word))

    def constant(self, kind: str | None, name: Token, value: Expr | None) -> syntax.Definition:
        return syntax.Definition(kind or "int", str(name), value, _line(name))

    def old_constant(self, name: Token, value: Expr | None) -> syntax.Definition:
        return syntax.Definition("double", str(name), value, _line(name))

    def formula(self, name: Token, value: Expr) -> syntax.Definition:
        return syntax.Definition("formula", str(name), value, _line(name))

    def label(self, name: Token, value: Expr) -> syntax.Definition:
        return syntax.Definition("label", name[1:-1], value, _line(name))

    def global_variable(self, variable: syntax.Declaration) -> syntax.Declaration:
        return variable

    def variable(self, name: Token, kind: Any, initial: Expr | None) -> syntax.Declaration:
        word, bounds = (kind, None) if isinstance(kind, str) else ("int", kind)
        return syntax.Declaration(str(name), word, bounds, initial, _line(name))

    def range(self, low: Expr, high: Expr) -> tuple[Expr, Expr]:
        return low, high

    def module(self, name: Token, *members: object) -> syntax.Module:
        variables = tuple(each for each in members if isinstance(each, syntax.Declaration))
        commands = tuple(each for each in members if isinstance(each, syntax.GuardedCommand))
        return syntax.Module(str(name), _line(name), variables, commands)

    def renamed_module(self, name: Token, base: Token, *pairs: tuple[str, str]) -> syntax.Module:
        return syntax.Module(str(name), _line(name), base=str(base), renamings=pairs)

    def renaming(self, old: Token, new: Token) -> tuple[str, str]:
        return str(old), str(new)

    def action(self, bracket: Token, *words: Token | None) -> _Actions:
        return tuple(str(each) for each in words if each and each.type == "NAME"), _line(bracket)

    def player(self, name: Token, *owned: Token | _Actions | None) -> syntax.Player:
        modules = tuple(str(each) for each in owned if isinstance(each, str))
        actions = tuple(a for each in owned if isinstance(each, tuple) for a in each[0])
        return syntax.Player(str(name), modules, actions, _line(name))

    def next_value(self, name: Token) -> Expr:
        return Apply("next value", (_word(name[:-1].strip()),))

    def command(self, action: _Actions, guard: Expr, updates: Any) -> syntax.GuardedCommand:
        return syntax.GuardedCommand(action[0], guard, updates, action[1])

    def updates(self, *updates: syntax.Update) -> tuple[syntax.Update, ...]:
        return updates

    def certain_update(self, assignments: Any) -> tuple[syntax.Update, ...]:
        return (syntax.Update(ONE, assignments),)

    def weighted_update(self, weight: Expr, assignments: Any) -> syntax.Update:
        return syntax.Update(weight, assignments)

    def update(self, *assignments: tuple[str, Expr]) -> tuple[tuple[str, Expr], ...]:
        return assignments

    def assignment(self, name: Token, value: Expr) -> tuple[str, Expr]:
        return name[:-1].strip(), value

    def initial(self, word: Token, condition: Expr, _: Token) -> syntax.Directive:
        return syntax.Directive("init", condition, _line(word))

    def system(self, block: Token) -> syntax.Directive:
        body = block.removeprefix("system").removesuffix("endsystem")
        return syntax.Directive("system", body, _line(block))

    def rewards(self, word: Token, name: Token | None, *items: Any) -> syntax.RewardStructure:
        return syntax.RewardStructure(name[1:-1] if name else "", items[:-1], _line(word))

    def reward_item(
        self, action: _Actions | None, guard: Expr, colon: Token, value: Expr
    ) -> syntax.RewardItem:
        return syntax.RewardItem(action[0] if action else None, guard, value, _line(colon))

    def property(self, *parts: Any) -> tuple[str, Expr]:
        return parts[0][1:-1] if len(parts) > 1 else "", parts[-1]

    def equivalent(self, left: Expr, right: Expr) -> Expr:
        # Negated, so that both must be conditions.
        return Apply("=", (Apply("!", (left,)), Apply("!", (right,))))

    def duration(self, text: Token) -> Expr:
        unit = re.split(r"\d", text)[-1]
        return self.quantity(self.number(text.update(value=text[: -len(unit)])), (_word(unit), ONE))

    def labelled(self, name: Token) -> Expr:
        return Apply("label", (_word(name[1:-1]),))

    def call(self, name: Token, *args: Expr) -> Expr:
        if name in ("min", "max") and len(args) == 1:
            args *= 2
        return Apply("call", (_word(name), *args))

    def filter(self, reduction: str, operand: Expr, states: Expr | None) -> Expr:
        return Apply("filter", (_word(reduction), operand, states or TRUE))

    def operator(
        self, coalition: Token | None, word: Token, head: Any, bound: Any, body: Expr, old: Any
    ) -> Expr:
        structure, best, modifier = head
        operator = Apply(str(word), (structure, best, *bound, body, _word(coalition), modifier))
        if not old:
            return operator
        states, extremes = old
        usual = "state" if bound[0] == NOTHING else "forall"
        return self.filter(
            "range" if len(extremes) > 1 else min(extremes or [usual]), operator, states
        )

    def head(
        self, modifier: str | None, before: str, structure: Expr | None, after: str | None
    ) -> tuple[Expr, Expr, Expr]:
        return structure or NOTHING, _word(before + (after or "") or None), _word(modifier)

    def structure(self, name_or_number: Expr) -> Expr:
        return name_or_number

    def bound(self, relation: str | None = None, threshold: Expr = NOTHING) -> tuple[Expr, Expr]:
        return _word(relation), threshold

    def old_filter(self, states: Expr, *extremes: Token) -> tuple[Expr, set[str]]:
        return states, set(map(str, extremes))

    def cumulative(self, relation: str | None, time: Expr | None) -> Expr:
        return Apply("C", (self.interval(relation, time) if relation and time else _ALWAYS,))

    def instantaneous(self, time: Expr) -> Expr:
        return Apply("I", (self.instant(time),))

    def stopping(self, goal: Expr) -> Expr:
        return Apply("Fc", (_ALWAYS, goal))

    def steady(self) -> Expr:
        return Apply("long run", (_ALWAYS,))

    def prefixed(self, word: Token, interval: Expr | None, operand: Expr) -> Expr:
        return Apply(str(word), (interval or _ALWAYS, operand))

    def infix(self, left: Expr, word: Token, interval: Expr | None, right: Expr) -> Expr:
        return Apply({"R": "release"}.get(word, str(word)), (interval or _ALWAYS, left, right))

    def interval(self, relation: str, time: Expr) -> Expr:
        ends = (NOTHING, time) if relation.startswith("<") else (time, NOTHING)
        return Apply("interval", (*ends, Literal("=" not in relation)))

    def instant(self, time: Expr) -> Expr:
        return self.window(time, time)

    def window(self, low: Expr, high: Expr) -> Expr:
        return Apply("interval", (low, high, Literal(False)))


class _Deferred(Transformer_NonRecursive[Token, Any], _Builder):
    """Builds from a tree that is already there."""


_ALWAYS = Apply("interval", (NOTHING, NOTHING, Literal(False)))
