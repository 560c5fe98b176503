"""One state for each class of a symmetry: that in which the instances of every group are sorted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Mask
from sysml2ram.statespace.layout import Fields, Layout, Packed

Instances: TypeAlias = Sequence[Sequence[str]]  # the variables of each instance of a group

_AT_ONCE = 2**16  # values, which stay in the processor's cache


class Canonicaliser:
    """Sorts the groups, of which the inner ones must come first."""

    def __init__(self, groups: Sequence[Instances], layout: Layout) -> None:
        levels: dict[str, int] = {}  # by variable: how many groups around it are sorted so far
        alike: dict[tuple[int, int, tuple[int, ...]], list[Instances]] = {}
        for group in groups:
            names = [name for own in group for name in own]
            level = max(levels.get(name, 0) for name in names)
            levels |= dict.fromkeys(names, level + 1)
            widths = tuple(layout.fields[name].mask.bit_length() for name in group[0])
            alike.setdefault((level, len(group), widths), []).append(group)
        self.stages = [Stage(alike[key], layout) for key in sorted(alike)]

    def sort(self, states: Packed) -> None:
        """Changes each state to the one that stands for its class."""
        for stage in self.stages:
            stage.sort(states)


class Stage:
    """Groups of one size and form that share no variable, and so can be sorted together."""

    def __init__(self, groups: Sequence[Instances], layout: Layout) -> None:
        self.names = [name for group in groups for own in group for name in own]
        self.fields = Fields(layout, self.names)
        self._shape = len(groups), len(groups[0]), len(groups[0][0])
        masks = [layout.fields[name].mask for name in groups[0][0]]
        widths = np.array([mask.bit_length() for mask in masks], dtype=np.int64)[:, None]
        self._masks = np.array(masks, dtype=np.int64)[:, None]
        self._shifts = widths.sum() - widths.cumsum(axis=0)

    def codes(self, states: Packed) -> NDArray[np.int64]:
        """Each instance's variables as one number, by group, instance and state."""
        values = self.fields.read(states).reshape(*self._shape, states.shape[1])
        if self._shape[2] == 1:
            return values[:, :, 0]
        return np.asarray(np.bitwise_or.reduce(values << self._shifts, axis=2))

    def sort(self, states: Packed) -> None:
        """Puts the instances of each group in the order of their codes."""
        step = max(_AT_ONCE // len(self.names), 64)
        for first in range(0, states.shape[1], step):
            some = states[:, first : first + step]
            codes = self.codes(some)
            if self._shape[1] == 2:
                codes = np.stack([codes.min(axis=1), codes.max(axis=1)], axis=1)
            else:
                codes.sort(axis=1)
            values = codes[:, :, None] >> self._shifts & self._masks
            self.fields.write(some, values.reshape(len(self.names), -1))

    def repeats(self, states: Packed) -> Mask:
        """By variable and state: whether its instance is the same as the one before it."""
        codes = self.codes(states)
        same = np.zeros((*self._shape, states.shape[1]), dtype=bool)
        same[:, 1:] = (codes[:, 1:] == codes[:, :-1])[:, :, None]
        return same.reshape(len(self.names), -1)
