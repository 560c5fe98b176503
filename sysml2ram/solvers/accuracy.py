"""The accuracy that is promised, and the fall from one method to the next."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError, Problem
from sysml2ram.solvers.results import Solution

PROMISED = 1e-6
EPSILON = float(np.finfo(np.float64).eps)
TINY = float(np.finfo(np.float64).tiny)
# Intermediate results underflow near here, so smaller values have only an absolute accuracy.
NEGLIGIBLE = 1e-280

Result = TypeVar("Result")


class UnconvergedError(Exception):
    """One method gave up, for the reason given as a clause. Another may succeed."""


def relative_error(solution: Solution, observed: Sequence[Vector]) -> float:
    """The largest relative error in the total and in the observed functionals."""
    errors = [solution.errors.sum() / (solution.values.sum() + NEGLIGIBLE)]
    for weights in observed:
        if weights.any():
            scaled = weights / weights.max()
            errors.append(scaled @ solution.errors / (scaled @ solution.values + NEGLIGIBLE))
    return float(np.max(errors))


def require(error: float, method: str) -> None:
    if not error <= PROMISED:
        raise UnconvergedError(f"{method} reached only {error:.0e}")


def first_success(attempts: Iterable[Callable[[], Result]], states: int) -> Result:
    reasons = []
    for attempt in attempts:
        try:
            return attempt()
        except UnconvergedError as reason:
            reasons.append(str(reason))
    raise refusal(states, "; ".join(reasons))


def refusal(states: int, reason: str) -> AccuracyError:
    return AccuracyError(
        Problem(
            f"A chain of {states:,} states could not be solved to a relative error of "
            f"{PROMISED:.0e}: {reason}.",
            "Make the model smaller, or replace its fastest transitions by immediate ones.",
        )
    )
