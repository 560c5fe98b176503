"""Runs a cycle of improvements on a distribution to its fixed point, and tells how sure that is."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.processor import side_by_side
from sysml2ram.solvers.accuracy import NEGLIGIBLE, UnconvergedError

Cycle: TypeAlias = Callable[[Vector], Vector]

FLOOR = 1e-300
_LARGE = 100_000  # states
_SETTLED, _SETTLED_IF_LARGE = 2e-13, 1e-11  # the largest relative change in a cycle
_ROUGH = 1.0
_AGREED = 1e-9
_MEMORY, _MOST_REMEMBERED = 10, 2 * 10**7  # cycles, and numbers


def settle(
    cycle: Cycle, values: Vector, cycles: int, patience: int | None = None
) -> tuple[Vector, Vector | None]:
    """The distribution, and its errors if it has converged in so many cycles.

    An iteration that has stalled looks converged. So once the orders of magnitude are right, a copy
    is disturbed at random and runs too. Both must come to the same values, and how close they come
    is the estimate of the error. `patience` limits the cycles before that.
    """
    size = len(values)
    settled = _SETTLED_IF_LARGE if size > _LARGE else _SETTLED
    values, change = _accelerated(cycle, values, patience or cycles, _ROUGH)
    if change > _ROUGH:
        return values, None
    first, second = side_by_side(
        lambda: _accelerated(cycle, values, cycles, settled),
        lambda: _accelerated(cycle, _disturbed(values), cycles, settled),
        worthwhile=size > _LARGE,
    )
    (values, change), (again, _) = first, second
    distance = float(np.max(np.abs(again - values) / (values + NEGLIGIBLE)))
    if change > settled or distance > _AGREED:
        return values, None
    return values, values * 30 * (distance + settled) + 1e10 * FLOOR


def _disturbed(values: Vector) -> Vector:
    """The slope keeps the noise from averaging out in a group of states."""
    noise = np.random.default_rng(0).uniform(-1, 1, len(values)) + np.linspace(-1, 1, len(values))
    return normalised(values * (1 + noise / 4))


def normalised(values: Vector) -> Vector:
    """The values, scaled in place to sum to 1."""
    total = float(values.sum())
    if not 0 < total < np.inf:
        raise UnconvergedError("an iteration left the range of floating point")
    values /= total
    return np.maximum(values, FLOOR, out=values)


def _accelerated(cycle: Cycle, values: Vector, cycles: int, aim: float) -> tuple[Vector, float]:
    """Anderson's mixing of the last few cycles, on logarithms so that all stays positive.

    Also gives the largest relative change in the last cycle.
    """
    history, largest = _History(len(values)), np.inf
    for _ in range(cycles):
        improved = cycle(values)
        change = improved + NEGLIGIBLE
        change /= values + NEGLIGIBLE
        np.log(change, out=change)
        previous, largest = largest, float(max(change.max(), -change.min()))
        if largest <= aim:
            return improved, largest
        if largest > 1:  # too far away for a linear model; a half step ends a see-saw
            history = _History(len(values))
            values = improved if largest < 0.9 * previous else np.sqrt(values) * np.sqrt(improved)
        else:
            values = history.mixed(improved, change)
    return values, largest


class _History:
    """How the last few results differed, and how their changes did (Walker and Ni, 2011)."""

    def __init__(self, size: int) -> None:
        length = min(_MEMORY, max(1, _MOST_REMEMBERED // size))
        self._moves, self._turns = np.empty((2, length, size))  # unused rows take no memory
        self._gram, self._count = np.zeros((length, length)), 0
        self._last: tuple[Vector, Vector] | None = None

    def mixed(self, improved: Vector, change: Vector) -> Vector:
        last, self._last = self._last, (improved, change)
        if last is None:
            return improved
        row, used = self._count % len(self._gram), min(self._count + 1, len(self._gram))
        self._count += 1
        np.log(np.divide(improved, last[0], out=self._moves[row]), out=self._moves[row])
        np.subtract(change, last[1], out=self._turns[row])
        # Not by BLAS, whose threads would take the core of the other run.
        turns = self._turns[:used]
        self._gram[row, :used] = self._gram[:used, row] = np.einsum("ij,j", turns, turns[row])
        gram = self._gram[:used, :used]
        norms = np.sqrt(np.diag(gram)) + FLOOR**0.5
        aim = -np.einsum("ij,j", turns, change) / norms
        mix = np.linalg.lstsq(gram / np.outer(norms, norms), aim)[0]
        step = np.einsum("i,ij", mix / norms, self._moves[:used])
        np.exp(np.clip(step, -1, 1, out=step), out=step)
        return normalised(np.multiply(step, improved, out=step))
