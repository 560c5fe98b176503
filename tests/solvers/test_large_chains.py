"""Chains above the dense size, against closed forms, reference values and the dense methods."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array, kronsum
from scipy.stats import poisson

from sysml2ram import solvers
from sysml2ram.errors import AccuracyError
from sysml2ram.solvers import aggregation, gth, krylov, squaring, transient_methods
from sysml2ram.solvers.accuracy import UnconvergedError
from tests.solvers import chains
from tests.solvers.chains import YEARS_30, Units, covers, start


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("count", "unavailability", "downtime", "mttf"),
    [
        (8, 2.953194450921e-5, 3.825436999919, 490456.458623),
        (10, 6.495891060080e-5, 8.413715799776, 260974.673839),
    ],
)
def test_plant(count, unavailability, downtime, mttf):
    rates, initial, down = chains.plant(count)
    assert solvers.long_run(rates, initial, [1.0 * down]).values @ down == close(unavailability)
    _, spent = solvers.transient(rates, initial, 129600.0, [1.0 * down])
    assert spent.values @ down == close(downtime)
    assert solvers.sojourn(rates, initial, down).values.sum() == close(mttf)


@pytest.mark.parametrize(("count", "seed", "permanent"), [(11, 0, 0), (12, 1, 3), (12, 2, 1)])
def test_independent_units_with_wildly_different_rates(count, seed, permanent):
    units = chains.wild_units(count, seed, permanent)
    observed = [units.all_down, units.all_up]
    solutions = [
        solvers.long_run(units.rates, units.initial, observed),
        *solvers.transient(units.rates, units.initial, YEARS_30, observed),
    ]
    expected = units.at(1e30), units.at(YEARS_30), units.until(YEARS_30)
    for solution, values in zip(solutions, expected, strict=True):
        assert covers(solution, values)
        assert 0 < units.all_down @ values < 1e-20
        assert observed @ solution.values == close(observed @ values, rel=1e-8)


def test_passage_of_one_slow_unit_among_fast_ones():
    others = chains.wild_units(11, 3)
    units = Units([1e-6, *others.failures], [1.0, *others.repairs])
    problem = units.rates, units.initial, units.order % 2 == 1
    assert solvers.sojourn(*problem).values.sum() == close(1e6)
    assert solvers.passage(*problem, YEARS_30).not_reached == close(math.exp(-0.2628), rel=1e-8)
    curve = solvers.passage_curve(*problem, [YEARS_30], [0.5])
    assert curve.probabilities == close([-math.expm1(-0.2628)], rel=1e-8)
    assert curve.quantiles == close([1e6 * math.log(2)], rel=1e-8)


def test_krylov_follows_a_decay_to_a_tiny_probability():
    units = Units([200 / YEARS_30, 1e-3, 1e-9, 5.0], [0.0, 1.0, 1e-6, 1e4])
    point, _ = krylov.transient(units.rates, units.initial, YEARS_30, [units.all_up])
    assert covers(point, units.at(YEARS_30))
    assert point.values[0] == close(units.at(YEARS_30)[0], rel=1e-6)


def test_krylov_keeps_the_ticks_of_a_long_cycle():
    units, phases, cycles = Units([1e-3], [1e4]), 100, 50
    rates = csr_array(kronsum(units.rates, chains.clock(phases, 1000.0)))
    jumps = np.arange(2 * phases * cycles)
    phase = np.bincount(jumps % phases, poisson.pmf(jumps, phases * cycles))
    point, _ = krylov.transient(rates, start(2 * phases), 1000.0 * cycles)
    assert point.values == close(np.kron(phase, units.at(1000.0 * cycles)), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_iterative_methods_agree_with_dense_ones(seed):
    rates, initial = chains.random_stiff(300, seed), start(300)
    assert covers(aggregation.stationary(rates), gth.stationary(rates).values)
    solutions = krylov.transient(rates, initial, YEARS_30, [initial[::-1]])
    for solution, dense in zip(
        solutions, squaring.transient(rates, initial, YEARS_30), strict=True
    ):
        assert (np.abs(solution.values - dense.values) <= solution.errors + dense.errors).all()
        assert solution.values[-1] == close(dense.values[-1], rel=1e-6)


def test_a_stalled_iteration_is_not_taken_for_converged(monkeypatch):
    units = Units([1e-12, 1e3, 2e3], [3e-12, 1e4, 1e4])
    assert aggregation.stationary(units.rates).values == close(units.at(1e30))
    monkeypatch.setattr(
        aggregation._Cycle, "__call__", lambda cycle, values: cycle._sweeps.sweep(values)
    )
    with pytest.raises(UnconvergedError):
        aggregation.stationary(units.rates)


@pytest.mark.parametrize(
    ("slowest", "method"), [(1e3, "Gauss-Seidel"), (1e-12, aggregation.METHOD)]
)
def test_sweeps_alone_count_only_where_they_converge(monkeypatch, slowest, method):
    monkeypatch.setattr("sysml2ram.processor.COMPILED_FROM", 0)
    units = Units([slowest, *range(100, 1000, 100)], [3 * slowest, *[1e4] * 9])
    found = aggregation.stationary(units.rates)
    assert (found.values, found.method) == (close(units.at(1e30)), method)


@pytest.mark.parametrize("seed", range(12))
def test_compiled_sweeps_agree_with_elimination(monkeypatch, seed):
    monkeypatch.setattr("sysml2ram.processor.COMPILED_FROM", 0)
    rates = chains.random_stiff(300, seed)
    assert covers(aggregation.stationary(rates), gth.stationary(rates).values)


@pytest.mark.parametrize(("seed", "permanent"), [(0, 0), (1, 2), (2, 0), (3, 1)])
def test_krylov_on_compiled_sweeps(monkeypatch, seed, permanent):
    monkeypatch.setattr("sysml2ram.processor.COMPILED_FROM", 0)
    tame = Units(np.geomspace(1e-4, 1e-2, 11), [0.0] * permanent + [0.5] * (11 - permanent))
    units = tame if seed < 2 else chains.wild_units(11, seed, permanent)
    for time in (30.0, YEARS_30 / 100):
        point, spent = krylov.transient(units.rates, units.initial, time, [units.all_down])
        assert covers(point, units.at(time))
        assert covers(spent, units.until(time))


def test_one_projection_serves_a_whole_curve(monkeypatch):
    """All of twelve broken units are repaired by t with the product of their probabilities."""
    monkeypatch.setattr("sysml2ram.processor.COMPILED_FROM", 0)
    monkeypatch.setattr(transient_methods, "_LARGE", 0)
    monkeypatch.setattr(transient_methods, "_SHORT_WALK", 0)
    repairs, times = np.geomspace(0.05, 50, 12), np.array([5.0, 10, 20, 50, 100, 200])
    units = Units(repairs, 0 * repairs)
    curve = solvers.passage_curve(units.rates, units.initial, units.all_down > 0, times, [0.95])
    exact = np.prod(-np.expm1(-np.outer([*times, *curve.quantiles], repairs)), axis=1)
    assert curve.method == krylov.METHOD
    assert [*curve.probabilities, 0.95] == close(exact, rel=curve.error)


@pytest.mark.parametrize("ratio", [0.5, 1.0, 2.0])
def test_long_birth_death_chain(ratio):
    size = 50_000
    rates = chains.birth_death(np.full(size - 1, ratio), np.ones(size - 1))
    expected = np.exp2((np.arange(size) - (size - 1) * (ratio > 1)) * math.log2(ratio))
    solution = solvers.long_run(rates, start(size))
    assert covers(solution, expected / expected.sum())
    assert solution.errors.sum() < 1e-9


def test_a_grid_on_which_gauss_seidel_is_slow_balances_in_every_state():
    rates = chains.tandem(100, 1.0, 1.1, 0.9)
    values = solvers.long_run(rates, start(rates.shape[0])).values
    assert values @ rates == close(values * rates.sum(axis=1), rel=1e-12)
    assert values.sum() == close(1)


def test_a_method_that_gives_up_is_followed_by_the_next_and_at_last_by_a_refusal(monkeypatch):
    def give_up(*_):
        raise UnconvergedError("it gave up")

    units = chains.wild_units(11, 0)
    monkeypatch.setattr(aggregation, "stationary", give_up)
    assert solvers.long_run(units.rates, units.initial).values == close(units.at(1e30))
    monkeypatch.setattr(krylov, "transient", give_up)
    monkeypatch.setattr(transient_methods, "_LARGEST_DENSE", 0)
    with pytest.raises(AccuracyError, match=r"2,048 states.*it gave up"):
        solvers.transient(units.rates, units.initial, 1e9)
