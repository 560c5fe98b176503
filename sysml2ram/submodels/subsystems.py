"""The independent subsystems of a system, and their chains, each built when it is first needed."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from sysml2ram.errors import InputError, LimitError, Location, Problem, listing
from sysml2ram.language.expressions import (
    Expr,
    Symbol,
    all_of,
    choose,
    operands,
    symbols,
)
from sysml2ram.model.network import Network
from sysml2ram.model.system import PHASE, System
from sysml2ram.statespace import Chain, Space
from sysml2ram.statespace.explorer import too_many_states
from sysml2ram.statespace.independence import IndependentParts
from sysml2ram.statespace.layout import Layout
from sysml2ram.statespace.symmetry import Symmetry, find_symmetry
from sysml2ram.submodels.build import timed_chain
from sysml2ram.submodels.chain import ChainSubmodel, Solutions
from sysml2ram.submodels.submodel import Schedule, phase_is

# Up to these numbers of states a reduction saves nothing, and the plain chain tells more.
WORTH_REDUCING = 1000
WORTH_SEPARATING = 5000
_MOST_KEPT_WHOLE = 50  # parts; more are slow to explore together, however few their states
_GROUPS_NAMED = 4


def at_end_of(phase: int, variable: str) -> str:
    """The name of the copy that keeps a variable's value at the end of a phase."""
    return f"{variable} at the end of phase {phase + 1}"


