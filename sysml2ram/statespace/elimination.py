"""Exact removal of the states that are left in zero time.

State reduction without subtraction (Grassmann, Taksar and Heyman, 1985), so a loop that is repeated
with probability 1 - 1e-12 costs no digits. Each round removes a set of states with no edge between
them, in a few sparse products.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sysml2ram.arrays import Indices, Mask, Matrix, Vector


@dataclass(frozen=True)
class _Round:
    removed: Indices  # positions among the states that were left before the round
    kept: Indices
    stays: Vector  # expected visits to a removed state for each arrival
    inward: Matrix  # kept to removed
    onward: Matrix  # removed to kept, once it is left
    out: Matrix  # removed to tangible, once it is left


class Elimination:
    """Every vanishing state must be able to reach a tangible one."""

    def __init__(self, among: Matrix, out: Matrix) -> None:
        """The probabilities of one step: to vanishing states, and to tangible ones."""
        self._rounds: list[_Round] = []
        self._tangible = out.shape[1]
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

    def outcomes(self) -> Matrix:
        """From each vanishing state, the probability of each tangible one to come next."""
        ends: Matrix = sparse.csr_array((0, self._tangible))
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


def _without_diagonal(matrix: Matrix) -> Matrix:
    entries = matrix.tocoo()
    off = entries.row != entries.col
    return sparse.csr_array((entries.data[off], (entries.row[off], entries.col[off])), matrix.shape)


def _independent(among: Matrix, order: np.random.Generator) -> Mask:
    """States with no edge between them, those that cause least fill first (Luby, 1986)."""
    entries, size = among.tocoo(), among.shape[0]
    fill = np.bincount(entries.row, minlength=size) * np.bincount(entries.col, minlength=size)
    rank = np.empty(size, dtype=np.intp)
    rank[np.lexsort((order.random(size), fill))] = np.arange(size)
    chosen = np.ones(size, dtype=bool)
    chosen[np.where(rank[entries.row] > rank[entries.col], entries.row, entries.col)] = False
    return chosen
