"""Every solver against mpmath on small stiff chains, reducible ones too."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from sysml2ram import solvers
from sysml2ram.solvers import aggregation, krylov, sparse_gth, uniformisation
from tests.solvers import exact
from tests.solvers.chains import YEARS_30, covers

RATES = st.floats(-12, 4).map(lambda exponent: 10.0**exponent)
TIMES = st.sampled_from([1e-3, 1.0, 8760.0, YEARS_30, 3600 * YEARS_30])


@st.composite
def problems(draw, ring=False):
    size = draw(st.integers(2, 6))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    present = random.random((size, size)) < draw(st.sampled_from([0.2, 0.4, 0.8]))
    present |= ring & np.roll(np.eye(size, dtype=bool), 1, axis=1)
    np.fill_diagonal(present, False)
    matrix = np.zeros((size, size))
    matrix[present] = [draw(RATES) for _ in range(present.sum())]
    initial = random.random(size) * (random.random(size) < 0.2)
    initial[0] = 1.0
    target = random.random(size) < 0.1
    target[-1] = True
    return csr_array(matrix), initial / initial.sum(), target


def assert_accurate(solution, expected):
    assert solution.values == pytest.approx(expected, rel=1e-9, abs=1e-150)
    assert (np.abs(solution.values - expected) <= solution.errors + 1e-15 * expected + 1e-150).all()
    assert (solution.errors <= 1e-9 * expected + 1e-150).all()


@given(problems())
def test_long_run(problem):
    rates, initial, _ = problem
    solution, expected = solvers.long_run(rates, initial), exact.long_run(rates, initial)
    assert_accurate(solution, expected)
    assert ((solution.values > 0) == (expected > 0)).all()


@given(problems())
def test_sojourn(problem):
    solution, expected = solvers.sojourn(*problem), exact.sojourn(*problem)
    assert (solution is None) == (expected is None)
    if expected is not None:
        assert_accurate(solution, expected)


@settings(max_examples=40)
@given(problems(), TIMES)
def test_transient(problem, time):
    rates, initial, _ = problem
    expected = exact.transient(rates, initial, time)
    for solution, values in zip(solvers.transient(rates, initial, time), expected, strict=True):
        assert_accurate(solution, values)


@settings(max_examples=30)
@given(problems(), TIMES)
def test_passage_and_its_curve(problem, time):
    result, expected = solvers.passage(*problem, time), exact.passage(*problem, time)
    assert (result.reached, result.not_reached) == pytest.approx(expected, rel=1e-9, abs=1e-150)
    curve = solvers.passage_curve(*problem, [time], [0.7])
    assert curve.probabilities[0] == pytest.approx(expected[0], rel=1e-9, abs=1e-150)
    quantile = curve.quantiles[0]
    reached, _ = exact.passage(*problem, min(quantile, 1e100))
    if 0 < quantile < np.inf:
        assert reached == pytest.approx(0.7, rel=1e-9, abs=0)
    else:
        assert (reached >= 0.7) == (quantile == 0)


@settings(max_examples=40)
@given(problems(ring=True))
def test_sparse_stationary_methods(problem):
    rates, initial, _ = problem
    expected = exact.long_run(rates, initial)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(aggregation, "COARSEST", 1)
        patch.setattr(sparse_gth, "_SMALL_CORE", 1)
        for method in (aggregation, sparse_gth):
            solution = method.stationary(rates)
            assert covers(solution, expected)
            assert solution.values == pytest.approx(expected, rel=1e-9, abs=0)


@settings(max_examples=25)
@given(problems(ring=True), st.sampled_from([(krylov, YEARS_30), (uniformisation, 0.1)]))
def test_sparse_transient_methods(problem, case):
    (rates, initial, target), (method, time) = problem, case
    solutions = method.transient(rates, initial, time, [1.0 * target])
    for solution, expected in zip(solutions, exact.transient(rates, initial, time), strict=True):
        assert covers(solution, expected)
        assert solution.errors[target].sum() <= 1e-6 * expected[target].sum()