class Subsystems:
    """Subsystems are numbered from 0. A small system is one subsystem, whatever its parts.

    `asked` are further expressions that symmetry must keep. With `symbolic`, weights keep their
    constants, and parts are neither alike nor independent just by those constants' values now.
    `earlier` lends its explored graphs and its solutions.
    """

    def __init__(
        self,
        system: System,
        max_states: int,
        asked: Iterable[Expr] = (),
        symbolic: bool = False,
        earlier: Subsystems | None = None,
    ) -> None:
        self.system, self.max_states, self.schedule = system, max_states, Schedule.of(system)
        self._asked, self._symbolic = tuple(asked), symbolic
        self._graphs: Mapping[Hashable, Space] = earlier._chains if earlier else {}
        self.solutions = Solutions()
        if earlier:
            same_time = earlier.system.mission_time == system.mission_time
            self.solutions = earlier.solutions.carried_over(same_time)
        self._chains: dict[Hashable, Chain] = {}
        self._leaves: dict[Hashable, ChainSubmodel | LimitError] = {}
        self._halted = False

    @cached_property
    def parts(self) -> IndependentParts | None:
        """The independent subsystems, or None if the system is kept whole."""
        if not self.may_use("independence"):
            return None
        parts = IndependentParts(self._network, self._observed)
        return parts if parts.count > 1 and not self._is_small(parts) else None

    @property
    def count(self) -> int:
        return self.parts.count if self.parts else 1

    @cached_property
    def owner(self) -> Mapping[str, int]:
        """The subsystem of each variable."""
        names = (variable.name for variable in self.system.network.variables)
        return self.parts.owner if self.parts else dict.fromkeys(names, 0)

    @property
    def chains(self) -> list[Chain]:
        """Those built so far."""
        return list(self._chains.values())

    def may_use(self, reduction: str) -> bool:
        system = self.system
        barred = reduction == "first-failure" and system.observation  # it may follow a failure
        return reduction not in system.without and not barred and self._reducible

    def is_built(self, number: int) -> bool:
        return isinstance(self._leaves.get(((number,), None, ())), ChainSubmodel)

    def leaf(self, number: int) -> ChainSubmodel:
        return self._leaf((number,))

    def joined(self, numbers: Collection[int], reason: str) -> ChainSubmodel:
        """These subsystems as one chain. `reason` is a sentence for a refusal."""
        return self._leaf(tuple(sorted(numbers)), reason=reason)

    def until(self, numbers: Collection[int], target: Expr, reason: str) -> ChainSubmodel:
        """These subsystems as one chain, which need be right only until the target first holds."""
        chosen = tuple(sorted(numbers))
        known = isinstance(self._leaves.get((chosen, None, ())), ChainSubmodel)
        halt = target if self.may_use("first-failure") and not known else None
        return self._leaf(chosen, halt, reason=reason)

    def check_room(self, numbers: Collection[int], states: float, reason: str) -> None:
        """Refuses to join subsystems that have at least so many states, if counting cannot help."""
        if self.parts and states > self.max_states:
            chosen = tuple(sorted(numbers))
            groups = self._symmetry_of(self.parts, chosen).groups
            orders = sum(math.lgamma(len(group.names) + 1) for group in groups)
            if math.log(states / self.max_states) > orders:
                raise self._explained(too_many_states(self.max_states), chosen, reason)

    def remembering(self, number: int, kept: Sequence[tuple[int, str]]) -> ChainSubmodel:
        """The subsystem with a copy of each of these variables at the end of its phase."""
        return self._leaf((number,), kept=tuple(kept))

    @cached_property
    def symmetry(self) -> Symmetry:
        """The symmetry of the whole system."""
        if not self.may_use("symmetry"):
            return Symmetry()
        system, fix = self.system, self.system.network.fix
        seen = system.observation.condition if system.observation else None
        others = filter(None, (system.level, seen, *self._asked))
        labels = {f"\0{number}": fix(each) for number, each in enumerate(others)}
        network = replace(self._network, labels={**self._network.labels, **labels})
        found = find_symmetry(network, {state.name: fix(state.active) for state in system.states})
        category = {each.name: each.category for each in system.transitions}
        alike = all(category.get(a) == category.get(b) for a, b in found.twins)
        return found if alike else Symmetry()

    def states_of(self, sizes: Mapping[int, int]) -> int:
        """About how many states these subsystems have together, given how many each has."""
        return self._states_of(self.owner, sizes)

    def reductions(self) -> tuple[str, ...]:
        """A line for each reduction that has been used so far."""
        lines = list(described(chain.graph.symmetry for chain in self.chains))
        if self.parts:
            built = (self.leaf(n) for n in range(self.count) if self.is_built(n))
            digits = sum(math.log10(leaf.chain.size) for leaf in built)
            saved = f", in place of about 10^{digits:.0f} states" if digits >= 1 else ""
            lines.append(f"independence: {self.count} parts are solved one by one{saved}")
        if self._halted:
            lines.append("first-failure: reliability and MTTF need no state beyond a failure")
        return tuple(lines)

    @cached_property
    def _reducible(self) -> bool:
        network = self.system.network
        if network.kind != "ctmc" or network.initial or any(c.action for c in network.commands):
            return False
        variables = Network(network.variables, (), network.constants)
        fields = Layout(variables.mapped(network.fix).variables).fields.values()
        ranges = (each.high - each.low + 1 for each in fields if not each.variable.transient)
        # A report does not change its form when a variable ceases to be read.
        return math.prod(ranges) * self.system.dropped_values > WORTH_REDUCING

    @cached_property
    def _network(self) -> Network:
        """The network with numbers for its constants, but for those of symbolic weights."""
        network = self.system.network
        fixed = replace(network.mapped(network.fix), constants={})
        if not self._symbolic:
            return fixed
        commands = []
        for new, old in zip(fixed.commands, network.commands, strict=True):
            pairs = zip(new.branches, old.branches, strict=True)
            commands.append(
                replace(new, branches=tuple(replace(a, weight=b.weight) for a, b in pairs))
            )
        return replace(fixed, commands=tuple(commands))

    @cached_property
    def _observed(self) -> list[Expr]:
        """What is known at the start of the mission, as conditions that all hold."""
        seen = self.system.observation
        return list(operands("&", [self.system.network.fix(seen.condition)])) if seen else []

    def _is_small(self, parts: IndependentParts) -> bool:
        """Whether the whole has few states, with identical parts counted. Keeps what it builds."""
        most = min(WORTH_SEPARATING, self.max_states)
        if parts.count > _MOST_KEPT_WHOLE or not most:
            return False
        try:
            sizes = {n: self._built(parts, (n,), None, (), most).size for n in range(parts.count)}
        except (InputError, LimitError):  # it may lie beyond a failure, where nobody will look
            return False
        if small := self._states_of(parts.owner, sizes) <= most:
            self._chains.clear()
        return small

    def _states_of(self, owner: Mapping[str, int], sizes: Mapping[int, int]) -> int:
        left, states = dict(sizes), 1
        for group in reversed(self.symmetry.groups):
            owners = [{owner[name] for name in own} for own in group.variables]
            every = set().union(*owners)
            if len(every) == sum(map(len, owners)) and every <= left.keys():
                size = max(math.prod(left.pop(n) for n in own) for own in owners)
                states *= math.comb(len(owners) + size - 1, size - 1)
        return states * math.prod(left.values())

    def _leaf(
        self,
        numbers: tuple[int, ...],
        halt: Expr | None = None,
        kept: tuple[tuple[int, str], ...] = (),
        reason: str = "",
    ) -> ChainSubmodel:
        if (key := (numbers, halt, kept)) not in self._leaves:
            parts, seen = self.parts, self.system.observation
            if seen and parts:
                own = (c for c in self._observed if min(parts.read_by(c), default=0) in numbers)
                seen = replace(seen, condition=all_of(own))
            try:
                chain = self._built(parts, numbers, halt, kept, self.max_states)
                self._leaves[key] = ChainSubmodel(chain, self.schedule, seen, self.solutions)
                self._halted |= halt is not None
            except LimitError as error:
                self._leaves[key] = self._explained(error, numbers, reason)
        if isinstance(found := self._leaves[key], LimitError):
            raise LimitError(*found.problems)
        return found

    def _built(
        self,
        parts: IndependentParts | None,
        numbers: tuple[int, ...],
        halt: Expr | None,
        kept: tuple[tuple[int, str], ...],
        most: int,
    ) -> Chain:
        if (key := (parts and numbers, halt, kept)) not in self._chains:
            network = self._with_constants(parts.network(numbers)) if parts else self.system.network
            network = _remembering(network, kept) if kept else network
            own = replace(self.system, network=replace(network, halt=halt) if halt else network)
            symmetry = self._symmetry_of(parts, numbers) if parts else self.symmetry
            self._chains[key] = timed_chain(own, most, self._graphs.get(key), symmetry)
        return self._chains[key]

    def _with_constants(self, network: Network) -> Network:
        """The network with the definitions of just those constants that its weights need."""
        if not self._symbolic:
            return network
        defined, needed = self.system.network.constants, set[str]()
        waiting = [name for command in network.commands for name in command.reads]
        while waiting:
            if (name := waiting.pop()) in defined and name not in needed:
                needed.add(name)
                waiting += symbols(defined[name])
        in_order = sorted(needed, key=self._constant_places.__getitem__)
        return replace(network, constants={name: defined[name] for name in in_order})

    @cached_property
    def _constant_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.system.network.constants)}

    def _symmetry_of(self, parts: IndependentParts, numbers: tuple[int, ...]) -> Symmetry:
        """The groups that lie wholly in these subsystems."""
        chosen = set(numbers)
        groups = tuple(
            group
            for group in self.symmetry.groups
            if all(parts.owner[name] in chosen for own in group.variables for name in own)
        )
        if not groups:
            return Symmetry()
        commands = parts.network(numbers).commands
        fired = {name for each in commands for branch in each.branches for name in branch.fired}
        return Symmetry(
            groups, tuple(pair for pair in self.symmetry.twins if fired.issuperset(pair))
        )

    def _explained(self, error: LimitError, numbers: tuple[int, ...], reason: str) -> LimitError:
        """The error, with the names of the parts in the chain and of what couples them."""
        network = self.parts.network(numbers) if self.parts else self._network
        part_of = {name: part for part, own in self.system.parts.items() for name in own}
        names = dict.fromkeys(part_of[v.name] for v in network.variables if v.name in part_of)
        if len(names) < 2:
            return LimitError(*error.problems)
        if len(numbers) == 1:
            coupling = self.may_use("independence") and _couplings(network, part_of)
            reason = ""
            if coupling:
                states = "" if names.keys().isdisjoint(coupling) else "the states of "
                reason = f"They are coupled, since they use {states}{listing(coupling, most=4)}."
        first, *others = error.problems
        message = f"{first.message} It is that of {len(names)} parts, {listing(names, most=4)}."
        place = first.location if first.location.file else Location(self.system.file)
        return LimitError(Problem(f"{message} {reason}".rstrip(), first.remedy, place), *others)


