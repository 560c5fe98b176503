"""Which immediate commands can affect each other, so that only their order needs exploring."""

from __future__ import annotations

from collections import defaultdict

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
        component = _components({i: c for i, c in immediate.items() if (c.priority or 0) >= level})
        members = defaultdict(list)
        for index, command in immediate.items():
            if command.priority == level:
                members[component[index]].append(index)
        groups += members.values()
    return groups


def _components(commands: dict[int, Command]) -> dict[int | str, int]:
    written = frozenset().union(*(command.writes for command in commands.values()))
    return partition((n, *((c.reads | c.writes) & written)) for n, c in commands.items())
