"""A reliability target, split over subsystems in series, and a model's predictions beside it.

Each gets the target to the power of its weight (section 1.5.4 of ESA's reliability prediction
handbook). The weights are equal, in proportion to past failures (ARINC), or in proportion to the
product of grades (feasibility of objectives).

A part's predicted reliability is the chance that it does not, by itself, make the system fail.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.expressions import (
    FALSE,
    TRUE,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    substitute,
    symbols,
)
from sysml2ram.model.subsystems import Subsystem
from sysml2ram.model.system import UP, System
from sysml2ram.results.allocation import Target

METHODS = ("equal", "arinc", "foo")

_FEW = 10_000  # states, which are enough for the start
_NEUTRAL = {"&": TRUE, "|": FALSE}


def target(
    name: str, parent: str | None, weight: float, hazard: float, time: float | None
) -> Target:
    """The target with this weight. `hazard` is minus the logarithm of the system's reliability."""
    own = weight * hazard
    return Target(
        name, parent, weight, math.exp(-own), -math.expm1(-own), own / time if time else None
    )


def split(
    subsystems: Sequence[Subsystem], method: str, hazard: float, time: float | None
) -> tuple[Target, ...]:
    diagnostics = Diagnostics()
    below: dict[str | None, list[Subsystem]] = {}
    for each in subsystems:
        below.setdefault(each.parent, []).append(each)

    def claim(subsystem: Subsystem) -> float:
        if method == "foo" and subsystem.grades:
            return math.prod(subsystem.grades)
        if method == "arinc" and subsystem.failures is not None:
            return subsystem.failures
        if method == "arinc" and subsystem.name in below:
            return sum(map(claim, below[subsystem.name]))
        if method != "equal":
            lacking = "failures" if method == "arinc" else "grade in every column"
            diagnostics.error(subsystem.location, f"It has no {lacking}.", "Fill that in.")
        return 1.0

    def shares(parent: str | None, weight: float) -> Iterator[Target]:
        siblings = below.get(parent, [])
        claims = list(map(claim, siblings))
        total = math.fsum(claims)
        if siblings and not total:
            message = "Neither it nor any beside it has had a failure, so there is no proportion."
            diagnostics.error(siblings[0].location, message, "Use another method.")
            return
        for each, own in zip(siblings, claims, strict=True):
            share = weight * own / total
            yield target(each.name, parent, share, hazard, time)
            yield from shares(each.name, share)

    targets = tuple(shares(None, 1.0))
    diagnostics.raise_errors()
    return targets


class Predictions:
    """Sets a system's predicted reliabilities beside the targets of a table's subsystems."""

    def __init__(self, system: System, max_states: int, subsystems: Sequence[Subsystem]) -> None:
        if system.mission_time is None:
            message = "A prediction needs a mission time."
            raise InputError(Problem(message, "Give --time.", Location(system.file)))
        self.warnings: list[Problem] = []
        self._system, self._max_states = system, max_states
        self._rows = {each.name: each for each in subsystems}
        self._below: dict[str | None, list[Subsystem]] = {}
        for each in subsystems:
            self._below.setdefault(each.parent, []).append(each)
        self._by_name = _variables_by_name(system)

    def of_system(self, target: Target) -> Target:
        """The target, with the prediction for the whole system."""
        return self._predicted(target, self._system)

    def of_part(self, target: Target) -> Target:
        """The target, with the prediction for its part if the model has that."""
        row = self._rows[target.name]
        if not (variables := self._variables(row)):
            message = "The model has no part of this name."
            remedy = f"Name one of {listing(self._system.parts, 'or')} in a column 'part'."
            self.warnings.append(Problem(message, remedy, row.location))
            return target
        target = self._predicted(target, self._isolation.isolated(variables))
        if target.predicted_failure_probability == 0:
            message = "By itself, it cannot make the system fail."
            self.warnings.append(Problem(message, location=row.location))
        return target

    @cached_property
    def _isolation(self) -> _Isolation:
        return _Isolation(self._system)

    def _variables(self, row: Subsystem) -> set[str]:
        """The variables of the row's part, or else those of the rows below it."""
        below = map(self._variables, self._below.get(row.name, ()))
        return self._by_name.get(_folded(row.part)) or set[str]().union(*below)

    def _predicted(self, target: Target, system: System) -> Target:
        from sysml2ram.analysis.parametric.evaluator import Evaluator

        found = Evaluator(["reliability", "unreliability"], self._max_states)(system)
        self.warnings += found.warnings
        lost = found.values["unreliability"]
        return replace(
            target,
            predicted_reliability=found.values["reliability"],
            predicted_failure_probability=lost,
            met=None if lost is None else lost <= target.failure_probability,
        )


