"""Where a command makes a condition true, in a form that stays short for a long condition."""

from __future__ import annotations

from collections.abc import Mapping

from sysml2ram.calculus.composition.facts import Facts, size
from sysml2ram.calculus.composition.readers import Readers
from sysml2ram.language.expressions import (
    FALSE,
    TRUE,
    Apply,
    Expr,
    Literal,
    any_of,
    apply,
    both,
    negate,
    outcomes,
    substitute,
    symbols,
    total,
)
from sysml2ram.model.network import Command

_SHORT = 60  # nodes of an expression
_LONG = 200


class Entries:
    """Where each command makes one condition true.

    A long condition is not spelt out for each command, which would take n squared.

    An entry then refers to the condition as a whole, and repeats only the terms that change.
    """

    def __init__(self, condition: Expr, facts: Facts) -> None:
        self._condition, self._facts = condition, facts
        self._is_long = size(condition) > _LONG
        self._readers: dict[Expr, Readers] = {}
        self._counts: dict[Expr, None] = {}

    @property
    def shared(self) -> tuple[Expr, ...]:
        """The long expressions that the entries so far hold whole, inner ones first."""
        return (*self._counts, self._condition) if self._is_long else ()

    def by(self, command: Command) -> Expr:
        """Where the condition is false before the command, and true after it."""
        condition, updates = self._condition, command.branches[0].updates
        if updates.keys().isdisjoint(symbols(condition)):
            return FALSE
        if self._is_long:
            read = symbols(command.guard).union(updates)
            facts = self._facts.about(read).given(command.guard) or self._facts
            if (after := self._becomes(True, condition, updates, facts)) == FALSE:
                return FALSE
            before = Apply("!", (condition,))
            return before if after == TRUE else Apply("&", (before, after))
        facts = self._facts.given(command.guard) or self._facts
        entering = facts.simplify(both(negate(condition), substitute(condition, updates)))
        worth_a_search = size(entering) <= _SHORT  # it only spares the reader an idle line
        return FALSE if worth_a_search and not facts.allows(entering) else entering

    def _becomes(self, goal: bool, node: Expr, updates: Mapping[str, Expr], facts: Facts) -> Expr:
        """Where a condition that does not have the value `goal` gets it."""
        match node:
            case Apply("!", (inner,)):
                return self._becomes(not goal, inner, updates, facts)
            case Apply(op, terms) if op == ("|" if goal else "&"):  # any term decides
                changed = (terms[n] for n in self._index(node).that_may_hold(updates))
                return any_of(self._becomes(goal, term, updates, facts) for term in changed)
        after = self._after(node, updates, facts)
        return after if goal else negate(after)

    def _after(self, node: Expr, updates: Mapping[str, Expr], facts: Facts) -> Expr:
        """The value after the updates. That of a long count is the count before, and a change."""
        if not isinstance(node, Apply) or size(node) <= _SHORT:
            return facts.simplify(substitute(node, updates))
        changed = self._index(node).of(updates)
        if node.op == "+" and (node in self._counts or all(map(_is_whole, node.args))):
            self._counts[node] = None
            old = total(node.args[position] for position in changed)
            change = apply("-", facts.simplify(substitute(old, updates)), facts.simplify(old))
            return Apply("+", (node, change))
        args = list(node.args)
        for position in changed:
            args[position] = self._after(args[position], updates, facts)
        return Apply("+", tuple(args)) if node.op == "+" else apply(node.op, *args)

    def _index(self, node: Apply) -> Readers:
        """The readers among the arguments. For `&` they are negated, since a false one decides."""
        if node not in self._readers:
            self._readers[node] = Readers(map(negate, node.args) if node.op == "&" else node.args)
        return self._readers[node]


def _is_whole(term: Expr) -> bool:
    """Whether it is plainly an integer, so that taking it off a sum rounds nothing."""
    return all(isinstance(each, Literal) and type(each.value) is int for each in outcomes(term))
