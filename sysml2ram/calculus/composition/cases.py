"""One way that a run of zero-time steps can go, in terms of the state before it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from sysml2ram.calculus.composition.facts import Facts, conjuncts
from sysml2ram.calculus.composition.partial_order import increment
from sysml2ram.language.expressions import (
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    choose,
    operands,
    product,
    substitute,
    total,
)
from sysml2ram.model.network import Branch


@dataclass(frozen=True)
class Case:
    """Where its conditions hold, it happens with its chance. Cases may overlap."""

    facts: Facts
    conditions: tuple[Expr, ...] = ()
    store: Mapping[str, Expr] = field(default_factory=dict)
    rewards: Mapping[str, Expr] = field(default_factory=dict)
    # A sum of products, so that the thirds of a tie add up to exactly 1 again.
    terms: Mapping[tuple[Expr, ...], Fraction] = field(default_factory=lambda: {(): Fraction(1)})
    fired: tuple[str, ...] = ()
    trail: frozenset[Hashable] = frozenset()  # the stores on the way here

    @property
    def chance(self) -> Expr:
        return total(
            apply("/", product(Literal(share.numerator), *factors), Literal(share.denominator))
            for factors, share in self.terms.items()
        )

    @property
    def effect(self) -> Hashable:
        return frozenset(self.store.items()), frozenset(self.rewards.items())

    def now(self, expression: Expr) -> Expr:
        """What the expression has come to, in terms of the state before."""
        return self.facts.simplify(substitute(expression, self.store))

    def given(self, condition: Expr) -> Case | None:
        if (facts := self.facts.given(condition)) is None:
            return None
        added = (term for term in conjuncts(condition) if term != TRUE)
        return replace(
            self,
            facts=facts,
            conditions=(*self.conditions, *added),
            store={name: facts.simplify(value) for name, value in self.store.items()},
            rewards={name: facts.simplify(value) for name, value in self.rewards.items()},
            terms=_collected(
                (map(facts.simplify, factors), share) for factors, share in self.terms.items()
            ),
        )

    def times(self, factor: Expr) -> Case:
        scaled = (((*factors, factor), share) for factors, share in self.terms.items())
        return replace(self, terms=_collected(scaled))

    def after(self, alternatives: Iterable[tuple[Expr, Branch]]) -> Case:
        """Take each branch where its condition holds. No two of the conditions hold together."""
        store, rewards, fired = dict(self.store), dict(self.rewards), self.fired
        for condition, branch in alternatives:
            fired += branch.fired
            for name, value in branch.updates.items():
                old = store.get(name, Symbol(name))
                if step := increment(name, value):  # a sum, where nested `?` would double in size
                    new = total((old, choose(condition, Literal(step), ZERO)))
                else:
                    new = choose(condition, self.now(value), old)
                store[name] = self.facts.simplify(new)
            for name, value in branch.rewards.items():
                earned = choose(condition, self.now(value), ZERO)
                rewards[name] = total((rewards.get(name, ZERO), earned))
        return replace(self, store=store, rewards=rewards, fired=fired)


def merged(cases: Iterable[Case]) -> list[Case]:
    """The cases, with those that differ only in their chances made one."""
    found: dict[Hashable, Case] = {}
    for case in cases:
        key = case.effect, frozenset(case.conditions)
        if twin := found.get(key):
            terms = _collected((*twin.terms.items(), *case.terms.items()))
            case = replace(twin, terms=terms, trail=twin.trail & case.trail)
        found[key] = case
    return list(found.values())


def _collected(
    terms: Iterable[tuple[Iterable[Expr], Fraction]],
) -> dict[tuple[Expr, ...], Fraction]:
    collected: dict[tuple[Expr, ...], Fraction] = {}
    for factors, share in terms:
        symbolic = []
        for factor in _factors(factors):
            match factor:
                case Apply("/", (Literal(int(top)), Literal(int(bottom)))) if bottom:
                    share *= Fraction(top, bottom)
                case _:
                    symbolic.append(factor)
        key = tuple(sorted(symbolic, key=repr))
        collected[key] = collected.get(key, Fraction(0)) + share
    return collected


def _factors(factors: Iterable[Expr]) -> Iterator[Expr]:
    return (factor for factor in operands("*", factors) if factor != ONE)
