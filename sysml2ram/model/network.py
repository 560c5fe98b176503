"""The one intermediate form: guarded commands over bounded variables."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from sysml2ram.errors import Location, Problem
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.expressions import ConstantFolder, Expr, Literal, fix_constants, symbols

Kind: typing.TypeAlias = typing.Literal["ctmc", "dtmc", "mdp", "smg", "csg"]

GAMES = ("smg", "csg")  # turn-based, and concurrent
PRIME = "\0'"  # behind a variable's name, for its value after the step of a csg


@dataclass(frozen=True, slots=True)
class Variable:
    """An integer or a boolean. Its bounds and its initial value may read constants."""

    name: str
    low: Expr
    high: Expr
    initial: Expr
    module: str  # the region or the block that it belongs to
    boolean: bool = False
    values: tuple[str, ...] = ()  # what 0, 1, ... stand for, where they stand for vertices
    transient: bool = False  # bookkeeping, which is at its initial value whenever time passes
    location: Location = field(default_factory=Location)
    holds_events: bool = False  # it is part of a queue of signals, or of a pool of deferred ones


@dataclass(frozen=True, slots=True)
class Check:
    """A condition that must never hold where it is tested."""

    violated: Expr
    problem: Problem
    fatal: bool = True  # otherwise a warning


@dataclass(frozen=True, slots=True)
class Branch:
    """One outcome of a command. Every expression reads the state before it.

    The weight is a rate in a timed command and a probability in an immediate one. Where it is
    zero, the branch does not exist.
    """

    weight: Expr
    updates: Mapping[str, Expr]
    fired: tuple[str, ...] = ()  # the model's transitions that it takes
    rewards: Mapping[str, Expr] = field(default_factory=dict)  # earned each time
    checks: tuple[Check, ...] = ()  # tested where the branch is taken


@dataclass(frozen=True, slots=True)
class Command:
    """Timed, or immediate if it has a priority.

    No time passes while an immediate command is enabled. Of those enabled, the ones of highest
    priority have equal chances to go first.

    Timed commands with an action fire together, one from each module that has the action, and
    their weights multiply. The rewards and `fired` of such a step are those of any one of them.
    """

    name: str
    guard: Expr
    branches: tuple[Branch, ...]
    location: Location
    priority: int | None = None
    checks: tuple[Check, ...] = ()  # tested where the command may fire
    action: str = ""
    module: str = ""
    clock: str = ""  # the variable of the delay whose rate it has
    handover: bool = False  # it ends a phase of the mission, at a set time and not at its rate
    decision: str = ""  # the transition, if a policy or a player may choose it
    joint: tuple[str, ...] = ()  # in a csg, the other actions that must be chosen with its own

    @property
    def writes(self) -> frozenset[str]:
        return frozenset(name for branch in self.branches for name in branch.updates)

    @property
    def reads(self) -> frozenset[str]:
        read = [self.guard, *(check.violated for check in self.checks)]
        for branch in self.branches:
            read += [branch.weight, *branch.updates.values(), *branch.rewards.values()]
            read += [check.violated for check in branch.checks]
        return symbols(*read)


@dataclass(frozen=True, slots=True)
class Player:
    """A player of a game.

    In an smg it has these actions, and the commands with none of these modules. In a csg it
    chooses among the actions that its modules enable.
    """

    name: str
    modules: tuple[str, ...]
    actions: tuple[str, ...]
    location: Location


@dataclass(frozen=True, slots=True)
class JointReward:
    """Earned in a csg when all these actions are chosen."""

    name: str
    actions: tuple[str, ...]
    value: Expr


@dataclass(frozen=True)
class Network:
    """Guarded commands over bounded variables, with labels and rewards.

    Names are the model's own and unique; a writer makes them legal for its format.
    """

    variables: tuple[Variable, ...]
    commands: tuple[Command, ...]
    constants: Mapping[str, Expr] = field(default_factory=dict)  # each reads only earlier ones
    labels: Mapping[str, Expr] = field(default_factory=dict)
    rewards: Mapping[str, Expr] = field(default_factory=dict)  # per time unit; every reward's name
    checks: tuple[Check, ...] = ()  # tested where time passes
    # In discrete time weights are probabilities. A dtmc picks among enabled commands with equal
    # chances, and in an mdp that choice is open.
    kind: Kind = "ctmc"
    initial: Expr | None = None  # all states in which it holds are initial, if it is given
    halt: Expr | None = None  # where it holds, no timed command fires
    players: tuple[Player, ...] = ()
    joint_rewards: tuple[JointReward, ...] = ()

    @cached_property
    def constant_values(self) -> Mapping[str, Value]:
        values: dict[str, Value] = {}
        for name, definition in self.constants.items():
            values[name] = _constant(definition, values)
        return values

    def with_constants(self, definitions: Mapping[str, Expr]) -> Network:
        """A copy with these definitions. Only the values that depend on them are worked out."""
        network = replace(self, constants={**self.constants, **definitions})
        values, changed = dict(self.constant_values), set(definitions)
        for name, definition in network.constants.items():
            if name in changed or not changed.isdisjoint(symbols(definition)):
                changed.add(name)
                values[name] = _constant(definition, values)
        vars(network)["constant_values"] = values
        return network

    def fix(self, expression: Expr) -> Expr:
        """The expression with numbers for its constants."""
        return self._folder.fold(expression)

    @cached_property
    def _folder(self) -> ConstantFolder:
        return ConstantFolder(self.constant_values)

    def all_but_weights(self) -> Iterator[Expr]:
        """The expressions that decide which states and edges there are, and which are down."""
        for variable in self.variables:
            yield from (variable.low, variable.high, variable.initial)
        yield from self.labels.values()
        for command in self.commands:
            yield command.guard
            yield from (value for branch in command.branches for value in branch.updates.values())

    def all_checks(self) -> Iterator[Check]:
        yield from self.checks
        for command in self.commands:
            yield from command.checks
            yield from (check for branch in command.branches for check in branch.checks)

    def mapped(self, change: Callable[[Expr], Expr]) -> Network:
        """A copy with `change` applied to every expression but the constants' definitions."""

        def each(table: Mapping[str, Expr]) -> dict[str, Expr]:
            return {name: change(expression) for name, expression in table.items()}

        def checks(old: tuple[Check, ...]) -> tuple[Check, ...]:
            return tuple(replace(check, violated=change(check.violated)) for check in old)

        def branch(old: Branch) -> Branch:
            return Branch(
                change(old.weight),
                each(old.updates),
                old.fired,
                each(old.rewards),
                checks(old.checks),
            )

        def command(old: Command) -> Command:
            return replace(
                old,
                guard=change(old.guard),
                branches=tuple(map(branch, old.branches)),
                checks=checks(old.checks),
            )

        return replace(
            self,
            variables=tuple(
                replace(v, low=change(v.low), high=change(v.high), initial=change(v.initial))
                for v in self.variables
            ),
            commands=tuple(map(command, self.commands)),
            labels=each(self.labels),
            rewards=each(self.rewards),
            checks=checks(self.checks),
            initial=self.initial and change(self.initial),
            halt=self.halt and change(self.halt),
            joint_rewards=tuple(replace(r, value=change(r.value)) for r in self.joint_rewards),
        )


def _constant(definition: Expr, values: Mapping[str, Value]) -> Value:
    fixed = fix_constants(definition, values)
    assert isinstance(fixed, Literal), "a constant reads a variable"
    return fixed.value
