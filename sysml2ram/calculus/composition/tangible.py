"""What holds whenever time passes: no immediate guard is true, and no bookkeeping is pending."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from sysml2ram.calculus.composition.facts import Domain, Facts
from sysml2ram.language.expressions import (
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    negate,
    symbols,
)
from sysml2ram.model.network import Network, Variable

_LARGEST_DOMAIN = 256


class TangibleStates:
    def __init__(self, network: Network) -> None:
        domains, floors = {}, {}
        for variable in network.variables:
            if domain := _domain(variable, network):
                domains[variable.name] = domain
            elif isinstance(variable.low, Literal):
                floors[variable.name] = int(variable.low.value)
        self._variables = frozenset(variable.name for variable in network.variables)
        self.facts = Facts(domains, floors)
        quiet = [negate(c.guard) for c in network.commands if c.priority is not None]
        for condition in quiet:
            if narrowed := self.facts.given(self.facts.simplify(condition)):
                self.facts = Facts(narrowed.domains, floors)
        self._quiet = [each for each in map(self.facts.simplify, quiet) if each != TRUE]
        self.allows = lru_cache(maxsize=2**12)(self._allows)

    def _allows(self, facts: Facts, condition: Expr) -> bool:
        """Whether the condition may hold in a state at rest of which the facts are true."""
        read = symbols(condition) & self._variables
        return facts.allows(condition, (each for each in self._quiet if symbols(each) & read))


def _domain(variable: Variable, network: Network) -> Domain | None:
    match variable:
        case Variable(transient=True, initial=Literal(int(value))):
            return frozenset({value})
        case Variable(boolean=True):
            return frozenset({False, True})
        case Variable(values=(_, *_) as values):
            return frozenset(range(0 if _may_be_zero(variable, network) else 1, len(values)))
        case Variable(low=Literal(int(low)), high=Literal(int(high))):
            return frozenset(range(low, high + 1)) if high - low < _LARGEST_DOMAIN else None
    return None


def _may_be_zero(variable: Variable, network: Network) -> bool:
    own = Symbol(variable.name)
    assigned = (b.updates.get(own.name, own) for c in network.commands for b in c.branches)
    values = {arm for value in (variable.initial, *assigned) for arm in _arms(value)} - {own}
    return ZERO in values or not all(isinstance(value, Literal) for value in values)


def _arms(value: Expr) -> Iterator[Expr]:
    if isinstance(value, Apply) and value.op == "?":
        for arm in value.args[1:]:
            yield from _arms(arm)
    else:
        yield value
