"""One step of the shift-and-invert Arnoldi method (van den Eshof and Hochbruck, 2006)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from sysml2ram.arrays import Matrix, Vector
from sysml2ram.solvers.accuracy import UnconvergedError
from sysml2ram.solvers.rates import Rates
from sysml2ram.solvers.resolvent import Resolvent
from sysml2ram.solvers.results import Solution

METHOD = "shift-and-invert Krylov"
_ROUGHEST = 1e-6
_MOST_VECTORS = 64
_SQUARINGS = 6
_DEGREE = 8

Pair = tuple[Solution, Solution]


class Projection:
    """The chain's distributions from `initial`, best for times of 4 to 16 times `shift`."""

    def __init__(
        self,
        rates: Rates,
        initial: Vector,
        shift: float,
        floor: Vector | None = None,
        power: float = 1,
    ) -> None:
        self._shift, self._resolvent = shift, Resolvent(rates, initial, shift, floor, power)
        # Rows have a mean square of 1. Those never written take no memory.
        self._basis = np.zeros((_MOST_VECTORS + 1, len(initial)))
        self._hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
        self._norm = _root_mean_square(self._resolvent.start)
        self._basis[0] = self._resolvent.start / self._norm
        self._size, self._complete = 0, False

    def at(
        self, time: float, enough: Callable[[Pair], bool] = lambda _: False, stride: int = 1
    ) -> Pair:
        """The distribution and its integral, once they are good `enough` or have settled.

        The error is taken from the changes that the last two vectors made. A `stride` gives
        only a sample of the states, from state 0 on.
        """
        while self._size < 3 and not self._complete:
            self._extend()
        while True:
            sizes = [self._size] * 3 if self._complete else range(self._size - 2, self._size + 1)
            with np.errstate(all="ignore"):  # a stray Ritz value may overflow; the next will not
                *earlier, latest = (self._scaled(time, size, stride) for size in sizes)
                change = np.abs(latest - earlier[0]) + np.abs(latest - earlier[1])
            if change.max() < 1e100:
                # The basis mixes all states, so rounding in the largest reaches each of them.
                noise = 20 * self._resolvent.noise * (1 + np.abs(latest).max())
                units = np.outer([1.0, time], self._resolvent.scale[::stride])
                values, errors = np.maximum(latest, 0) * units, (10 * change + noise) * units
                pair = (
                    Solution(values[0], errors[0], METHOD),
                    Solution(values[1], errors[1], METHOD),
                )
                if change.max() <= min(2 * noise, _ROUGHEST) or enough(pair):
                    return pair
            if self._size == _MOST_VECTORS or self._complete:
                raise UnconvergedError(f"{METHOD} did not converge")
            self._extend()

    def _extend(self) -> None:
        basis = self._basis[: self._size + 1]
        vector = self._resolvent(basis[-1])
        # Gram-Schmidt needs a second pass. Not by BLAS, whose idle threads hold the other core.
        for _ in range(2):
            overlaps = np.einsum("ij,j", basis, vector) / len(vector)
            vector = vector - np.einsum("i,ij", overlaps, basis)
            self._hessenberg[: len(basis), self._size] += overlaps
        norm = _root_mean_square(vector)
        self._hessenberg[len(basis), self._size] = norm
        self._size += 1
        self._complete = bool(np.abs(vector).max() <= 1e-14)
        if not self._complete:
            self._basis[self._size] = vector / norm

    def _scaled(self, time: float, size: int, stride: int) -> Matrix:
        small = _exponential(self._hessenberg[:size, :size], time / self._shift)
        return self._norm * small @ self._basis[:size, ::stride]


def _root_mean_square(vector: Vector) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector) / len(vector))


def _exponential(hessenberg: Matrix, shifts: float) -> Matrix:
    """With `A = shifts * (I - inv(H))`, the first columns of `exp(A) inv(H)` and of its mean.

    H is nearly singular when the chain is stiff, so it is never inverted: each factor of a Padé
    approximant that vanishes at infinity is multiplied through by H. Squaring does the rest.
    """
    poles, *numerators = _pade_roots()
    identity = np.eye(len(hessenberg))
    generator = shifts / 2**_SQUARINGS * (hessenberg - identity)
    inverses = np.linalg.inv(hessenberg - generator / poles[:, None, None])
    results = []
    for zeros in numerators:
        product = inverses[-1]
        for zero, inverse in zip(zeros, inverses, strict=False):
            product = product @ (hessenberg - generator / zero) @ inverse
        results.append(product.real)
    power, point, mean = results[0] @ hessenberg, results[0][:, 0], results[1][:, 0]
    for _ in range(_SQUARINGS):
        power, point, mean = power @ power, power @ point, (mean + power @ mean) / 2
    return np.stack([point, mean])


@cache
def _pade_roots() -> list[NDArray[np.complex128]]:
    """The poles and zeros of the subdiagonal approximant r of exp, and the zeros of (r - 1) / x."""
    total = 2 * _DEGREE - 1
    above = Polynomial([math.comb(_DEGREE - 1, k) / math.perm(total, k) for k in range(_DEGREE)])
    below = Polynomial(
        [(-1) ** k * math.comb(_DEGREE, k) / math.perm(total, k) for k in range(_DEGREE + 1)]
    )
    parts = below, above, Polynomial((above - below).coef[1:])
    return [part.roots().astype(np.complex128) for part in parts]
