import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from sysml2ram.solvers import squaring, uniformisation
from sysml2ram.solvers.absorption import ELIMINATION, ITERATION, accumulated


@pytest.mark.parametrize(("leak", "method"), [(1.0, ITERATION), (1e-4, ELIMINATION)])
def test_a_large_system_against_dense_algebra(leak, method):
    random, size = np.random.default_rng(0), 800
    among = sparse.random_array((size, size), density=3 / size, rng=random, format="csr")
    leaving, gains = leak * (0.5 + random.random(size)), random.random((size, 2))
    exact = np.linalg.solve(np.diag(leaving + among.sum(axis=1)) - among.toarray(), gains)
    found = accumulated(among, leaving, gains)
    assert found.method == method
    assert found.values == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", [squaring.expectations, uniformisation.expectations])
def test_backward_transients_against_the_matrix_exponential(method):
    random, size, time = np.random.default_rng(1), 12, 1.7
    rates = random.random((size, size)) * (1 - np.eye(size))
    worth = random.random((size, 2))
    bordered = np.zeros((size + 2, size + 2))
    bordered[:size] = np.hstack([rates - np.diag(rates.sum(axis=1)), worth])
    whole = expm(bordered * time)
    for integral, exact in ((False, whole[:size, :size] @ worth), (True, whole[:size, size:])):
        found = method(sparse.csr_array(rates), worth, time, integral)
        assert found.values == pytest.approx(exact, rel=1e-10, abs=0)
