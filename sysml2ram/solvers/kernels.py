"""The hot loops of the solvers. Matrices come as the three arrays of CSR."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.processor import compiled
from sysml2ram.solvers.rates import Rates

Positions: TypeAlias = NDArray[np.uint32]  # unsigned, which spares the test for negative indices
Rows: TypeAlias = tuple[Positions, Positions, Vector]

_FLUSH = 1e-305  # arithmetic on subnormal numbers is a hundred times slower


def rows_of(rates: Rates) -> Rows:
    starts, columns = (
        each.astype(np.int32, copy=False).view(np.uint32) for each in (rates.indptr, rates.indices)
    )
    return starts, columns, rates.data


@compiled
def inflows(rows: Rows, onward: bool) -> Rows:
    """A row for each target, with its transitions from earlier states, or else from later ones."""
    starts, targets, rates = rows
    size = len(starts) - 1
    ends = np.zeros(size + 2, dtype=np.uint32)
    for state in range(size):
        for entry in range(starts[state], starts[state + 1]):
            if (targets[entry] > state) == onward:
                ends[targets[entry] + 2] += 1
    for state in range(size + 1):
        ends[state + 1] += ends[state]
    origins, amounts = np.empty(ends[-1], dtype=np.uint32), np.empty(ends[-1])
    for state in range(size):
        for entry in range(starts[state], starts[state + 1]):
            if (targets[entry] > state) == onward:
                place = ends[targets[entry] + 1]
                origins[place], amounts[place] = state, rates[entry]
                ends[targets[entry] + 1] += 1
    return ends[:-1], origins, amounts


@compiled
def sweep(
    onward: Rows, back: Rows, exits: Vector, source: Vector, values: Vector, times: int
) -> None:
    """Symmetric Gauss-Seidel sweeps, in place. An empty source is zero.

    Each half of a sweep keeps its inflows for the next, so it reads only half of the matrix
    (Conrad and Wallach, 1977).
    """
    size, kept = len(values), np.empty(len(values))
    for half in range(2 * times + 1):
        starts, origins, rates = onward if half % 2 else back
        for turn in range(size):
            state = np.uint64(turn if half % 2 else size - 1 - turn)
            inflow = source[state] if half % 2 and len(source) else 0.0
            for entry in range(starts[state], starts[state + np.uint64(1)]):
                inflow += rates[entry] * values[origins[entry]]
            if half:
                values[state] = (inflow + kept[state]) / exits[state]
            kept[state] = inflow


@compiled
def jump(
    into: Rows,
    pair: tuple[Vector, Vector],
    weights: Matrix,
    sums: tuple[Vector, Vector],
    first: int,
    last: int,
) -> None:
    """For each row of weights: add the first of the pair to two weighted sums, write it after one
    more jump to the second, and swap them. Only these states are touched."""
    (starts, origins, chances), (values, following), (point, spent) = into, pair, sums
    for now, later in weights:
        for state in range(np.uint64(first), np.uint64(last)):
            inflow = 0.0
            for entry in range(starts[state], starts[state + np.uint64(1)]):
                inflow += chances[entry] * values[origins[entry]]
            following[state] = inflow if inflow > _FLUSH else 0.0
            if now * values[state] > _FLUSH:
                point[state] += now * values[state]
            spent[state] += later * values[state]
        values, following = following, values


@compiled
def spread_back(rows: Rows, marked: Mask, passes: int) -> None:
    """Mark states that lead to a marked one, in passes up and down. Some may be missed."""
    (starts, targets, _), size = rows, len(marked)
    for done in range(passes):
        before = marked.sum()
        for turn in range(size):
            state = size - 1 - turn if done % 2 else turn
            if not marked[state]:
                for entry in range(starts[state], starts[state + 1]):
                    if marked[targets[entry]]:
                        marked[state] = True
                        break
        if marked.sum() in (before, size):
            return


@compiled
def reached(rows: Rows, start: Mask, barred: Mask) -> Mask:
    """Breadth-first search, which never enters a barred state."""
    (starts, targets, _), seen = rows, start | barred
    queue, seeds = np.empty(len(start), dtype=np.uint32), np.flatnonzero(start & ~barred)
    queue[: len(seeds)], done, count = seeds, 0, len(seeds)
    while done < count < len(start):
        for entry in range(starts[queue[done]], starts[queue[done] + 1]):
            if not seen[targets[entry]]:
                seen[targets[entry]], queue[count] = True, targets[entry]
                count += 1
        done += 1
    return seen & ~barred
