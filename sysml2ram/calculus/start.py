"""Folds the sure zero-time steps at the start into the initial values.

One step enters all the regions of a composite state, or all the targets of a fork, so it writes
the variables of them all. If it fires only once, its writes can be initial values instead, and
then the regions share no command.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sysml2ram.calculus.ranks import Rank
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    Expr,
    Literal,
    Symbol,
    outcomes,
    substitute,
    symbols,
    value_test,
)
from sysml2ram.model.interference import components
from sysml2ram.model.network import Branch, Command, Network, Variable


def with_regions_entered(network: Network) -> Network:
    """The same chain, with what sure steps of the start write to other regions as initial values.

    Each such step stays, to move its own token before all else, so it is still counted and paid.
    """
    if not any(c.priority == Rank.ENTRY and len(c.writes) > 2 for c in network.commands):
        return network
    folding = _Folding(network)
    while sure := folding.sure_steps():
        for number, branch in sure.items():
            folding.fold(number, branch)
    return replace(
        network, variables=tuple(folding.variables.values()), commands=tuple(folding.commands)
    )


class _Folding:
    """Runs the start for as long as its steps are sure, and rewrites the network on the way."""

    def __init__(self, network: Network) -> None:
        self.variables = {variable.name: variable for variable in network.variables}
        self.commands = list(network.commands)
        self._state = {variable.name: variable.initial for variable in network.variables}
        self._entries = {n: c for n, c in enumerate(self.commands) if c.priority == Rank.ENTRY}
        self._tested: set[str] = set()  # by the folded steps, which need their initial values
        # How many of the steps that are not folded assign each value; under None, unknown values.
        self._assigned = Counter(each for c in self.commands for each in _literal_assignments(c))

    def sure_steps(self) -> dict[int, Branch]:
        """The enabled steps that no other can come before to any effect, with what each does."""
        entries = self._entries
        component = components(entries, {name for c in entries.values() for name in c.writes})
        enabled = [n for n, c in entries.items() if substitute(c.guard, self._state) != FALSE]
        rivals = Counter(component[number] for number in enabled)
        steps = {n: self._only_effect(entries[n]) for n in enabled if rivals[component[n]] == 1}
        return {number: branch for number, branch in steps.items() if branch}

    def fold(self, number: int, branch: Branch) -> None:
        command = self._entries.pop(number)
        (own,) = symbols(command.guard)
        self._assigned.subtract(_literal_assignments(command))
        self._tested.add(own)
        self._state |= branch.updates
        for name, value in branch.updates.items():
            if name != own:
                self.variables[name] = replace(self.variables[name], initial=value, transient=False)
        rest = replace(branch, updates={own: branch.updates[own]})
        self.commands[number] = replace(command, branches=(rest,), priority=Rank.START, checks=())

    def _only_effect(self, command: Command) -> Branch | None:
        """What the command does now, if that is certain and it never fires again."""
        state, test = self._state, value_test(command.guard)
        if test is None or state[test[0]] != test[1] or len(command.branches) > 1:
            return None
        own, (branch,) = test[0], command.branches
        if self._assigned[test] or self._assigned[own, None] or branch.weight != ONE:
            return None
        if any(substitute(c.violated, state) != FALSE for c in (*command.checks, *branch.checks)):
            return None
        values = {name: substitute(value, state) for name, value in branch.updates.items()}
        updates = {name: value for name, value in values.items() if value != state[name]}
        if own not in updates or any(name in self._tested for name in updates if name != own):
            return None
        if not all(_can_start_at(self.variables[name], value) for name, value in updates.items()):
            return None
        rewards = {name: substitute(value, state) for name, value in branch.rewards.items()}
        return Branch(ONE, updates, branch.fired, rewards)


def _literal_assignments(command: Command) -> Iterator[tuple[str, Literal | None]]:
    """Each variable that the command may change, with each value; None if that is no literal."""
    for branch in command.branches:
        for name, value in branch.updates.items():
            changes = (each for each in outcomes(value) if each != Symbol(name))
            yield from ((name, each if isinstance(each, Literal) else None) for each in changes)


def _can_start_at(variable: Variable, value: Expr) -> bool:
    """Whether the value is plainly in range, and the variable is not a queue."""
    match value, variable:
        case Literal(bool()), Variable(boolean=True):
            return True
        case Literal(int(n)), Variable(low=Literal(low), high=Literal(high), transient=False):
            return low <= n <= high
    return False
