"""Symbolic execution of the immediate commands, until none is enabled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from sysml2ram.calculus.composition.cases import Case, merged
from sysml2ram.calculus.composition.facts import depth, first_test, size
from sysml2ram.calculus.composition.partial_order import PartialOrder
from sysml2ram.calculus.composition.readers import Readers
from sysml2ram.calculus.composition.tangible import TangibleStates
from sysml2ram.errors import Error, Location, Problem
from sysml2ram.language.expressions import (
    ONE,
    TRUE,
    ZERO,
    Expr,
    all_of,
    any_of,
    apply,
    both,
    indicator,
    negate,
    symbols,
    total,
)
from sysml2ram.model.network import Branch, Command, Network

# Up to this many, cases read better as commands of their own than as conditional updates.
_FEW_CASES = 6
_MOST_CASES = 256
_LARGEST_EXPRESSION = 1000
_DEEPEST = 50
_MOST_STEPS = 3000  # over all the cases of one run


class NotComposableError(Error):
    """The zero-time steps have no static form of a useful size."""


class Execution:
    def __init__(self, network: Network, tangible: TangibleStates) -> None:
        self._tangible, self._constants = tangible, network.constants.keys()
        self._commands = dict(enumerate(c for c in network.commands if c.priority is not None))
        self._levels = sorted({c.priority or 0 for c in self._commands.values()}, reverse=True)
        self._queues = [v.name for v in network.variables if v.holds_events]
        self._readers = Readers(command.guard for command in self._commands.values())
        self._order = PartialOrder(self._commands)

    def outcomes(self, case: Case, cause: str, location: Location) -> list[Case]:
        found = self._run(case, _FEW_CASES, conditional=False)
        if found is None:
            with suppress(NotComposableError):  # split into cases, the loop may prove unreal
                found = self._run(case, _MOST_CASES, conditional=True)
        if found is None:
            found = self._run(case, _MOST_CASES, conditional=False)
        if found is None:
            message = f"The zero-time steps after {cause} can go too many ways."
            raise NotComposableError(Problem(message, location=location))
        return found

    def _run(self, start: Case, most: int, conditional: bool) -> list[Case] | None:
        """The tangible cases; None if they are too many, or grow too large or too long."""
        running, finished, steps = [start], [], 0
        while running:
            following: list[Case] = []
            for case in running:
                if (successors := self._step(case, conditional)) is None:
                    finished.append(case)
                else:
                    following += successors
            steps += len(running)
            running = merged(following)
            values = (value for case in running for value in (case.chance, *case.store.values()))
            large = any(size(v) > _LARGEST_EXPRESSION or depth(v) > _DEEPEST for v in values)
            if large or len(running) + len(finished) > most or steps > _MOST_STEPS:
                return None
        return finished

    def _step(self, case: Case, conditional: bool) -> list[Case] | None:
        """The cases after one step; None if the case is tangible."""
        for name in self._queues:
            if test := first_test(case.store.get(name, ZERO)):
                return [*self._where(case, test), *self._where(case, negate(test))]
        if not (enabled := self._enabled(case)):
            return None
        guards = {
            number: enabled[number] for number in self._order.first_contest(enabled, case.now)
        }
        if conditional and (successors := self._without_splitting(case, guards)):
            return successors
        successors = [each for number in guards for each in self._fire(case, number, guards)]
        return [*successors, *self._where(case, negate(any_of(guards.values())))]

    def _enabled(self, case: Case) -> dict[int, Expr]:
        """The guards that may hold, of the highest priority that has any."""
        woken = self._readers.that_may_hold(case.store)
        for level in self._levels:
            rivals = (number for number in woken if self._commands[number].priority == level)
            guards = {number: case.now(self._commands[number].guard) for number in rivals}
            if enabled := {n: g for n, g in guards.items() if self._tangible.allows(case.facts, g)}:
                return enabled
        return {}

    def _fire(self, case: Case, number: int, guards: Mapping[int, Expr]) -> Iterator[Case]:
        """The cases in which this command goes first.

        Its chance in a tie is one over a count, so n rivals make n cases and not 2^n.
        """
        for here in self._where(case, guards[number]):
            others = (here.facts.simplify(guard) for n, guard in guards.items() if n != number)
            rivals = [indicator(each) for each in others if self._tangible.allows(here.facts, each)]
            first = self._passing(here, number).times(apply("/", ONE, total((*rivals, ONE))))
            for branch in self._commands[number].branches:
                for taken, weight in self._weighed(first, first.now(branch.weight)):
                    yield taken.times(weight).after([(TRUE, branch)])

    def _without_splitting(self, case: Case, guards: Mapping[int, Expr]) -> list[Case] | None:
        """The step as conditional updates, so that n regions that accept a signal make one case."""
        commands = [self._commands[number] for number in guards]
        overlaps = (case.facts.simplify(both(*pair)) for pair in combinations(guards.values(), 2))
        if any(not command.writes.isdisjoint(self._queues) for command in commands) or any(
            self._tangible.allows(case.facts, overlap) for overlap in overlaps
        ):
            return None
        passing = self._passing(case, *guards)
        certain: list[tuple[Expr, Branch]] = []
        lottery: list[tuple[Expr, Expr, Branch]] = []
        for command, guard in zip(commands, guards.values(), strict=True):
            if (alternatives := self._alternatives(case, command, guard)) is not None:
                certain += alternatives
            elif not lottery and all(
                symbols(b.weight) <= self._constants for b in command.branches
            ):
                lottery = [(branch.weight, guard, branch) for branch in command.branches]
            else:
                return None
        # Where the guard is false, all the lots have the same effect.
        draws = [passing.times(p).after([*certain, (g, b)]) for p, g, b in lottery if p != ZERO]
        return draws or [passing.after(certain)]

    def _alternatives(
        self, case: Case, command: Command, guard: Expr
    ) -> list[tuple[Expr, Branch]] | None:
        """Where each branch is taken; None if chance has a say."""
        alternatives = []
        for branch in command.branches:
            for taken, weight in self._weighed(case, case.now(branch.weight)):
                if weight != ONE:
                    return None
                tests = taken.conditions[len(case.conditions) :]
                alternatives.append((case.facts.simplify(all_of((guard, *tests))), branch))
        return alternatives

    def _weighed(self, case: Case, weight: Expr) -> Iterator[tuple[Case, Expr]]:
        """The cases in which a weight is not zero, with its value in each."""
        if test := first_test(weight):
            for side in (test, negate(test)):
                for part in self._where(case, side):
                    yield from self._weighed(part, part.facts.simplify(weight))
        elif weight != ZERO:
            yield case, weight

    def _where(self, case: Case, condition: Expr) -> Iterator[Case]:
        condition = case.facts.simplify(condition)
        if condition == TRUE:
            yield case
        elif self._tangible.allows(case.facts, condition) and (narrowed := case.given(condition)):
            yield narrowed

    def _passing(self, case: Case, *numbers: int) -> Case:
        """The case as these commands fire, unless they have fired in the same store before."""
        visit = numbers, frozenset(case.store.items())
        if visit in case.trail:
            command = self._commands[numbers[0]]
            message = f"Zero-time steps can loop through '{command.name}'."
            raise NotComposableError(Problem(message, location=command.location))
        return replace(case, trail=case.trail | {visit})
