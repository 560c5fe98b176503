"""Gauss-Seidel sweeps and direct solves for `x * exits - x @ rates = source`."""

from typing import Literal

import numpy as np
from scipy.sparse import diags_array, tril, triu
from scipy.sparse.linalg import SuperLU, splu

from sysml2ram.solvers.accuracy import UnconvergedError
from sysml2ram.solvers.arrays import Rates, Vector, by_target

COMPILED_FROM = 200_000  # transitions; below, loading the compiler costs more than it saves


class GaussSeidel:
    """Symmetric sweeps. With a non-negative source and start they subtract nothing."""

    def __init__(self, rates: Rates, exits: Vector, compiled: bool = False) -> None:
        self._exits, self._inflow = exits, None
        self.compiled = compiled or rates.nnz >= COMPILED_FROM
        if self.compiled:
            self._inflow = by_target(rates)
            return
        onward, back = triu(rates, format="csr"), tril(rates, format="csr")
        self._onward, self._back = onward.T, back.T
        self._forward = factorised(onward, exits, "NATURAL")
        self._backward = factorised(back, exits, "NATURAL")

    def sweep(self, values: Vector, source: Vector | float = 0.0) -> Vector:
        if self._inflow:
            from sysml2ram.solvers import kernels

            values = values.copy()
            kernels.sweep(*self._inflow, self._exits, source + np.zeros(len(values)), values)
            return values
        values = self._forward.solve(source + np.asarray(self._back @ values))
        return self._backward.solve(source + np.asarray(self._onward @ values))


def factorised(
    rates: Rates, exits: Vector, ordering: Literal["NATURAL", "COLAMD"] = "COLAMD"
) -> "SuperLU[np.float64]":
    """LU factors with the pivots on the diagonal, so that a triangular matrix gains no entries."""
    matrix = (diags_array(exits, format="csr") - rates).T.tocsc()
    try:
        return splu(matrix, ordering, diag_pivot_thresh=0.0, relax=1, panel_size=1)
    except RuntimeError as error:
        raise UnconvergedError("a sparse factorisation lost a pivot to rounding") from error
