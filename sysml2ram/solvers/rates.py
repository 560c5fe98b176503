"""Operations on a sparse matrix of rates."""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from sysml2ram.arrays import Indices, Mask, SparseMatrix, Vector

Rates: TypeAlias = SparseMatrix


def exit_rates(rates: Rates) -> Vector:
    return np.asarray(rates @ np.ones(rates.shape[1]))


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
    first, last, kind = np.flatnonzero(entering), np.flatnonzero(leaving), rates.indices.dtype
    places = np.concatenate([0 * first, rates.indptr[last]])
    data = np.insert(rates.data, places, np.concatenate([entering[first], leaving[last]]))
    columns = np.insert(rates.indices, places, np.concatenate([first, 0 * last - 1]))
    columns += 1
    ends = np.cumsum(np.concatenate([[0, len(first)], np.diff(rates.indptr) + (leaving != 0)]))
    return csr_array((data, columns, ends.astype(kind)), shape=(len(leaving) + 1,) * 2)
