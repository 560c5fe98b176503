"""Which immediate commands can affect each other, so that only their order needs exploring."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping

from sysml2ram.model.network import Command, Network
from sysml2ram.model.partition import partition


def contests(network: Network) -> list[list[int]]:
    """The immediate commands, by index, in groups, highest priority first.

    Taking the first group with an enabled command, and giving equal chances within it, leads to
    the same outcomes as giving equal chances to all of that priority: commands of different groups
    share no variable that one of them writes, not even through commands of a higher priority.
    """
    immediate = {i: c for i, c in enumerate(network.commands) if c.priority is not None}
    groups: list[list[int]] = []
    for level in sorted({c.priority or 0 for c in immediate.values()}, reverse=True):
        rivals = {i: c for i, c in immediate.items() if (c.priority or 0) >= level}
        component = components(rivals, {name for c in rivals.values() for name in c.writes})
        members = defaultdict(list)
        for index, command in immediate.items():
            if command.priority == level:
                members[component[index]].append(index)
        groups += members.values()
    return groups


def components(commands: Mapping[int, Command], variables: Collection[str]) -> dict[Hashable, int]:
    """The class of each command, by its number, and of each of the variables that any touches.

    Commands that read or write the same one of these variables are in one class.
    """

    def links() -> Iterator[tuple[Hashable, ...]]:
        # Many commands can read one large set, which is then gone through once.
        first_read: dict[frozenset[str], list[str]] = {}
        for number, command in commands.items():
            if (read := first_read.get(reads := command.reads)) is None:
                read = [name for name in reads if name in variables]
                first_read[reads] = read[:1]
            yield (number, *read, *(name for name in command.writes if name in variables))

    return partition(links())
