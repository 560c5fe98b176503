"""Chains for the solvers' tests, and what is known of them in closed form."""

from functools import reduce

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array

YEARS_30 = 262800.0


def start(size):
    return (np.arange(size) == 0).astype(float)


def covers(solution, exact):
    """Whether the reported errors cover the true ones, allowing for the rounding of `exact`."""
    slack = 1e-14 * exact + 1e-300
    return bool((np.abs(solution.values - exact) <= solution.errors + slack).all())


def breadth_first(left, entered, data, size):
    """The part of a chain that state 0 leads to, and the old number of each new state."""
    rates = csr_array((data, (left, entered)), shape=(size, size))
    rates.eliminate_zeros()
    order = csgraph.breadth_first_order(rates, 0, return_predecessors=False)
    return rates[order][:, order], order


def birth_death(up, down):
    rates = diags_array([up, down], offsets=[1, -1], format="csr")
    rates.eliminate_zeros()
    return rates


class Units:
    """Independent two-state units. A repair rate of 0 makes one non-repairable."""

    def __init__(self, failures, repairs):
        self.failures, self.repairs = np.asarray(failures), np.asarray(repairs)
        codes, bits = np.arange(2 ** len(failures)), 1 << np.arange(len(failures))
        data = np.where(codes[:, None] & bits, self.repairs, self.failures)
        left, entered = np.repeat(codes, len(bits)), (codes[:, None] ^ bits).ravel()
        self.rates, self.order = breadth_first(left, entered, data.ravel(), len(codes))
        self.initial = start(len(codes))
        self.down = np.bitwise_count(self.order)
        self.all_down, self.all_up = 1.0 * (self.down == len(bits)), 1.0 * (self.down == 0)

    def at(self, time):
        total = self.failures + self.repairs
        down = -self.failures / total * np.expm1(-total * time)
        up = (self.repairs + self.failures * np.exp(-total * time)) / total
        return reduce(np.kron, np.column_stack([up, down])[::-1])[self.order]

    def until(self, time):
        """The integral of `at`, by Gauss-Legendre quadrature on panels that halve towards 0."""
        nodes, weights = np.polynomial.legendre.leggauss(20)
        edges = [*(time / 2.0 ** np.arange(48)), 0.0]
        return sum(
            weight * (high - low) / 2 * self.at(low + (high - low) * (node + 1) / 2)
            for high, low in zip(edges, edges[1:], strict=False)  # noqa: RUF007
            for node, weight in zip(nodes, weights, strict=True)
        )


def wild_units(count, seed, permanent=0):
    """Units with rates between 1e-12 and 1e4, the first `permanent` of them never repaired."""
    random = np.random.default_rng(seed)
    repairs = 10 ** random.uniform(-7, 4, count)
    failures = repairs * 10 ** random.uniform(-5, 0, count)
    repairs[:permanent], failures[:permanent] = 0.0, 10 ** random.uniform(-12, -5, permanent)
    return Units(failures, repairs)


def plant(count):
    """Different units (0 up, 1 waiting, 2 in repair) share two crews; down if three are not up."""
    codes, powers = np.arange(3**count), 3 ** np.arange(count)
    busy = sum((codes // power % 3 == 2).astype(np.int8) for power in powers)
    codes, busy = codes[busy <= 2], busy[busy <= 2]
    digits = codes[:, None] // powers % 3
    unit = np.arange(count)
    data = np.choose(
        digits, [1 / (2000 + 700 * unit), (busy[:, None] < 2) / 2, 1 / (12 + 5 * unit)]
    )
    left, moved = np.nonzero(data)
    entered = codes[left] + np.where(digits[left, moved] == 2, -2, 1) * powers[moved]
    rates, order = breadth_first(
        left, np.searchsorted(codes, entered), data[left, moved], len(codes)
    )
    return rates, start(len(order)), (digits[order] > 0).sum(axis=1) > 2


def random_stiff(size, seed, degree=3):
    """A ring with random shortcuts, and rates between 1e-12 and 1e4."""
    random = np.random.default_rng(seed)
    left = np.tile(np.arange(size), degree)
    entered = (
        left + np.append(np.ones(size, int), random.integers(1, size, len(left) - size))
    ) % size
    return breadth_first(left, entered, 10 ** random.uniform(-12, 4, len(left)), size)[0]


def tandem(capacity, arrival, first, second):
    """Two finite queues in a row."""
    side = capacity + 1
    codes = np.arange(side**2)
    a, b = np.divmod(codes, side)
    moves = [(a < capacity, side, arrival), ((a > 0) & (b < capacity), 1 - side, first)]
    moves.append((b > 0, -1, second))
    parts = [(codes[on], codes[on] + step, np.full(on.sum(), rate)) for on, step, rate in moves]
    return breadth_first(*map(np.concatenate, zip(*parts, strict=True)), side**2)[0]


def clock(phases, period):
    """A cycle of equal phases."""
    codes = np.arange(phases)
    return csr_array((np.full(phases, phases / period), (codes, (codes + 1) % phases)))
