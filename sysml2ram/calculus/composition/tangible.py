"""What holds whenever time passes: no immediate guard is true, and no bookkeeping is pending."""

from __future__ import annotations

from functools import lru_cache

from sysml2ram.calculus.composition.facts import Domain, Facts
from sysml2ram.calculus.composition.readers import Readers
from sysml2ram.language.expressions import (
    TRUE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    negate,
    outcomes,
    symbols,
)
from sysml2ram.model.network import Network, Variable

_LARGEST_DOMAIN = 256


class TangibleStates:
    def __init__(self, network: Network) -> None:
        domains, floors, zeros = {}, {}, _may_be_zero(network)
        for variable in network.variables:
            if domain := _domain(variable, variable.name in zeros):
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
        self._readers = Readers(self._quiet)
        self.allows = lru_cache(maxsize=2**12)(self._allows)

    def _allows(self, facts: Facts, condition: Expr) -> bool:
        """Whether the condition may hold in a tangible state of which the facts are true."""
        read = symbols(condition) & self._variables
        return facts.allows(condition, (self._quiet[n] for n in self._readers.of(read)))


def _domain(variable: Variable, may_be_zero: bool) -> Domain | None:
    match variable:
        case Variable(transient=True, initial=Literal(int(value))):
            return frozenset({value})
        case Variable(boolean=True):
            return frozenset({False, True})
        case Variable(values=(_, *_) as values):
            return frozenset(range(0 if may_be_zero else 1, len(values)))
        case Variable(low=Literal(int(low)), high=Literal(int(high))):
            return frozenset(range(low, high + 1)) if high - low < _LARGEST_DOMAIN else None
    return None


def _may_be_zero(network: Network) -> set[str]:
    """The variables that start at zero, or may be assigned it."""
    assigned = (item for c in network.commands for b in c.branches for item in b.updates.items())
    return {
        name
        for name, value in (*((v.name, v.initial) for v in network.variables), *assigned)
        for each in outcomes(value)
        if each == ZERO or not (isinstance(each, Literal) or each == Symbol(name))
    }
