"""The successors of a batch, each as the state that stands for its class.

Where 400 identical units work, there are 400 failures and they all lead to one class. Such steps
are told from what they change, so that only one of them has to be sorted and looked up.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Indices
from sysml2ram.model.network import Network
from sysml2ram.statespace.expansion import Steps
from sysml2ram.statespace.graph import TOGETHER, Key
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.layout import Field, Layout, Packed
from sysml2ram.statespace.symmetry import Symmetry

LARGE_GROUP = 24  # instances; fewer are sorted as quickly as repeats are found
_WIDEST = 62  # bits


@dataclass(frozen=True)
class _Change:
    """What a branch writes, where that is one instance of a large group and little else."""

    kind: int  # the same where the group and the other variables are
    own: list[Field]  # all of the instance's
    others: list[Field]


class Successors:
    """Brings the successors of steps into their canonical form."""

    def __init__(self, network: Network, layout: Layout, symmetry: Symmetry) -> None:
        self._commands, self._layout = network.commands, layout
        self._canonicaliser = symmetry.canonicaliser(layout)
        self._owners = {
            name: (number, own)
            for number, group in enumerate(symmetry.groups)
            if len(group.names) >= LARGE_GROUP
            for own in group.variables
            for name in own
        }
        self._changes: dict[Key, _Change | None] = {}
        self._kinds: dict[tuple[int, tuple[str, ...]], int] = {}

    def of(self, batch: Packed, steps: Sequence[Steps]) -> tuple[Packed, Indices | slice]:
        """Canonical states, and for each step in turn its place among them."""
        places: Indices | slice = slice(None)
        if self._owners:
            states, places = self._without_repeats(batch, steps)
        else:
            states = np.concatenate([each.successors for each in steps], axis=1)
        self._canonicaliser.sort(states)
        return states, places

    def _without_repeats(self, batch: Packed, steps: Sequence[Steps]) -> tuple[Packed, Indices]:
        """Steps from one state that do the same to equal instances differ by a swap of those."""
        ends = np.cumsum([len(each.rows) for each in steps]).tolist()
        spans = [slice(end - len(each.rows), end) for each, end in zip(steps, ends, strict=True)]
        marks = np.zeros((4, ends[-1]), dtype=np.int64)
        for each, span in zip(steps, spans, strict=True):
            if change := self._change(each.key):
                marks[0, span] = each.rows + (change.kind << 32)
                marks[1, span] = _code(batch, change.own)[each.rows]
                marks[2, span] = _code(each.successors, change.own)
                marks[3, span] = _code(each.successors, change.others)
            else:
                marks[1, span] = np.arange(span.start, span.stop)  # like no other
        places = StateIndex(len(marks)).number(marks).astype(np.intp)
        is_first = np.diff(np.maximum.accumulate(places), prepend=-1) > 0
        kept = [each.successors[:, is_first[span]] for each, span in zip(steps, spans, strict=True)]
        return np.concatenate(kept, axis=1), places

    def _change(self, key: Key) -> _Change | None:
        if key[1] == TOGETHER:
            return None
        if key not in self._changes:
            written = self._commands[key[0]].branches[key[1]].updates
            self._changes[key] = self._change_of(sorted(written))
        return self._changes[key]

    def _change_of(self, written: list[str]) -> _Change | None:
        owners = {self._owners[name] for name in written if name in self._owners}
        if len(owners) != 1:
            return None
        (group, own), fields = owners.pop(), self._layout.fields
        others = tuple(name for name in written if name not in own)
        if sum(fields[name].mask.bit_length() for name in others) > _WIDEST:
            return None
        kind = self._kinds.setdefault((group, others), len(self._kinds) + 1)
        return _Change(kind, [fields[name] for name in own], [fields[name] for name in others])


def _code(states: Packed, fields: Sequence[Field]) -> NDArray[np.int64]:
    """The variables as one number for each state."""
    code = np.zeros(states.shape[1], dtype=np.int64)
    for field in fields:
        code <<= field.mask.bit_length()
        code |= states[field.word] >> field.shift & field.mask
    return code
