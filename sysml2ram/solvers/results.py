"""What the solvers return. Every result names its method and estimates its error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sysml2ram.arrays import Mask, Matrix, Vector

EXACT = "graph analysis"


def methods_of(*methods: str) -> str:
    """The methods that went into a result, each named once."""
    names = (name for each in dict.fromkeys(methods) for name in each.split(", ") if name != EXACT)
    return ", ".join(dict.fromkeys(names)) or EXACT


@dataclass(frozen=True, slots=True)
class Solution:
    """A value and its absolute error per state. The error of `r @ values` is `r @ errors`."""

    values: Vector
    errors: Vector
    method: str

    def __add__(self, other: Solution) -> Solution:
        method = methods_of(self.method, other.method)
        return Solution(self.values + other.values, self.errors + other.errors, method)

    def with_added_error(self, error: float) -> Solution:
        """This solution with a further relative error."""
        return (
            Solution(self.values, self.errors + error * self.values, self.method) if error else self
        )

    def embedded(self, states: Mask) -> Solution:
        """This solution for `states` as one for the whole chain, exactly zero elsewhere."""
        if len(self.values) == len(states):
            return self
        values, errors = np.zeros((2, len(states)))
        values[states], errors[states] = self.values, self.errors
        return Solution(values, errors, self.method)


@dataclass(frozen=True, slots=True)
class Passage:
    """Whether a target is reached in a given time. `error` is relative, and holds for both."""

    reached: float
    not_reached: float
    error: float
    method: str


@dataclass(frozen=True, slots=True)
class Curve:
    """Points and quantiles of a passage time's distribution, with their largest relative error."""

    probabilities: Vector
    quantiles: Vector
    error: float
    method: str


@dataclass(frozen=True, slots=True)
class Values:
    """A row for each state and a column for each quantity, with their largest relative error."""

    values: Matrix
    error: float
    method: str


@dataclass(frozen=True, slots=True)
class Samples:
    """Values and their absolute errors, with a row for each quantity and a column for each time."""

    values: Matrix
    errors: Matrix
    method: str
