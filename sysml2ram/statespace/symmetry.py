"""Identical instances are counted, not told apart (Kwiatkowska, Norman and Parker, 2006).

Modules that look alike are only candidates. They count as identical once the whole network is
shown to be the same after a swap of two and after a rotation of all, which generate every order.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sysml2ram.language.expressions import Apply, Expr, Literal, Symbol
from sysml2ram.model.network import Command, Network, Variable
from sysml2ram.statespace.layout import Layout, Packed

_COMMUTATIVE = frozenset({"+", "*", "&", "|", "=", "!=", "min", "max", "rest"})
_WIDEST = 62  # bits of one instance


@dataclass(frozen=True)
class Group:
    names: tuple[str, ...]  # of the instances
    variables: tuple[tuple[str, ...], ...]  # of each, in the same order

    def renamings(self) -> Iterator[dict[str, str]]:
        first, second, *others = self.variables
        for order in ((second, first, *others), (second, *others, first))[: 1 + bool(others)]:
            pairs = zip(self.variables, order, strict=True)
            yield {old: new for olds, news in pairs for old, new in zip(olds, news, strict=True)}


@dataclass(frozen=True)
class Symmetry:
    groups: tuple[Group, ...] = ()  # inner ones first
    twins: tuple[tuple[str, str], ...] = ()  # pairs of transitions that correspond

    def __bool__(self) -> bool:
        return bool(self.groups)

    def sort(self, states: Packed, layout: Layout) -> None:
        """In place, to the one state of each class in which the instances are in order."""
        for group in self.groups:
            fields = [[layout.fields[name] for name in names] for names in group.variables]
            values = np.zeros((len(fields), states.shape[1]), dtype=np.int64)
            for value, own in zip(values, fields, strict=True):
                for field in own:
                    value <<= field.mask.bit_length()
                    value |= states[field.word] >> field.shift & field.mask
            values.sort(axis=0)
            for value, own in zip(values, fields, strict=True):
                for field in reversed(own):
                    states[field.word] &= ~(field.mask << field.shift)
                    states[field.word] |= (value & field.mask) << field.shift
                    value >>= field.mask.bit_length()

    def pairs_among(self, conditions: Mapping[str, Expr]) -> Iterator[tuple[str, str]]:
        """The names of conditions that are one another's images."""
        plain = _Shapes({})
        by_shape = {plain(condition): name for name, condition in conditions.items()}
        for group in self.groups:
            for renaming in group.renamings():
                shape = _Shapes(renaming)
                moved = ((name, shape(condition)) for name, condition in conditions.items())
                yield from ((name, by_shape[image]) for name, image in moved if image in by_shape)


def find_symmetry(network: Network, named: Mapping[str, Expr]) -> Symmetry:
    """The constants must be fixed. The `named` conditions must be permuted among themselves."""
    plain = _Shapes({})
    groups: list[Group] = []
    twins: list[tuple[str, str]] = []
    for group in (waiting := _candidates(network)):
        found = [_twins(network, named, plain, _Shapes(each)) for each in group.renamings()]
        if all(pairs is not None for pairs in found):
            groups.append(group)
            twins += [pair for pairs in found for pair in pairs or ()]
        else:
            place = waiting.index(group) + 1
            waiting[place:place] = _families(group)
    return Symmetry(tuple(groups), tuple(twins))


def _families(group: Group) -> list[Group]:
    """A lone part may be of the same type as the instances of a multiple one."""
    stems: dict[str, list[tuple[str, tuple[str, ...]]]] = {}
    for name, variables in zip(group.names, group.variables, strict=True):
        stems.setdefault(name.rstrip("0123456789[]"), []).append((name, variables))
    smaller = (each for each in stems.values() if 1 < len(each) < len(group.names))
    return [Group(tuple(n for n, _ in each), tuple(v for _, v in each)) for each in smaller]


def _candidates(network: Network) -> list[Group]:
    """Siblings in the tree of dotted module names, with the same variables and the same rates."""
    members: dict[str, list[Variable]] = {}
    for variable in network.variables:
        parts = variable.module.split(".")
        for length in range(1, len(parts) + 1):
            members.setdefault(".".join(parts[:length]), []).append(variable)
    weights: dict[str, Counter[Expr]] = {variable.name: Counter() for variable in network.variables}
    for branch in (branch for command in network.commands for branch in command.branches):
        for name in branch.updates if isinstance(branch.weight, Literal) else ():
            weights[name][branch.weight] += 1
    widths = {name: f.mask.bit_length() for name, f in Layout(network.variables).fields.items()}
    alike: dict[Hashable, list[str]] = {}
    for name, own in members.items():
        looks = ((v.low, v.high, v.initial, frozenset(weights[v.name].items())) for v in own)
        if sum(widths[variable.name] for variable in own) <= _WIDEST:
            alike.setdefault((name.rpartition(".")[0], *looks), []).append(name)
    groups = [
        Group(tuple(names), tuple(tuple(v.name for v in members[name]) for name in names))
        for names in alike.values()
        if len(names) > 1
    ]
    return sorted(groups, key=lambda group: -group.names[0].count("."))


def _twins(
    network: Network, named: Mapping[str, Expr], plain: _Shapes, moved: _Shapes
) -> list[tuple[str, str]] | None:
    """The transitions that the renaming exchanges; None if it changes the network."""
    fixed = (*network.labels.values(), *network.rewards.values())
    if any(plain(each) != moved(each) for each in fixed):
        return None
    for conditions in (list(named.values()), [check.violated for check in network.checks]):
        if set(map(plain, conditions)) != set(map(moved, conditions)):
            return None
    by_shape: dict[Hashable, list[Command]] = {}
    for command in network.commands:
        by_shape.setdefault(plain.command(command), []).append(command)
    pairs: list[tuple[str, str]] = []
    for command in network.commands:
        if not (images := by_shape.get(moved.command(command))):
            return None
        for own, other in zip(command.branches, images.pop(0).branches, strict=True):
            pairs += zip(own.fired, other.fired, strict=True)
    return pairs


class _Shapes:
    """Forms that are equal where expressions are, but for the order of operands and a renaming."""

    def __init__(self, renaming: Mapping[str, str]) -> None:
        self._renaming = renaming
        self._known: dict[Expr, Hashable] = {}

    def __call__(self, node: Expr) -> Hashable:
        if isinstance(node, Symbol):
            return self._renaming.get(node.name, node.name)
        if not isinstance(node, Apply):
            return node
        if node not in self._known:
            args = tuple(map(self, node.args))
            shape = node.op, frozenset(Counter(args).items()) if node.op in _COMMUTATIVE else args
            self._known[node] = frozenset([shape])  # which remembers its hash
        return self._known[node]

    def command(self, command: Command) -> Hashable:
        branches = (
            (
                self(branch.weight),
                frozenset((self(Symbol(name)), self(v)) for name, v in branch.updates.items()),
                frozenset((name, self(value)) for name, value in branch.rewards.items()),
                self._all([check.violated for check in branch.checks]),
                len(branch.fired),
            )
            for branch in command.branches
        )
        checks = self._all([check.violated for check in command.checks])
        return self(command.guard), command.priority, checks, *branches

    def _all(self, conditions: Sequence[Expr]) -> Hashable:
        return frozenset(map(self, conditions))
