"""Composes the commands of one part of a network that shares no variable with the rest."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from sysml2ram.calculus.composition.cases import Case, merged
from sysml2ram.calculus.composition.execution import Execution
from sysml2ram.calculus.composition.facts import Facts, conjuncts
from sysml2ram.calculus.composition.partial_order import increment
from sysml2ram.calculus.composition.tangible import TangibleStates
from sysml2ram.errors import Location
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    all_of,
    any_of,
    apply,
    choose,
    negate,
    product,
)
from sysml2ram.model.network import Branch, Command, Network, Variable


class Component:
    def __init__(self, network: Network, fix: Callable[[Expr], Expr]) -> None:
        self.network, self._fix = network, fix
        self._tangible = TangibleStates(network)
        self._execution = Execution(network, self._tangible)
        self.facts = self._tangible.facts
        self.variables = {
            v.name: v
            for v in network.variables
            if not v.transient and not (v.boolean and len(self.facts.domains[v.name]) == 1)
        }

    def starts(self, place: Location) -> list[Case]:
        """The outcomes of the zero-time steps at the start."""
        start = Case(self.facts, store={v.name: v.initial for v in self.network.variables})
        return self._tidied(self._execution.outcomes(start, "the start", place))

    def started(self, variable: Variable, starts: Sequence[Case]) -> Variable:
        """The variable with its value after the start, which no chance may decide."""
        values = [case.store.get(variable.name, case.now(Symbol(variable.name))) for case in starts]
        initial = values[-1]
        for case, value in zip(starts[:-1], values, strict=False):
            initial = choose(all_of(case.conditions), value, initial)
        if not variable.values:
            return replace(variable, initial=initial)
        highest = max(self.facts.domains[variable.name])  # pseudostates are numbered last
        return replace(variable, initial=initial, high=Literal(highest))

    def commands(self, command: Command) -> Iterator[Command]:
        """One command for each outcome of the timed one, all under its name."""
        guard = self.facts.simplify(command.guard)
        enabled = Case(self.facts).given(guard)
        if enabled is None or not self._tangible.allows(self.facts, guard):
            return
        for branch in command.branches:
            taken = enabled.after([(TRUE, branch)])
            cases = self._execution.outcomes(taken, f"'{command.name}'", command.location)
            for case in self._tidied(cases):
                if case.store or case.rewards:
                    composed = self.command(command.name, command.location, case, branch.weight)
                    yield from filter(None, [composed])

    def _tidied(self, cases: Iterable[Case]) -> list[Case]:
        """The cases without idle assignments, and with equal outcomes made one."""
        alike: dict[Hashable, list[Case]] = {}
        for case in merged(map(self._trimmed, cases)):
            group = alike.setdefault((case.effect, case.chance), [])
            for position, other in enumerate(group):
                if not other.facts.allows(all_of(case.conditions)):
                    group[position] = self._either(other, case)
                    break
            else:
                group.append(case)
        return [case for group in alike.values() for case in group]

    def _trimmed(self, case: Case) -> Case:
        return replace(
            case,
            conditions=self._essential(case.conditions),
            store={
                name: value
                for name, value in case.store.items()
                if name in self.variables
                and value not in (Symbol(name), case.facts.simplify(Symbol(name)))
            },
            rewards={name: value for name, value in case.rewards.items() if value != ZERO},
        )

    def _either(self, a: Case, b: Case) -> Case:
        shared = [term for term in a.conditions if term in b.conditions]
        own = (all_of(term for term in case.conditions if term not in shared) for case in (a, b))
        conditions = self._essential((*shared, any_of(own)))
        fired = tuple(dict.fromkeys((*a.fired, *b.fired)))
        return replace(a, facts=self._facts(conditions), conditions=conditions, fired=fired)

    def _essential(self, conditions: Iterable[Expr]) -> tuple[Expr, ...]:
        """The conditions, each simplified in the light of the others."""
        terms = list(dict.fromkeys(conditions))
        for position, term in enumerate(terms):
            terms[position] = self._facts(terms[:position] + terms[position + 1 :]).simplify(term)
        return tuple(term for term in conjuncts(*terms) if term != TRUE)

    def _facts(self, conditions: Iterable[Expr]) -> Facts:
        return self.facts.given(*conditions) or self.facts

    def command(self, name: str, location: Location, case: Case, rate: Expr) -> Command | None:
        """The case as a timed command; None if it can never fire."""
        weight = case.facts.simplify(product(rate, case.chance))
        # PRISM wants a legal update in unreachable states too, and neither tool takes a zero rate.
        bounds = (bound for item in case.store.items() for bound in self._in_range(*item))
        needs = [bound for bound in bounds if self._fix(bound) != TRUE]
        needs += [self._positive(case.facts.simplify(each)) for each in (rate, case.chance)]
        if (guard := all_of((*case.conditions, *map(case.facts.simplify, needs)))) == FALSE:
            return None
        branch = Branch(weight, case.store, case.fired, case.rewards)
        return Command(name, guard, (branch,), location)

    def _positive(self, weight: Expr) -> Expr:
        """`weight > 0`, without the parts that cannot make it zero."""
        match weight:
            case Apply("/", (top, bottom)) if self._is_positive(self._fix(bottom)):
                return self._positive(top)
            case Apply("?", (test, then, otherwise)):
                return choose(test, self._positive(then), self._positive(otherwise))
            case Apply("*", factors) if any(map(self._is_positive, factors)):
                return self._positive(product(*(f for f in factors if not self._is_positive(f))))
            case Apply("+", terms) if any(map(self._is_positive, terms)) and all(
                self._is_positive(term) or _is_indicator(term) for term in terms
            ):
                return TRUE
        return apply(">", weight, ZERO)

    def _is_positive(self, weight: Expr) -> bool:
        return self._positive(weight) == TRUE

    def _in_range(self, name: str, value: Expr) -> list[Expr]:
        variable, step = self.variables[name], increment(name, value)
        if variable.boolean or variable.values:
            return []
        if step == 1:
            return [apply("<", Symbol(name), variable.high)]
        if step == -1:
            return [apply(">", Symbol(name), variable.low)]
        return [apply(">=", value, variable.low), apply("<=", value, variable.high)]

    def stuck(self, commands: Iterable[Command]) -> Expr:
        """Where none of the composed commands is enabled."""
        facts = self.facts
        stuck = facts.simplify(all_of(conjuncts(*(negate(c.guard) for c in commands))))
        return stuck if self._tangible.allows(facts, stuck) else FALSE


def _is_indicator(term: Expr) -> bool:
    return isinstance(term, Apply) and term.op == "?" and term.args[1:] == (ONE, ZERO)
