"""Probabilities and frequencies on a decision diagram over independent parts, with no subtraction.

`children[n]` maps a node of level n and a kind of state to a node of the next level. Every array
has a last axis of cases, such as times, which are all worked at once.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from sysml2ram.solvers.arrays import Indices, Mask, Matrix, Vector

_ORDERS = (8, 13)  # of the two Gauss-Legendre rules whose difference is the error
_PANELS_BELOW_THE_FASTEST = 8


def masses(children: Sequence[Indices], chances: Sequence[Matrix]) -> list[Matrix]:
    """The probability of each node, level by level; the last are the leaves'."""
    found = [np.ones((1, chances[0].shape[1]))]
    for table, by_kind in zip(children, chances, strict=True):
        found.append(_summed(table.ravel(), _outer(found[-1], by_kind), int(table.max()) + 1))
    return found


def given_kind(
    children: Sequence[Indices], chances: Sequence[Matrix], above: Sequence[Matrix], holds: Mask
) -> list[Matrix]:
    """For each part, the probability of the condition given the kind of the part's state."""
    below, found = np.outer(holds, np.ones(chances[0].shape[1])), []
    for table, by_kind, mass in zip(children[::-1], chances[::-1], above[-2::-1], strict=True):
        found.append(np.einsum("nc,nkc->kc", mass, below[table]))
        below = np.einsum("kc,nkc->nc", by_kind, below[table])
    return found[::-1]


def changes(
    children: Sequence[Indices],
    chances: Sequence[Matrix],
    above: Sequence[Matrix],
    flows: Sequence[NDArray[np.float64]],
) -> tuple[Indices, Indices, Matrix]:
    """Pairs of leaves, and how often the system goes from the one to the other.

    `flows` says how often a part goes from each kind to each. One part moves at a time, so the
    states before and after part ways at its level, and are followed down side by side.
    """
    before = after = np.zeros(0, dtype=np.intp)
    often = np.zeros((0, chances[0].shape[1]))
    for table, by_kind, mass, flow in zip(children, chances, above, flows, strict=False):
        old, new = np.nonzero(flow.any(axis=2))
        width = int(table.max()) + 1
        firsts = np.append(table[before].ravel(), table[:, old].ravel())
        seconds = np.append(table[after].ravel(), table[:, new].ravel())
        amounts = np.vstack([_outer(often, by_kind), _outer(mass, flow[old, new])])
        differ = firsts != seconds
        pairs, slots = np.unique(firsts[differ] * width + seconds[differ], return_inverse=True)
        (before, after), often = (
            np.divmod(pairs, width),
            _summed(slots, amounts[differ], len(pairs)),
        )
    return before, after, often


def quadrature(time: float, fastest: float, splits: int) -> tuple[Vector, Matrix]:
    """Times in [0, time], and the weights of a coarser and a finer rule for them.

    Panels double in length, as the decay of a stiff chain asks; each is split evenly besides.
    """
    count = _PANELS_BELOW_THE_FASTEST + max(0, int(np.log2(max(time * fastest, 1))))
    coarse = np.append(0, np.ldexp(time, np.arange(-count, 1)))
    edges = np.interp(np.arange((count + 1) * splits + 1) / splits, np.arange(count + 2), coarse)
    rules = list(_rules(edges))
    weights = np.zeros((len(rules), sum(len(times) for times, _ in rules)))
    weights[0, : len(rules[0][1])], weights[1, len(rules[0][1]) :] = rules[0][1], rules[1][1]
    return np.concatenate([times for times, _ in rules]), weights


def _rules(edges: Vector) -> Iterator[tuple[Vector, Vector]]:
    halves = np.diff(edges)[:, None] / 2
    for order in _ORDERS:
        points, weights = np.polynomial.legendre.leggauss(order)
        yield (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


def _outer(first: Matrix, second: Matrix) -> Matrix:
    return (first[:, None] * second).reshape(-1, first.shape[1])


def _summed(slots: Indices, amounts: Matrix, size: int) -> Matrix:
    adding = csr_array(
        (np.ones(len(slots)), (slots, np.arange(len(slots)))), shape=(size, len(slots))
    )
    return np.asarray(adding @ amounts)
