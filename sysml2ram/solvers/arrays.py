"""Names for the arrays that the solvers exchange."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Rates: TypeAlias = "csr_array[np.float64, tuple[int, int]]"


def exit_rates(rates: Rates) -> Vector:
    return np.asarray(rates @ np.ones(rates.shape[1]))


def by_target(rates: Rates) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Vector]:
    """The arrays of the transposed matrix, as `kernels` takes them."""
    into = rates.tocsc()
    return into.indptr.astype(np.uint32), into.indices.astype(np.uint32), into.data


def sources(rates: Rates) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr))


def restricted(rates: Rates, states: Mask) -> Rates:
    """The transitions among `states`."""
    return rates if states.all() else rates[states][:, states]


def without_loops(rates: Rates) -> Rates:
    """Drop the diagonal, in place: a step from a state to itself changes nothing."""
    rates.data[sources(rates) == rates.indices] = 0.0
    rates.eliminate_zeros()
    return rates


def bordered(rates: Rates, leaving: Vector, entering: Vector) -> Rates:
    """Add a state 0 that the others reach at the rates `leaving`, and leave it for `entering`."""
    first = np.flatnonzero(entering)
    row_starts = np.concatenate([[0], rates.indptr + len(first)])
    data = np.concatenate([entering[first], rates.data])
    columns = np.concatenate([first, rates.indices]) + 1
    shape = (len(leaving) + 1, len(leaving) + 1)
    last = np.flatnonzero(leaving)
    back = csr_array((leaving[last], (last + 1, np.zeros_like(last))), shape=shape)
    return csr_array((data, columns, row_starts), shape=shape) + back
