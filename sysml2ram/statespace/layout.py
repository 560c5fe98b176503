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


@dataclass(frozen=True, slots=True)
class Field:
    variable: Variable
    word: int
    shift: int
    mask: int
    low: int
    high: int


class Layout:
    def __init__(self, variables: Sequence[Variable]) -> None:
        """The variables' constants must be fixed."""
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
            self.write(state, name, np.asarray(_integer(field.variable.initial)))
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
        """The values must be whole and in range."""
        field = self.fields[name]
        word = states[field.word]
        word &= ~(field.mask << field.shift)
        word |= (values.astype(np.int64) - field.low) << field.shift

    def frame(self, states: Packed) -> Frame:
        return Frame(states.shape[1], lambda name: self.read(states, name))


def _integer(expression: Expr) -> int:
    assert isinstance(expression, Literal)
    return int(expression.value)