def described(symmetries: Iterable[Symmetry]) -> Iterator[str]:
    """A line for each of the first few groups of identical instances, and one for the rest."""
    groups = list(dict.fromkeys(group.names for each in symmetries for group in each.groups))
    named = groups if len(groups) <= _GROUPS_NAMED + 1 else groups[:_GROUPS_NAMED]
    for names in named:
        yield f"symmetry: {listing(names, most=4)} are counted, not told apart"
    if rest := len(groups) - len(named):
        yield f"symmetry: the instances of {rest} more groups are counted, not told apart"


def _couplings(network: Network, part_of: Mapping[str, str]) -> list[str]:
    """The shared variables, or else the parts, on which the most parts' commands depend."""
    users: dict[str, set[str]] = defaultdict(set)
    known = {variable.name for variable in network.variables} - {PHASE}
    for command in network.commands:
        moved = {part_of[name] for name in command.writes if name in part_of}
        for name in (command.reads | command.writes) & known:
            users[part_of.get(name, name)] |= moved - {part_of.get(name)}
    counts = Counter({name: len(parts) for name, parts in users.items() if parts})
    most = max(counts.values(), default=0)
    return sorted(name for name, count in counts.items() if count == most)


def _remembering(network: Network, kept: Sequence[tuple[int, str]]) -> Network:
    by_name = {variable.name: variable for variable in network.variables}
    copies = [replace(by_name[name], name=at_end_of(phase, name)) for phase, name in kept]
    updates = {
        copy.name: choose(phase_is("=", phase), Symbol(name), Symbol(copy.name))
        for copy, (phase, name) in zip(copies, kept, strict=True)
    }
    commands = tuple(
        replace(
            each,
            branches=tuple(replace(b, updates={**b.updates, **updates}) for b in each.branches),
        )
        if each.handover
        else each
        for each in network.commands
    )
    return replace(network, variables=(*network.variables, *copies), commands=commands)
