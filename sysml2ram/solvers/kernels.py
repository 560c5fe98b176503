"""The hot loops, compiled by Numba. Only large chains import this, since that takes half a second.

Matrices come as the three arrays of CSR with a row for each target, so a loop gathers its inflow.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from sysml2ram.solvers.arrays import Vector

Positions = NDArray[np.uint32]  # unsigned, which spares the test for negative indices
_Function = TypeVar("_Function", bound=Callable[..., Any])

_FLUSH = 1e-305  # arithmetic on subnormal numbers is a hundred times slower


def _compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere to keep the compiled code
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


@_compiled
def jump(
    starts: Positions,
    origins: Positions,
    chances: Vector,
    values: Vector,
    following: Vector,
    weights: tuple[float, float],
    point: Vector,
    spent: Vector,
) -> None:
    """Add `values` to two weighted sums, and write the distribution after one more jump."""
    for state in range(len(values)):
        inflow = 0.0
        for entry in range(starts[state], starts[state + 1]):
            inflow += chances[entry] * values[origins[entry]]
        following[state] = inflow if inflow > _FLUSH else 0.0
        if weights[0] * values[state] > _FLUSH:
            point[state] += weights[0] * values[state]
        spent[state] += weights[1] * values[state]


@_compiled
def sweep(
    starts: Positions,
    origins: Positions,
    rates: Vector,
    exits: Vector,
    source: Vector,
    values: Vector,
) -> None:
    """A symmetric Gauss-Seidel sweep, in place."""
    size = len(values)
    for turn in range(2 * size):
        state = turn if turn < size else 2 * size - 1 - turn
        inflow = source[state]
        for entry in range(starts[state], starts[state + 1]):
            inflow += rates[entry] * values[origins[entry]]
        values[state] = inflow / exits[state]
