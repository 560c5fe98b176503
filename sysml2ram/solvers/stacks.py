"""Many small chains with the same transitions, solved at once and without subtraction.

The first axis of every array runs over the chains. No chain's result depends on the others.
"""

import numpy as np

from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.solvers.absorption import dense


def block(rates: Matrix, rows: Mask, columns: Mask) -> Matrix:
    return np.ascontiguousarray(rates[:, rows][:, :, columns])


def until_left(rates: Matrix, states: Mask, gains: Matrix) -> Matrix:
    """From each of the states, what is gained until they are left."""
    if not states.any():
        return gains
    return dense(block(rates, states, states), block(rates, states, ~states).sum(axis=2), gains)


def censored(rates: Matrix, initial: Matrix, passed: Mask) -> tuple[Matrix, Matrix]:
    """The rates among the other states, and which of those comes first."""
    ends = until_left(rates, passed, block(rates, passed, ~passed))
    among = block(rates, ~passed, ~passed) + block(rates, ~passed, passed) @ ends
    among *= 1 - np.eye(among.shape[1])
    return among, initial[:, ~passed] + after(initial[:, passed], ends)


def long_run(rates: Matrix, initial: Matrix, classes: Indices) -> Matrix:
    shares = np.zeros_like(initial)
    shares[:, classes >= 0] = censored(rates, initial, classes < 0)[1]
    for index in range(classes.max() + 1):
        members = classes == index
        # The time in each of the others, for a unit of time in the first.
        among, others = block(rates, members, members), np.arange(members.sum()) > 0
        each = np.broadcast_to(np.eye(others.sum()), (len(rates), others.sum(), others.sum()))
        times = np.insert(after(among[:, 0, 1:], until_left(among, others, each)), 0, 1.0, axis=1)
        shares[:, members] = times * (total(shares, members) / total(times))[:, None]
    return shares


def mean_time(rates: Matrix, initial: Matrix, states: Mask) -> Vector:
    """The mean time until the states are left, which must be certain."""
    times = until_left(rates, states, np.ones((len(rates), states.sum(), 1)))
    return after(initial[:, states], times)[:, 0]


def after(distributions: Matrix, matrices: Matrix) -> Matrix:
    return (np.ascontiguousarray(distributions)[:, None] @ matrices)[:, 0]


def total(values: Matrix, states: Mask | slice = slice(None)) -> Vector:
    """The sum over these states.

    NumPy's order of summing follows the layout in memory, so that is fixed.
    """
    return np.asarray(np.ascontiguousarray(values[:, states]).sum(axis=1))
