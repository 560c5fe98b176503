"""Which enabled commands must be tried in every order: a partial-order reduction."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from sysml2ram.calculus.composition.facts import conjuncts
from sysml2ram.language.expressions import (
    FALSE,
    Apply,
    Expr,
    Literal,
    Symbol,
    substitute,
    symbols,
)
from sysml2ram.model.interference import contests
from sysml2ram.model.network import Branch, Command, Network


class PartialOrder:
    def __init__(self, commands: Mapping[int, Command]) -> None:
        self._commands = commands
        self._enablers: dict[Expr, frozenset[int]] = {}

    def first_contest(self, enabled: Collection[int], now: Callable[[Expr], Expr]) -> list[int]:
        """A group of the enabled commands, all of one priority, that no other can affect."""
        if len(enabled) == 1:
            return list(enabled)
        live = sorted(self._live(enabled, now))
        network = Network((), _without_counters([self._commands[number] for number in live]))
        groups = ([live[i] for i in group if live[i] in enabled] for group in contests(network))
        return next(filter(None, groups))

    def _live(self, enabled: Collection[int], now: Callable[[Expr], Expr]) -> set[int]:
        """The commands that may fire before any of a lower priority does."""
        level = self._commands[min(enabled)].priority or 0
        obstacles = {
            number: [term for term in conjuncts(command.guard) if now(term) == FALSE]
            for number, command in self._commands.items()
            if (command.priority or 0) >= level and number not in enabled
        }
        live = set(enabled)
        while woken := [
            number
            for number, terms in obstacles.items()
            if number not in live and all(self._may_enable(term) & live for term in terms)
        ]:
            live.update(woken)
        return live

    def _may_enable(self, term: Expr) -> frozenset[int]:
        if term not in self._enablers:
            self._enablers[term] = frozenset(
                number
                for number, command in self._commands.items()
                for branch in command.branches
                if not symbols(term).isdisjoint(branch.updates)
                and substitute(term, branch.updates) != FALSE
            )
        return self._enablers[term]


def increment(name: str, value: Expr) -> int | None:
    """k, if the value is the variable plus k."""
    match value:
        case Apply("+" | "-" as op, (Symbol(own), Literal(int(step)))) if own == name:
            return step if op == "+" else -step
    return None


def _without_counters(commands: list[Command]) -> tuple[Command, ...]:
    """The commands without the variables that are only added to, since additions commute."""

    def stripped(command: Command, keep: Collection[str]) -> Command:
        def branch(old: Branch) -> Branch:
            kept = {n: v for n, v in old.updates.items() if n in keep or increment(n, v) is None}
            return replace(old, updates=kept, checks=())

        return replace(command, branches=tuple(map(branch, command.branches)), checks=())

    bare = [stripped(command, ()) for command in commands]
    otherwise_used = {name for command in bare for name in command.reads | command.writes}
    return tuple(stripped(command, otherwise_used) for command in commands)
