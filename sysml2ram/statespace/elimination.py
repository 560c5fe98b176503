"""Exact removal of the states that are left in zero time.

State reduction without subtraction (Grassmann, Taksar and Heyman, 1985), so a loop that is repeated
with probability 1 - 1e-12 costs no digits. Each round removes a set of states with no edge between
them, in a few sparse products. A small problem has dense matrices, which cost less to set up.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from sysml2ram.arrays import Indices, Mask, SparseMatrix, Vector
from sysml2ram.statespace.matrices import from_dense

_DENSE_STATES, _DENSE_ENTRIES = 48, 2**14  # the most of each for which dense matrices are used

_Block: TypeAlias = Any  # a sparse or a dense matrix


@dataclass(frozen=True)
class _Round:
    removed: Indices  # positions among the states that were left before the round
    kept: Indices
    stays: Vector  # expected visits to a removed state for each arrival
    inward: _Block  # kept to removed
    onward: _Block  # removed to kept, once it is left
    out: _Block  # removed to tangible, once it is left


class Elimination:
    """The vanishing states, removed. Every one of them must be able to reach a tangible state.

    `among` and `out` are the probabilities of one step: to vanishing states, and to tangible ones.
    """

    def __init__(self, among: SparseMatrix, out: SparseMatrix) -> None:
        self._rounds: list[_Round] = []
        self._tangible = out.shape[1]
        self._dense = out.shape[0] <= _DENSE_STATES and math.prod(out.shape) <= _DENSE_ENTRIES
        if self._dense:
            self._remove_in_turn(among.toarray(), out.toarray())
        else:
            self._remove_in_sets(among, out)

    def _remove_in_turn(self, among: _Block, out: _Block) -> None:
        for size in range(len(among), 0, -1):
            onward, leaving = among[-1:, :-1], out[-1:]
            stays = 1 / (onward.sum(axis=1) + leaving.sum(axis=1))
            removed, kept = np.array([size - 1]), np.arange(size - 1)
            step = _Round(removed, kept, stays, among[:-1, -1:], stays * onward, stays * leaving)
            self._rounds.append(step)
            among = among[:-1, :-1] + step.inward * step.onward
            out = out[:-1] + step.inward * step.out

    def _remove_in_sets(self, among: SparseMatrix, out: SparseMatrix) -> None:
        order = np.random.default_rng(0)
        while among.shape[0]:
            among = _without_diagonal(among)
            chosen = _independent(among, order)
            removed, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            onward, leaving = among[removed][:, kept], out[removed]
            stays = 1 / (onward.sum(axis=1) + leaving.sum(axis=1))
            scale = sparse.diags_array(stays, format="csr")
            rest = among[kept]
            step = _Round(removed, kept, stays, rest[:, removed], scale @ onward, scale @ leaving)
            self._rounds.append(step)
            among = rest[:, kept] + step.inward @ step.onward
            out = out[kept] + step.inward @ step.out

    def outcomes(self) -> SparseMatrix:
        """From each vanishing state, the probability of each tangible one to come next."""
        if self._dense:
            rows = np.zeros((0, self._tangible))
            for step in reversed(self._rounds):
                rows = np.concatenate([rows, step.out + step.onward @ rows])
            return from_dense(rows)
        ends: SparseMatrix = sparse.csr_array((0, self._tangible))
        for step in reversed(self._rounds):
            stacked = sparse.vstack([step.out + step.onward @ ends, ends], format="csr")
            ends = stacked[np.argsort(np.concatenate([step.removed, step.kept]))]
        return ends

    def visits(self, arrivals: Vector) -> Vector:
        """How often each vanishing state is passed, given the arrivals from outside."""
        entering = []
        for step in self._rounds:
            entering.append(arrivals[step.removed])
            arrivals = arrivals[step.kept] + step.onward.T @ entering[-1]
        visits = arrivals
        for step, direct in zip(reversed(self._rounds), reversed(entering), strict=True):
            visits = _merged(step, (direct + step.inward.T @ visits) * step.stays, visits)
        return visits

    def accrued(self, per_visit: Vector) -> Vector:
        """What is earned from each vanishing state until time next passes."""
        own = []
        for step in self._rounds:
            own.append(per_visit[step.removed] * step.stays)
            per_visit = per_visit[step.kept] + step.inward @ own[-1]
        ahead = per_visit
        for step, earned in zip(reversed(self._rounds), reversed(own), strict=True):
            ahead = _merged(step, earned + step.onward @ ahead, ahead)
        return ahead


def _merged(step: _Round, of_removed: Vector, of_kept: Vector) -> Vector:
    whole = np.empty(len(of_removed) + len(of_kept))
    whole[step.removed], whole[step.kept] = of_removed, of_kept
    return whole


def _without_diagonal(matrix: SparseMatrix) -> SparseMatrix:
    entries = matrix.tocoo()
    off = entries.row != entries.col
    return sparse.csr_array((entries.data[off], (entries.row[off], entries.col[off])), matrix.shape)


def _independent(among: SparseMatrix, order: np.random.Generator) -> Mask:
    """States with no edge between them, those that cause least fill first (Luby, 1986)."""
    entries, size = among.tocoo(), among.shape[0]
    fill = np.bincount(entries.row, minlength=size) * np.bincount(entries.col, minlength=size)
    rank = np.empty(size, dtype=np.intp)
    rank[np.lexsort((order.random(size), fill))] = np.arange(size)
    chosen = np.ones(size, dtype=bool)
    chosen[np.where(rank[entries.row] > rank[entries.col], entries.row, entries.col)] = False
    return chosen
