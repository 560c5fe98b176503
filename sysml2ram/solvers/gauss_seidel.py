"""Gauss-Seidel sweeps and direct solves for `x * exits - x @ rates = source`."""

from typing import Literal

import numpy as np
from scipy.sparse import diags_array, tril, triu
from scipy.sparse.linalg import SuperLU, splu

from sysml2ram import processor
from sysml2ram.arrays import Vector
from sysml2ram.solvers import kernels
from sysml2ram.solvers.accuracy import UnconvergedError
from sysml2ram.solvers.rates import Rates


class GaussSeidel:
    """Symmetric sweeps. With a non-negative source and start they subtract nothing."""

    def __init__(self, rates: Rates, exits: Vector, compiled: bool = False) -> None:
        self._exits = exits
        self.compiled = compiled or rates.nnz >= processor.COMPILED_FROM
        if self.compiled:
            rows = kernels.rows_of(rates)
            self._inflows = processor.side_by_side(
                lambda: kernels.inflows(rows, True),
                lambda: kernels.inflows(rows, False),
                worthwhile=rates.nnz >= processor.COMPILED_FROM,
            )
            return
        onward, back = triu(rates, format="csr"), tril(rates, format="csr")
        self._onward, self._back = onward.T, back.T
        self._forward = factorised(onward, exits, "NATURAL")
        self._backward = factorised(back, exits, "NATURAL")

    def sweep(self, values: Vector, source: Vector | None = None, times: int = 1) -> Vector:
        if self.compiled:
            values, given = values.copy(), np.zeros(0) if source is None else source
            kernels.sweep(*self._inflows, self._exits, given, values, times)
            return values
        inflow = 0.0 if source is None else source
        for _ in range(times):
            values = self._forward.solve(inflow + np.asarray(self._back @ values))
            values = self._backward.solve(inflow + np.asarray(self._onward @ values))
        return values


def factorised(
    rates: Rates, exits: Vector, ordering: Literal["NATURAL", "COLAMD"] = "COLAMD"
) -> "SuperLU[np.float64]":
    """LU factors with the pivots on the diagonal, so that a triangular matrix gains no entries."""
    matrix = (diags_array(exits, format="csr") - rates).T.tocsc()
    try:
        return splu(matrix, ordering, diag_pivot_thresh=0.0, relax=1, panel_size=1)
    except RuntimeError as error:
        raise UnconvergedError("a sparse factorisation lost a pivot to rounding") from error
