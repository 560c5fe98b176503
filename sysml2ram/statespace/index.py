"""Numbers states in the order of their discovery."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sysml2ram import processor
from sysml2ram.arrays import Indices
from sysml2ram.statespace.layout import Packed

_FREE = -1
_FEW, _MOST_LISTED = 64, 2**16  # states at a time and in all, for which a dictionary is quicker
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class StateIndex:
    """A hash table with linear probing (Knuth, TAOCP 6.4) that takes whole arrays at a time."""

    def __init__(self, words: int) -> None:
        self.size = self._asked = 0
        self._states = np.zeros((words, 512), dtype=np.int64)
        self._table = np.full(1024, _FREE, dtype=np.int32)
        self._listed: dict[bytes, int] | None = {}  # in place of the table, while that pays

    @property
    def states(self) -> Packed:
        return self._states[:, : self.size]

    def number(self, states: Packed) -> NDArray[np.int32]:
        """The number of each state. Those not met before get the next ones."""
        count = states.shape[1]
        if self._listed is not None:
            if count <= _FEW and self.size < _MOST_LISTED:
                return self._number_few(states, self._listed)
            known, self.size, self._listed = self.states.copy(), 0, None
            self.number(known)
        self._reserve(self.size + count)
        self._asked += count
        if processor.is_large(self._asked):
            numbers, wanted = np.empty(count, dtype=np.int32), np.ascontiguousarray(states)
            slots = self._home(states)
            self.size = _number(self._table, self._states, self.size, wanted, slots, numbers)
            return numbers
        # Every state is first listed as if it were new; those that win a slot are.
        listed = np.arange(self.size, self.size + count, dtype=np.int32)
        self._states[:, self.size : self.size + count] = states
        slots = self._settle(states, listed)
        new = np.flatnonzero(self._table[slots] == listed)
        self._states[:, self.size : self.size + len(new)] = states[:, new]
        self._table[slots[new]] = listed[: len(new)]
        self.size += len(new)
        return self._table[slots]

    def _number_few(self, states: Packed, listed: dict[bytes, int]) -> NDArray[np.int32]:
        self._make_room(self.size + states.shape[1])
        numbers = np.array(
            [listed.setdefault(state.tobytes(), len(listed)) for state in states.T], dtype=np.int32
        )
        self._states[:, numbers], self.size = states, len(listed)
        return numbers

    def _settle(self, states: Packed, numbers: NDArray[np.int32]) -> Indices:
        """The slot of each state; a state that has none claims a free one for its number."""
        table, slots = self._table, self._home(states)
        rows, probe = np.arange(len(slots)), slots
        while len(rows):
            free = np.flatnonzero(table[probe] == _FREE)[::-1]  # reversed, so that the first wins
            table[probe[free]] = numbers[rows[free]]
            held = table[probe]
            differs = np.zeros(len(rows), dtype=bool)
            for stored, wanted in zip(self._states, states, strict=True):
                differs |= stored[held] != wanted
            rows, states = rows[differs], states[:, differs]
            probe = slots[rows] = (probe[differs] + 1) & (len(table) - 1)
        return slots

    def _home(self, states: Packed) -> Indices:
        mixed = np.zeros(states.shape[1], dtype=np.uint64)
        for word in states:
            mixed ^= word.view(np.uint64)
            mixed *= _GOLDEN
            mixed ^= mixed >> np.uint64(32)
        mixed *= _GOLDEN
        return (mixed >> np.uint64(65 - len(self._table).bit_length())).astype(np.intp)

    def _make_room(self, size: int) -> None:
        if size > self._states.shape[1]:
            grown = np.zeros((len(self._states), size + size // 2), dtype=np.int64)
            grown[:, : self.size] = self.states
            self._states = grown

    def _reserve(self, size: int) -> None:
        self._make_room(size)
        if 2 * size > len(self._table):
            self._table = np.full(2 ** (3 * size).bit_length(), _FREE, dtype=np.int32)
            known, self.size = self.states.copy(), 0
            self.number(known)


@processor.compiled
def _number(
    table: NDArray[np.int32],
    stored: Packed,
    size: int,
    states: Packed,
    homes: Indices,
    numbers: NDArray[np.int32],
) -> int:
    """The new size, after doing as `StateIndex.number` does, a state at a time."""
    for column in range(len(homes)):
        slot, found = homes[column], False
        while not found:
            if table[slot] == _FREE:
                for word in range(len(states)):
                    stored[word, size] = states[word, column]
                table[slot], size = size, size + 1
            numbers[column], found = table[slot], True
            for word in range(len(states)):
                found &= stored[word, table[slot]] == states[word, column]
            slot = (slot + 1) & (len(table) - 1)
    return size
