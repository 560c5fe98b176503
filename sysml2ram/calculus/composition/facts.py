"""What is known of a state, and what follows from it. Constants count as unknown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import (
    COMPARISONS,
    FALSE,
    TRUE,
    Apply,
    Expr,
    Literal,
    Symbol,
    all_of,
    any_of,
    apply,
    choose,
    fix_constants,
    negate,
    operands,
    symbols,
    total,
)

Domain: TypeAlias = frozenset[int]  # of bools, for a boolean

_CONNECTIVES = frozenset("&|!")
_CONDITIONS = _CONNECTIVES | COMPARISONS
_WHOLE = COMPARISONS | {"floor", "ceil", "mod"}
_FEW_DOMAINS = 64
_MOST_GUESSES = 200
_MOST_WORK = 10_000  # guesses times the size of the formula


@dataclass(frozen=True, slots=True, eq=False)
class Facts:
    domains: Mapping[str, Domain]  # the values left to each variable that has few
    floors: Mapping[str, int]  # the least value of other variables
    truths: Mapping[Expr, None] = field(default_factory=dict)  # what holds besides, in order

    def about(self, names: Iterable[str]) -> Facts:
        """The facts without the domains of other variables, which makes `given` cheap."""
        domains = {name: self.domains[name] for name in names if name in self.domains}
        return Facts(domains, self.floors, self.truths)

    def given(self, *conditions: Expr) -> Facts | None:
        """The facts with the conditions added; None if those plainly cannot hold."""
        domains, truths = dict(self.domains), dict(self.truths)
        for term in conjuncts(*conditions):
            if term == FALSE or negate(term) in truths:
                return None
            if name := self._sole_variable(term):
                domains[name] = _satisfying(term, domains[name])
                if not domains[name]:
                    return None
            elif term != TRUE:
                truths[term] = None
        return Facts(domains, self.floors, truths)

    def simplify(self, node: Expr) -> Expr:
        if isinstance(node, Symbol) and len(domain := self.domains.get(node.name, ())) == 1:
            return Literal(*domain)
        if (known := self._known(node)) is not None:
            return known
        match node:
            case Apply("&" | "|" | "?") if len(self.domains) > len(node.symbols) + _FEW_DOMAINS:
                return self.about(node.symbols).simplify(node)
            case Apply("&" | "|" as op, terms):
                return self._connected(op, terms)
            case Apply("?", (test, then, otherwise)):
                test = self.simplify(test)
                yes, no = self.given(test), self.given(negate(test))
                if yes and no:
                    return choose(test, yes.simplify(then), no.simplify(otherwise))
                return self.simplify(then if yes else otherwise)
            case Apply(op, args):
                rebuilt = _normal(op, *map(self.simplify, args))
                if op in COMPARISONS and not (isinstance(rebuilt, Apply) and rebuilt.op == op):
                    return self.simplify(rebuilt)
                return self._known(rebuilt) or rebuilt
        return node

    def allows(self, condition: Expr, background: Iterable[Expr] = ()) -> bool:
        """Whether the condition may hold, by the search of Davis, Logemann and Loveland.

        Where the search runs out of steps, the answer is yes.
        """
        if isinstance(condition, Literal):
            return bool(condition.value)
        related = (truth for truth in self.truths if symbols(truth) & symbols(condition))
        formula = all_of((condition, *related, *background))
        guesses: list[tuple[Facts | None, Expr]] = [(Facts(self.domains, self.floors), formula)]
        for _ in range(min(_MOST_GUESSES, _MOST_WORK // size(formula) + 2)):
            if not guesses:
                return False
            facts, formula = guesses.pop()
            if facts is None or (formula := facts.simplify(formula)) == FALSE:
                continue
            if formula == TRUE:
                return True
            terms = list(conjuncts(formula))
            if units := [term for term in terms if _first_atom(term) in (term, negate(term))]:
                guesses.append((facts.given(*units), formula))
            else:
                atom = _first_atom(min(terms, key=size))
                guesses += [(facts.given(side), formula) for side in (negate(atom), atom)]
        return True

    def _known(self, node: Expr) -> Expr | None:
        if isinstance(node, Literal):
            return node
        if node in self.truths:
            return TRUE
        if self.truths and negate(node) in self.truths:
            return FALSE
        match node:
            case Apply(op, (Symbol(name), Literal(int(bound)))) if (
                op in COMPARISONS and bound < self.floors.get(name, bound)
            ):
                return Literal(op in (">", ">=", "!="))
            case Apply(op) if op in _CONDITIONS and (sole := self._sole_variable(node)):
                holds = _satisfying(node, self.domains[sole])
                if len(holds) in (0, len(self.domains[sole])):
                    return Literal(bool(holds))
        return None

    def _connected(self, op: str, terms: Iterable[Expr]) -> Expr:
        """The terms joined by `op`, each read knowing that those before left the matter open."""
        facts: Facts | None = self
        kept = []
        for term in terms:
            assert facts is not None
            kept.append(term := facts.simplify(term))
            if (facts := facts.given(term if op == "&" else negate(term))) is None:
                return Literal(op == "|")
        return all_of(kept) if op == "&" else any_of(kept)

    def _sole_variable(self, condition: Expr) -> str | None:
        names = symbols(condition)
        return next(iter(names)) if len(names) == 1 and names <= self.domains.keys() else None


def conjuncts(*conditions: Expr) -> Iterator[Expr]:
    for term in operands("&", conditions):
        match term:
            case Apply("!", (Apply("|", alternatives),)):
                yield from conjuncts(*map(negate, alternatives))
            case _:
                yield term


def first_test(node: Expr) -> Expr | None:
    """The test of the first `?` in a number."""
    if not isinstance(node, Apply):
        return None
    return node.args[0] if node.op == "?" else next(filter(None, map(first_test, node.args)), None)


@lru_cache(maxsize=2**14)
def size(node: Expr) -> int:
    return 1 + sum(map(size, node.args)) if isinstance(node, Apply) else 1


@lru_cache(maxsize=2**14)
def depth(node: Expr) -> int:
    return 1 + max(map(depth, node.args), default=0) if isinstance(node, Apply) else 1


def _first_atom(condition: Expr) -> Expr:
    if isinstance(condition, Apply) and condition.op in _CONNECTIVES:
        return _first_atom(condition.args[0])
    test = first_test(condition)
    return _first_atom(test) if test else condition


def _satisfying(condition: Expr, domain: Domain) -> Domain:
    """The values of the condition's one variable at which it holds."""
    match condition:
        case Apply("=", (Symbol(), Literal(int(value)))):
            return frozenset({value}) if value in domain else frozenset()
        case Apply("!=", (Symbol(), Literal(int(value)))):
            return domain - {value}
    return _tried_in_turn(condition, domain)


@lru_cache(maxsize=2**14)
def _tried_in_turn(condition: Expr, domain: Domain) -> Domain:
    values = np.array(sorted(domain))
    return frozenset(values[Frame(len(values), lambda _: values).where(condition)].tolist())


def _normal(op: str, *args: Expr) -> Expr:
    """`apply`, in a form in which `n + 1 - 1 > 0` is the same tree as `n > 0`."""
    match args:
        case (minuend, Literal(int(step))) if op == "-":
            return total((minuend, Literal(-step)))
        case (Apply("+", (*terms, Literal(int(step)))), Literal(int(bound))) if op in COMPARISONS:
            return apply(op, total(terms), Literal(bound - step))
    node = apply(op, *args)
    return fix_constants(node, {}) if op in _WHOLE and not symbols(node) else node