def _variables_by_name(system: System) -> dict[str, set[str]]:
    """The variables of all instances of each name, with those of their own parts.

    A name is folded, and may leave out its leading names or all its indices.
    """
    found: dict[str, set[str]] = {}
    for name, own in system.parts.items():
        for spelling in {name, re.sub(r"\[\d+\]", "", name)}:
            path = _folded(spelling).split(".")
            for start, end in combinations(range(len(path) + 1), 2):
                found.setdefault(".".join(path[start:end]), set()).update(own)
    return found


def _folded(name: str) -> str:
    return re.sub(r"[\s_/-]", "", name.casefold())


class _Isolation:
    """Cuts parts out of a system. What concerns the whole system is worked out once."""

    def __init__(self, system: System) -> None:
        from sysml2ram.statespace.independence import IndependentParts
        from sysml2ram.submodels.build import timed_chain

        network = system.network
        start = timed_chain(replace(system, network=replace(network, halt=TRUE)), _FEW)
        state = int((start.initial + start.label(UP)).argmax())
        names = {each for own in system.parts.values() for each in own}
        new = {name: Literal(start.evaluate(Symbol(name))[state].item()) for name in names}
        self._system, self._network = system, network.mapped(network.fix)
        self._cofactors = _Cofactors(new)
        coupled = any(command.action for command in network.commands)
        self._parts = None if coupled else IndependentParts(self._network)

    def isolated(self, variables: set[str]) -> System:
        """The system whose conditions see all but these variables as new.

        Parts with no bearing on the conditions or the variables are dropped.
        """
        system, network = self._system, self._network
        labels = {n: self._cofactors.of(label, variables) for n, label in network.labels.items()}
        seen = [system.observation.condition] if system.observation else []
        read = symbols(*labels.values(), *seen) | variables
        if parts := self._parts:
            network = parts.network({parts.owner[name] for name in read if name in parts.owner})
        smaller = replace(network, labels=labels, rewards={})
        return replace(system, network=smaller, states=(), transitions=(), level=None, condition="")


class _Cofactors:
    """Puts fixed values for all variables but a few, visiting only the terms that read those."""

    def __init__(self, values: Mapping[str, Expr]) -> None:
        self._values = values
        self._fixed: dict[Expr, Expr] = {}
        self._indexes: dict[Apply, tuple[dict[str, list[int]], list[int]]] = {}

    def of(self, expression: Expr, free: set[str]) -> Expr:
        """The expression with its value for each variable that is not free."""

        @cache
        def visit(node: Expr) -> Expr:
            if free.isdisjoint(node.symbols if isinstance(node, Apply) else symbols(node)):
                return self._with_all_fixed(node)
            if not isinstance(node, Apply):
                return node
            readers, needed = self._index(node)
            places = {*needed, *(place for name in free for place in readers.get(name, ()))}
            return apply(node.op, *(visit(node.args[place]) for place in sorted(places)))

        return visit(expression)

    def _with_all_fixed(self, node: Expr) -> Expr:
        if node not in self._fixed:
            own = {name: self._values[name] for name in symbols(node) if name in self._values}
            self._fixed[node] = substitute(node, own)
        return self._fixed[node]

    def _index(self, node: Apply) -> tuple[dict[str, list[int]], list[int]]:
        """The arguments that read each variable, and those that matter even with all fixed."""
        if node not in self._indexes:
            readers: dict[str, list[int]] = {}
            needed = []
            for place, argument in enumerate(node.args):
                for name in symbols(argument):
                    readers.setdefault(name, []).append(place)
                if self._with_all_fixed(argument) != _NEUTRAL.get(node.op):
                    needed.append(place)
            self._indexes[node] = readers, needed
        return self._indexes[node]
