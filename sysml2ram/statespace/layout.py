"""States as bit-packed words: a state is one column of an array with a row per word."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Expr, Literal
from sysml2ram.model.network import Variable

Packed: TypeAlias = NDArray[np.int64]

_BITS = 63  # the sign bit stays clear
_NARROW = 32  # states; for more, `reduceat` is slower than a loop over the words


@dataclass(frozen=True, slots=True)
class Field:
    variable: Variable
    word: int
    shift: int
    mask: int
    low: int
    high: int


class Layout:
    """Where each variable lies in a state. The variables' constants must be fixed."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.fields: dict[str, Field] = {}
        used = [0]
        for variable in variables:
            low, high = _integer(variable.low), _integer(variable.high)
            width = (high - low).bit_length()
            word = next((i for i, taken in enumerate(used) if taken + width <= _BITS), len(used))
            if word == len(used):
                used.append(0)
            self.fields[variable.name] = Field(variable, word, used[word], 2**width - 1, low, high)
            used[word] += width
        self.words = len(used)
        self.capacity = math.prod(field.high - field.low + 1 for field in self.fields.values())

    def initial(self) -> Packed:
        state = np.zeros((self.words, 1), dtype=np.int64)
        for name, field in self.fields.items():
            self.set(state, name, _integer(field.variable.initial))
        return state

    def read(self, states: Packed, name: str) -> Column:
        field = self.fields[name]
        bits: Column = (states[field.word] >> field.shift) & field.mask
        if field.variable.boolean:
            return bits.astype(bool)
        return bits + field.low if field.low else bits

    def fits(self, name: str, values: Column) -> Column:
        field = self.fields[name]
        fits = (values >= field.low) & (values <= field.high)
        return np.asarray(fits & (values == np.floor(values)) if values.dtype.kind == "f" else fits)

    def write(self, states: Packed, name: str, values: Column) -> None:
        """Sets the variable in each state. The values must be whole and in range."""
        field = self.fields[name]
        word = states[field.word]
        word &= ~(field.mask << field.shift)
        word |= (values.astype(np.int64) - field.low) << field.shift

    def set(self, states: Packed, name: str, value: int) -> None:
        """Gives the variable one value, which must be in range, in all the states."""
        field = self.fields[name]
        word = states[field.word]
        word &= ~(field.mask << field.shift)
        word |= (value - field.low) << field.shift

    def frame(self, states: Packed) -> Frame:
        return Frame(states.shape[1], lambda name: self.read(states, name))


class Fields:
    """Many variables at once, as a row for each and a column for each state.

    A value here is the distance from the variable's lower bound.
    """

    def __init__(self, layout: Layout, names: Sequence[str]) -> None:
        fields = [layout.fields[name] for name in names]
        table = np.array([(f.word, f.shift, f.mask, f.low) for f in fields], dtype=np.int64)
        words, self._shifts, self._masks, self.lows = table.reshape(-1, 4).T[:, :, None]
        self._words = words[:, 0]
        self._order = np.argsort(self._words, kind="stable")
        self._used, self._firsts = np.unique(self._words[self._order], return_index=True)
        self.bits = np.zeros((layout.words, 1), dtype=np.int64)  # those that they take in a state
        np.bitwise_or.at(self.bits, self._words, self._masks << self._shifts)

    def read(self, states: Packed) -> NDArray[np.int64]:
        values: NDArray[np.int64] = states[self._words]
        values >>= self._shifts
        values &= self._masks
        return values

    def write(self, states: Packed, values: NDArray[np.int64]) -> None:
        states &= ~self.bits
        placed = (values << self._shifts)[self._order]
        if states.shape[1] < _NARROW:
            states[self._used] |= np.bitwise_or.reduceat(placed, self._firsts)
        else:
            for word, own in zip(self._used, np.split(placed, self._firsts[1:]), strict=True):
                states[word] |= np.bitwise_or.reduce(own)


def _integer(expression: Expr) -> int:
    assert isinstance(expression, Literal)
    return int(expression.value)
