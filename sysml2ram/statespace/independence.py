"""Parts of a network that share no variable, and so run without regard to one another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from sysml2ram.language.expressions import Expr, operands, symbols, total
from sysml2ram.model.network import Network
from sysml2ram.model.partition import partition
from sysml2ram.model.system import PHASE

_Item = TypeVar("_Item")
_EVERY_PART = -1


class IndependentParts:
    """The finest partition of a network's variables that no command, check or link crosses.

    The phase of the mission belongs to every part, and so does the command that advances it.
    """

    def __init__(self, network: Network, links: Iterable[Expr] = ()) -> None:
        self._network = network
        names = [each.name for each in network.variables if each.name != PHASE]
        known = frozenset(names)
        commands = [(each.reads | each.writes) & known for each in network.commands]
        checks = [symbols(each.violated) & known for each in network.checks]
        linked = (symbols(each) & known for each in links)
        self.owner = partition((*([name] for name in names), *commands, *checks, *linked))
        self.count = max(self.owner.values(), default=0) + 1
        self._variables = _places(self.owner.get(v.name, _EVERY_PART) for v in network.variables)
        self._commands = _places(
            _EVERY_PART if command.handover else self._part(touched)
            for command, touched in zip(network.commands, commands, strict=True)
        )
        self._checks = _places(map(self._part, checks))
        self._earned: dict[tuple[str, int], list[Expr]] = defaultdict(list)
        # By reward, the terms that read several parts. No part's network has them.
        self.joint_rewards: dict[str, list[Expr]] = defaultdict(list)
        for name, value in network.rewards.items():
            for term in operands("+", [value]):
                if len(read := self.read_by(term)) > 1:
                    self.joint_rewards[name].append(term)
                else:
                    self._earned[name, min(read, default=0)].append(term)

    def read_by(self, expression: Expr) -> frozenset[int]:
        return frozenset(self.owner[name] for name in symbols(expression) if name in self.owner)

    def network(self, parts: Iterable[int]) -> Network:
        """The network of these parts alone, without labels."""
        whole, chosen = self._network, [*parts, _EVERY_PART]

        def own(items: tuple[_Item, ...], places: dict[int, list[int]]) -> tuple[_Item, ...]:
            return tuple(items[n] for n in sorted(n for part in chosen for n in places[part]))

        return replace(
            whole,
            variables=own(whole.variables, self._variables),
            commands=own(whole.commands, self._commands),
            checks=own(whole.checks, self._checks),
            labels={},
            rewards={
                name: total(term for part in chosen for term in self._earned[name, part])
                for name in whole.rewards
            },
        )

    def _part(self, names: Iterable[str]) -> int:
        return next((self.owner[name] for name in names), 0)


def _places(parts: Iterable[int]) -> dict[int, list[int]]:
    """For each part, the positions at which it occurs."""
    places: dict[int, list[int]] = defaultdict(list)
    for place, part in enumerate(parts):
        places[part].append(place)
    return places
