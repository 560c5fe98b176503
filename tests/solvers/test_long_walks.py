"""What shortens uniformisation on a long horizon, against a queue's closed forms."""

import numpy as np
import pytest
from scipy import sparse, stats

from sysml2ram.solvers import transient_methods, uniformisation

SIZE, ARRIVALS = 200, 3.0


def infinite_servers():
    """From empty, the number present at t is Poisson with mean ARRIVALS * (1 - exp(-t))."""
    diagonals = [np.full(SIZE - 1, ARRIVALS), np.arange(1.0, SIZE)]
    return sparse.csr_array(sparse.diags_array(diagonals, offsets=[1, -1])), np.eye(SIZE)[0]


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("time", [2.0, 3000.0])
def test_the_likely_states_suffice_and_the_error_covers_the_rest(monkeypatch, compiled, time):
    monkeypatch.setattr(uniformisation, "_COMPILED_FROM", 0 if compiled else np.inf)
    rates, initial = infinite_servers()
    crowded, present = 1.0 * (np.arange(SIZE) >= 15), np.arange(SIZE, dtype=float)
    point, spent = transient_methods._on_likely_states(rates, initial, time, [crowded, present])
    mean = -ARRIVALS * np.expm1(-time)
    assert np.count_nonzero(point.values) < SIZE / 4
    for solution, worth, exact in (
        (point, crowded, stats.poisson.sf(14, mean)),
        (spent, present, ARRIVALS * time - mean),
    ):
        assert abs(solution.values @ worth - exact) <= solution.errors @ worth <= 1e-6 * exact
