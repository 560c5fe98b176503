"""Finds the enabled commands without evaluating every guard.

Nearly every guard requires one value of one variable, its key: the vertex that a transition leaves.
A command whose key no state of a batch has is passed over, at no cost of its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Indices, Mask
from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import Apply, Expr, Literal, Symbol, operands
from sysml2ram.statespace.layout import Fields, Layout, Packed

_FEWEST_GUARDS = 32  # for which an index pays
_VALUES_PER_GUARD = 2000  # that can be looked up in the time that any guard takes to evaluate
_MANY_KEYS = 32  # on one variable, from which the states are sorted by it
_FEW_STATES = 16  # for which a loop is quicker than array operations
_NOWHERE = np.zeros(0, dtype=np.intp)


class GuardIndex:
    """The guards of a network, by their keys."""

    def __init__(self, guards: Sequence[Expr], layout: Layout) -> None:
        self.guards = guards
        keys = (_key(guard, layout, 4 * len(guards) + 64) for guard in guards)
        # By command: a variable, and the distance from its minimum.
        self.keys = {number: key for number, key in enumerate(keys) if key}
        self.layout, self._indexed = layout, len(self.keys) >= _FEWEST_GUARDS
        counts = Counter(name for name, _ in set(self.keys.values()))
        self.rows = {name: row for row, name in enumerate(sorted(counts))}
        self.sorted_by = {name for name, count in counts.items() if count >= _MANY_KEYS}
        if not self._indexed:
            return
        self._fields = Fields(layout, list(self.rows))
        # Each variable has a slot for every value up to its highest key, and one for all above.
        self._tops = np.zeros((len(self.rows), 1), dtype=np.int64)
        rows, values = np.array([(self.rows[name], value) for name, value in self.keys.values()]).T
        np.maximum.at(self._tops[:, 0], rows, values + 1)
        self._firsts = (self._tops + 1).cumsum(axis=0) - self._tops
        self._slots = np.zeros(len(guards), dtype=np.intp)  # slot 0 is for those with no key
        self._slots[list(self.keys)] = self._firsts[rows, 0] + values

    def on(self, batch: Packed, frame: Frame, ignored: Mask | None = None) -> BatchGuards:
        """The guards in a batch of states. `ignored` hides values, by key variable and state."""
        if not self._indexed or len(self.rows) * frame.size > _VALUES_PER_GUARD * len(self.guards):
            return BatchGuards(self, batch, frame, np.ones(len(self.guards), dtype=bool), None)
        values = self._fields.read(batch)
        slots = np.minimum(values, self._tops) + self._firsts
        present = np.zeros(self._firsts[-1, 0] + self._tops[-1, 0] + 1, dtype=bool)
        present[0] = present[slots if ignored is None else slots[~ignored]] = True
        return BatchGuards(self, batch, frame, present[self._slots], values)


class BatchGuards:
    """The guards of a network in one batch of states."""

    def __init__(
        self,
        index: GuardIndex,
        batch: Packed,
        frame: Frame,
        possible: Mask,
        values: NDArray[np.int64] | None,
    ) -> None:
        self.possible = possible  # by command; the others are enabled nowhere
        self._index, self._batch, self._frame, self._values = index, batch, frame, values
        self._few: dict[str, dict[int, list[int]]] = {}  # by variable and value: the rows
        self._orders: dict[str, tuple[Indices, NDArray[np.int64]]] = {}

    def rows(self, command: int, among: Mask) -> Indices:
        """The rows in which the command is enabled, in rising order."""
        guard, (name, value) = self._index.guards[command], self._index.keys.get(command, ("", 0))
        if name and self._frame.size <= _FEW_STATES:
            if not (listed := self._listed(name).get(value)):
                return _NOWHERE
            rows: Indices = np.array(listed)
        elif self._values is not None and name in self._index.sorted_by:
            order, column = self._sorted(name, self._values)
            rows = order[column.searchsorted(value) : column.searchsorted(value + 1)]
        else:
            return (self._frame(guard) & among).nonzero()[0]
        if isinstance(guard, Apply) and guard.op == "=":  # it is the key alone
            return rows[among[rows]]
        if self._frame.size <= _FEW_STATES:  # the guards share what they have in common
            return (self._frame(guard) & among).nonzero()[0]
        return rows[self._frame.select(rows)(guard) & among[rows]]

    def _listed(self, name: str) -> dict[int, list[int]]:
        """The rows, by the variable's value."""
        if name not in self._few:
            field, rows = self._index.layout.fields[name], self._few.setdefault(name, {})
            for row, word in enumerate(self._batch[field.word].tolist()):
                rows.setdefault(word >> field.shift & field.mask, []).append(row)
        return self._few[name]

    def _sorted(self, name: str, values: NDArray[np.int64]) -> tuple[Indices, NDArray[np.int64]]:
        """The rows in the order of the variable, and its values in that order."""
        if name not in self._orders:
            column = values[self._index.rows[name]]
            order = np.argsort(column, kind="stable")
            self._orders[name] = order, column[order]
        return self._orders[name]


def _key(guard: Expr, layout: Layout, highest: int) -> tuple[str, int] | None:
    """Of the values that the guard requires, that of the variable with the widest range."""
    best, widest = None, -1
    for term in operands("&", [guard]):
        match term:
            case Apply("=", (Symbol(name), Literal(int(value)))) if name in layout.fields:
                field = layout.fields[name]
                if 0 <= value - field.low <= highest and field.high - field.low > widest:
                    best, widest = (name, value - field.low), field.high - field.low
    return best
