"""Lists of edges become sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sysml2ram import processor
from sysml2ram.arrays import SparseMatrix, Vector
from sysml2ram.statespace.graph import Numbers

Triplet: TypeAlias = tuple[Numbers, Numbers, Vector]  # sources, targets and weights

_SMALL = 2**12  # entries, up to which a dense matrix is the quickest way to a sparse one


def matrix(parts: Sequence[Triplet], position: Numbers, shape: tuple[int, int]) -> SparseMatrix:
    """The matrix of the edges, where parallel ones add up. `position` gives rows and columns."""
    count = sum(len(sources) for sources, _, _ in parts)
    if not count:
        return _compressed(np.zeros(0), np.zeros(0, dtype=np.int32), np.zeros(shape[0] + 1), shape)
    real = not any(np.iscomplexobj(weights) for _, _, weights in parts)
    if not (processor.is_large(count) and count < 2**31 and real):
        sources, targets, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        if shape[0] * shape[1] <= _SMALL:
            dense = np.zeros(shape, dtype=weights.dtype)
            np.add.at(dense, (position[sources], position[targets]), weights)
            return from_dense(dense)
        return sparse.csr_array((weights, (position[sources], position[targets])), shape)
    # A counting sort straight into the result takes a third of the memory.
    ends = np.zeros(shape[0] + 2, dtype=np.int32)
    for sources, _, _ in parts:
        _count(sources, position, ends)
    np.cumsum(ends, out=ends)
    columns, entries = np.empty(count, dtype=np.int32), np.empty(count)
    for sources, targets, weights in parts:
        _place(sources, targets, np.array(weights), position, ends, columns, entries)
    whole: SparseMatrix = sparse.csr_array((entries, columns, ends[:-1]), shape)
    whole.sum_duplicates()
    return whole


def from_dense(dense: Vector) -> SparseMatrix:
    """The sparse matrix, in a third of the time that SciPy takes for a small one."""
    rows, columns = dense.nonzero()
    starts = rows.searchsorted(np.arange(len(dense) + 1))
    return _compressed(dense[rows, columns], columns, starts, dense.shape)


def _compressed(
    entries: Vector, columns: NDArray[Any], starts: NDArray[Any], shape: tuple[int, ...]
) -> SparseMatrix:
    arrays = entries, columns.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(arrays, (shape[0], shape[1]))


@processor.compiled
def _count(sources: Numbers, position: Numbers, ends: Numbers) -> None:
    for source in sources:
        ends[position[source] + 2] += 1


@processor.compiled
def _place(
    sources: Numbers,
    targets: Numbers,
    weights: Vector,
    position: Numbers,
    ends: Numbers,
    columns: Numbers,
    entries: Vector,
) -> None:
    for edge in range(len(sources)):
        row = position[sources[edge]] + 1
        columns[ends[row]], entries[ends[row]] = position[targets[edge]], weights[edge]
        ends[row] += 1
