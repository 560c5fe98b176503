"""Which signals must share a queue, so that independent parts share no variable.

The semantics has one queue. Parts that share nothing else can have one each: the order of their
own steps does not depend on whether another's signal waits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import takewhile

from sysml2ram.calculus.queues import SHARED_MODULE, Queue, SignalGroup
from sysml2ram.calculus.routing import Message
from sysml2ram.model.interference import components
from sysml2ram.model.network import Network, Variable


def signal_groups(draft: Network, queues: Mapping[Message, Queue]) -> list[SignalGroup]:
    """The groups, from a draft of the network in which each message has a queue of its own."""
    component = components(dict(enumerate(draft.commands)), {v.name for v in draft.variables})
    messages: dict[int, list[Message]] = {}
    for message, queue in queues.items():
        messages.setdefault(component[queue.content.name], []).append(message)
    bookkeeping = {name for queue in queues.values() for name in queue.empty}
    members: dict[int, list[Variable]] = {key: [] for key in messages}
    for variable in draft.variables:
        if (name := variable.name) in component and name not in bookkeeping:
            members.get(component[name], []).append(variable)
    return [
        SignalGroup(own, _owner(members[key]), [each.name for each in members[key]])
        for key, own in messages.items()
    ]


def _owner(variables: Sequence[Variable]) -> str:
    """The innermost part that has all the variables. With its queue, it can equal another part."""
    levels = zip(*(variable.module.split(".") for variable in variables), strict=False)
    shared = takewhile(lambda names: len(set(names)) == 1, levels)
    return ".".join(names[0] for names in shared) or SHARED_MODULE
