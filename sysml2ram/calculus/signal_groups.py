"""Which signals must share a queue, so that independent parts share no variable.

The semantics has one queue. Parts that share nothing else can have one each, since the order of
their own signals is kept. They feel another's signal in one way only: while it waits, their
unguarded completions go before their guarded ones. That takes zero-time steps in both parts at the
same instant, which happens at the start, and when a phase of the mission changes a parameter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import takewhile

from sysml2ram.calculus.delivery import Rank
from sysml2ram.calculus.queues import SHARED_MODULE, Queue, SignalGroup
from sysml2ram.calculus.routing import Message
from sysml2ram.calculus.start import may_fire_at_start
from sysml2ram.language.expressions import symbols
from sysml2ram.model.interference import components
from sysml2ram.model.network import Command, Network, Variable


def signal_groups(
    draft: Network, queues: Mapping[Message, Queue], unguarded: Sequence[Command]
) -> list[SignalGroup]:
    """The groups, from a draft of the network in which each message has a queue of its own.

    `unguarded` are the draft's completions that go first while a signal waits.
    """
    component = components(dict(enumerate(draft.commands)), {v.name for v in draft.variables})
    contents = {queue.content.name for queue in queues.values()}
    joined = _joined(draft, component, contents, unguarded)

    def group(name: str) -> int:
        return -1 if component[name] in joined else component[name]

    messages: dict[int, list[Message]] = {}
    for message, queue in queues.items():
        messages.setdefault(group(queue.content.name), []).append(message)
    bookkeeping = {name for queue in queues.values() for name in queue.empty}
    members: dict[int, list[Variable]] = {key: [] for key in messages}
    for variable in draft.variables:
        if (name := variable.name) in component and name not in bookkeeping:
            members.get(group(name), []).append(variable)
    return [
        SignalGroup(own, [variable.name for variable in members[key]], _owner(members[key]))
        for key, own in messages.items()
    ]


def _owner(variables: Sequence[Variable]) -> str:
    """The innermost part that has all the variables. With its queue, it can equal another part."""
    levels = zip(*(variable.module.split(".") for variable in variables), strict=False)
    shared = takewhile(lambda names: len(set(names)) == 1, levels)
    return ".".join(names[0] for names in shared) or SHARED_MODULE


def _joined(
    draft: Network,
    component: Mapping[Hashable, int],
    contents: Collection[str],
    unguarded: Sequence[Command],
) -> set[int]:
    """The components that need one queue, as a signal of one may order completions in another."""
    together = {n: draft.commands[n] for n in _may_fire_together(draft, component)}
    sending = {
        component[number]
        for number, command in together.items()
        if command.priority != Rank.DELIVERY and any(name in contents for name in command.writes)
    }
    completions = Counter(
        component[number] for number, c in together.items() if c.priority == Rank.COMPLETION
    )
    passing = set(map(id, unguarded))
    racing = {
        component[number]
        for number, command in together.items()
        if id(command) in passing and completions[component[number]] > 1
    }
    return sending | racing if sending and racing else set()


def _may_fire_together(draft: Network, component: Mapping[Hashable, int]) -> set[int]:
    """The immediate commands that may fire at the start, or after a change of a parameter."""
    immediate = {n: c for n, c in enumerate(draft.commands) if c.priority is not None}
    woken = {
        component[number]
        for number, command in immediate.items()
        if (command.priority or 0) <= Rank.COMPLETION
        and not draft.constants.keys().isdisjoint(symbols(command.guard))
    }
    return may_fire_at_start(draft) | {n for n in immediate if component[n] in woken}
