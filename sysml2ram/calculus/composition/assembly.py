"""From the outcomes of each timed branch, and of the start, to a network with no zero-time step."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from sysml2ram.calculus.composition.cases import Case, merged
from sysml2ram.calculus.composition.execution import Execution
from sysml2ram.calculus.composition.facts import Facts, conjuncts, size
from sysml2ram.calculus.composition.partial_order import increment
from sysml2ram.calculus.composition.tangible import TangibleStates
from sysml2ram.calculus.structure import Namer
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
    both,
    choose,
    negate,
    product,
    substitute,
    symbols,
    total,
)
from sysml2ram.model.composed import Composed
from sysml2ram.model.network import Branch, Command, Variable
from sysml2ram.model.system import FAILED, System

_SHORT = 60


def compose(system: System) -> Composed:
    """The same chain for any values of the constants at which the model has no error.

    Raises `NotComposableError` with the reason.
    """
    return _Assembly(system).composed()


class _Assembly:
    def __init__(self, system: System) -> None:
        self._system, self._network = system, system.network
        self._rest = TangibleStates(system.network)
        self._execution = Execution(system.network, self._rest)
        self._namer = Namer()
        domains = self._rest.facts.domains
        self._variables = {
            v.name: v
            for v in system.network.variables
            if not v.transient and not (v.boolean and len(domains[v.name]) == 1)
        }

    def composed(self) -> Composed:
        network, at_rest = self._network, self._rest.facts.simplify
        starts = self._starts()
        certain = len(starts) == 1 or all(case.chance == ONE for case in starts)
        timed = (command for command in network.commands if command.priority is None)
        commands = tuple(each for command in timed for each in self._commands(command))
        network = replace(
            network,
            variables=tuple(
                self._variable(v, starts if certain else starts[:1])
                for v in self._variables.values()
            ),
            commands=commands,
            labels={name: at_rest(label) for name, label in network.labels.items()},
            rewards={name: at_rest(reward) for name, reward in network.rewards.items()},
            checks=(),
        )
        states = tuple(replace(s, active=at_rest(s.active)) for s in self._system.states)
        place = Location(self._system.file)
        draws = () if certain else (self._command("start", place, case, ONE) for case in starts)
        return Composed(
            replace(self._system, network=network, states=states),
            failing={c.name: self._entering(network.labels[FAILED], c) for c in commands},
            stuck=self._stuck(commands),
            random_start=tuple(filter(None, draws)),
            start_rewards={name: self._expected(name, starts) for name in network.rewards},
        )

    def _starts(self) -> list[Case]:
        start = Case(self._rest.facts, store={v.name: v.initial for v in self._network.variables})
        cases = self._execution.outcomes(start, "the start", Location(self._system.file))
        return self._tidied(cases)

    def _variable(self, variable: Variable, starts: Sequence[Case]) -> Variable:
        values = [case.store.get(variable.name, case.now(Symbol(variable.name))) for case in starts]
        initial = values[-1]
        for case, value in zip(starts[:-1], values, strict=False):
            initial = choose(all_of(case.conditions), value, initial)
        if not variable.values:
            return replace(variable, initial=initial)
        highest = max(self._rest.facts.domains[variable.name])  # pseudostates are numbered last
        return replace(variable, initial=initial, high=Literal(highest))

    def _expected(self, reward: str, cases: Iterable[Case]) -> float:
        amount = self._network.fix(
            total(
                choose(all_of(c.conditions), product(c.chance, c.rewards.get(reward, ZERO)), ZERO)
                for c in cases
            )
        )
        assert isinstance(amount, Literal)
        return float(amount.value)

    def _commands(self, command: Command) -> Iterator[Command]:
        guard = self._rest.facts.simplify(command.guard)
        enabled = Case(self._rest.facts).given(guard)
        if enabled is None or not self._rest.allows(self._rest.facts, guard):
            return
        for branch in command.branches:
            taken = enabled.after([(TRUE, branch)])
            cases = self._execution.outcomes(taken, f"'{command.name}'", command.location)
            for case in self._tidied(cases):
                if case.store or case.rewards:
                    composed = self._command(command.name, command.location, case, branch.weight)
                    yield from filter(None, [composed])

    def _tidied(self, cases: Iterable[Case]) -> list[Case]:
        """Without idle assignments, and with equal outcomes made one."""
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
                if name in self._variables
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
        """Each is simplified in the light of the others."""
        terms = list(dict.fromkeys(conditions))
        for position, term in enumerate(terms):
            terms[position] = self._facts(terms[:position] + terms[position + 1 :]).simplify(term)
        return tuple(term for term in conjuncts(*terms) if term != TRUE)

    def _facts(self, conditions: Iterable[Expr]) -> Facts:
        return self._rest.facts.given(*conditions) or self._rest.facts

    def _command(self, name: str, location: Location, case: Case, rate: Expr) -> Command | None:
        weight = case.facts.simplify(product(rate, case.chance))
        # PRISM wants a legal update in unreachable states too, and neither tool takes a zero rate.
        bounds = (bound for item in case.store.items() for bound in self._in_range(*item))
        needs = [bound for bound in bounds if self._network.fix(bound) != TRUE]
        needs += [self._positive(case.facts.simplify(each)) for each in (rate, case.chance)]
        if (guard := all_of((*case.conditions, *map(case.facts.simplify, needs)))) == FALSE:
            return None
        branch = Branch(weight, case.store, case.fired, case.rewards)
        return Command(self._namer(name), guard, (branch,), location)

    def _positive(self, weight: Expr) -> Expr:
        """`weight > 0`, without the parts that cannot make it zero."""
        match weight:
            case Apply("/", (top, bottom)) if self._is_positive(self._network.fix(bottom)):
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
        variable, step = self._variables[name], increment(name, value)
        if variable.boolean or variable.values:
            return []
        if step == 1:
            return [apply("<", Symbol(name), variable.high)]
        if step == -1:
            return [apply(">", Symbol(name), variable.low)]
        return [apply(">=", value, variable.low), apply("<=", value, variable.high)]

    def _stuck(self, commands: Iterable[Command]) -> Expr:
        facts = self._rest.facts
        stuck = facts.simplify(all_of(conjuncts(*(negate(c.guard) for c in commands))))
        return stuck if self._rest.allows(facts, stuck) else FALSE

    def _entering(self, label: Expr, command: Command) -> Expr:
        updates, facts = command.branches[0].updates, self._facts([command.guard])
        if symbols(label).isdisjoint(updates):
            return FALSE
        entering = facts.simplify(both(negate(label), substitute(label, updates)))
        worth_a_search = size(entering) <= _SHORT  # it only spares the reader an idle line
        return FALSE if worth_a_search and not facts.allows(entering) else entering


def _is_indicator(term: Expr) -> bool:
    return isinstance(term, Apply) and term.op == "?" and term.args[1:] == (ONE, ZERO)
