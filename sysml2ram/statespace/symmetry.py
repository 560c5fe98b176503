"""Identical instances are counted, not told apart (Kwiatkowska, Norman and Parker, 2006).

Modules that look alike are only candidates. They count as identical once the whole network is
shown to be the same after a swap of two and after a rotation of all, which generate every order.
Where that fails, those that can be swapped with one another still form smaller groups.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sysml2ram.language.expressions import Expr, Literal
from sysml2ram.model.network import Command, Network, Variable
from sysml2ram.statespace.canonical import Canonicaliser
from sysml2ram.statespace.layout import Layout
from sysml2ram.statespace.shapes import MISSING, Shapes

_WIDEST = 62  # bits of one instance


@dataclass(frozen=True)
class Group:
    """Instances that may stand in any order."""

    names: tuple[str, ...]  # of the instances
    variables: tuple[tuple[str, ...], ...]  # of each, in the same order

    def renamings(self) -> Iterator[dict[str, str]]:
        """The swap of the first two instances and, if there are more, the rotation of all."""
        first, second, *others = self.variables
        orders = [(second, first, *others)]
        if others:
            orders.append((second, *others, first))
        for order in orders:
            pairs = zip(self.variables, order, strict=True)
            yield {old: new for olds, news in pairs for old, new in zip(olds, news, strict=True)}

    def among(self, places: Sequence[int]) -> Group:
        """The group of the instances at these places."""
        return Group(tuple(self.names[n] for n in places), tuple(self.variables[n] for n in places))


@dataclass(frozen=True)
class Symmetry:
    """The groups of a network's identical instances."""

    groups: tuple[Group, ...] = ()  # inner ones first
    twins: tuple[tuple[str, str], ...] = ()  # pairs of transitions that correspond

    def __bool__(self) -> bool:
        return bool(self.groups)

    def canonicaliser(self, layout: Layout) -> Canonicaliser:
        """What puts the instances in order, in states of this layout."""
        return Canonicaliser([group.variables for group in self.groups], layout)

    def pairs_among(self, conditions: Mapping[str, Expr]) -> Iterator[tuple[str, str]]:
        """The names of conditions that are one another's images."""
        if not self.groups:
            return
        shapes, names = Shapes(), defaultdict[int, list[str]](list)
        for name, condition in conditions.items():
            names[shapes.of(condition)].append(name)
        for renaming in (each for group in self.groups for each in group.renamings()):
            for shape, image in shapes.images(renaming):
                if shape in names and image in names:
                    yield from ((name, names[image][-1]) for name in names[shape])


def find_symmetry(network: Network, named: Mapping[str, Expr]) -> Symmetry:
    """The groups of instances whose order changes nothing in the network.

    The constants must be fixed. The `named` conditions must be permuted among themselves.
    """
    if not (candidates := _candidates(network)):
        return Symmetry()
    search = _Search(network, named.values())
    found = [each for candidate in candidates for each in search.groups_in(candidate)]
    twins = (pair for _, pairs in found for pair in pairs)
    return Symmetry(tuple(group for group, _ in found), tuple(twins))


class _Search:
    def __init__(self, network: Network, named: Iterable[Expr]) -> None:
        self._shapes = shapes = Shapes()
        fixed = (*network.labels.values(), *network.rewards.values(), network.halt, network.initial)
        self._fixed = {shapes.of(each) for each in fixed if each is not None}
        self._permuted = (
            set(map(shapes.of, named)),
            {shapes.of(check.violated) for check in network.checks},
        )
        self._commands: dict[int, list[Command]] = {}
        for command in network.commands:
            self._commands.setdefault(shapes.of_command(command), []).append(command)

    def groups_in(self, candidate: Group) -> Iterator[tuple[Group, list[tuple[str, str]]]]:
        """The largest groups among instances that look alike, each with its twins."""
        if (twins := self._twins(candidate)) is not None:
            yield candidate, twins
        elif len(candidate.names) > 2:
            for group in map(candidate.among, self._classes(candidate)):
                if len(group.names) > 1 and (twins := self._twins(group)) is not None:
                    yield group, twins

    def _twins(self, group: Group) -> list[tuple[str, str]] | None:
        """The transitions that the group's renamings exchange; None if one changes the network."""
        pairs: list[tuple[str, str]] = []
        for renaming in group.renamings():
            for shape, image in self._shapes.images(renaming):
                if image == MISSING or shape in self._fixed:
                    return None
                if any(shape in each and image not in each for each in self._permuted):
                    return None
                commands, images = self._commands.get(shape, ()), self._commands.get(image, ())
                if len(commands) != len(images):
                    return None
                for command, twin in zip(commands, images, strict=True):
                    for own, other in zip(command.branches, twin.branches, strict=True):
                        pairs += zip(own.fired, other.fired, strict=True)
        return pairs

    def _classes(self, candidate: Group) -> Iterator[list[int]]:
        """The places of the instances that can be swapped, which is an equivalence."""
        neighbours = _Neighbours(self._shapes, candidate)
        left = set(range(len(candidate.names)))
        for first in range(len(candidate.names)):
            if first in left:
                left.remove(first)
                others = sorted(neighbours.partners(first) & left)
                same = [n for n in others if self._twins(candidate.among((first, n))) is not None]
                left.difference_update(same)
                yield [first, *same]


class _Neighbours:
    """Rules out most swaps at a glance, so that not every pair has to be tried.

    Take an expression that reads one instance and more. If a second can be swapped with the first,
    the expression reads it too, or another expression reads the second and the same other names.
    """

    def __init__(self, shapes: Shapes, group: Group) -> None:
        self._sets: list[list[tuple[set[int], set[int]]]] = []
        self._alike: list[set[int]] = []
        places = {name: n for n, own in enumerate(group.variables) for name in own}
        inside: dict[frozenset[str], set[int]] = {}
        sums: dict[frozenset[str], int] = {}  # of hashes, from which an instance's can be taken
        by_rest, by_prints = defaultdict[int, set[int]](set), defaultdict[Hashable, set[int]](set)
        for place, own in enumerate(group.variables):
            prints, above = shapes.surroundings(own)
            by_prints[prints].add(place)
            self._alike.append(by_prints[prints])
            self._sets.append([])
            for names in above:
                if names not in inside:
                    inside[names] = {places[name] for name in names if name in places}
                    sums[names] = sum(map(hash, names))
                rest = sums[names] - sum(hash(name) for name in own if name in names)
                by_rest[rest].add(place)
                self._sets[place].append((inside[names], by_rest[rest]))

    def partners(self, place: int) -> set[int]:
        """The places of all that might be swapped with this one."""
        if not self._sets[place]:
            return self._alike[place]
        inside, beside = min(self._sets[place], key=lambda pair: sum(map(len, pair)))
        return self._alike[place] & inside | self._alike[place] & beside


def _candidates(network: Network) -> list[Group]:
    """The siblings in the tree of dotted module names that have the same variables and rates."""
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
