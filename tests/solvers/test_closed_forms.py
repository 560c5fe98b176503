"""Small chains at the edges of the promised range."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import gamma

from sysml2ram import solvers
from sysml2ram.errors import AccuracyError
from tests.solvers.chains import YEARS_30, birth_death, start


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def last(size):
    return np.arange(size) == size - 1


def erlang(phases, rate):
    rates = birth_death(np.full(phases, rate), np.zeros(phases))
    return rates, start(phases + 1), last(phases + 1)


def test_one_state():
    rates, initial = csr_array((1, 1)), start(1)
    assert solvers.long_run(rates, initial).values == [1]
    assert [part.values for part in solvers.transient(rates, initial, 3.0)] == [[1], [3]]
    assert solvers.sojourn(rates, initial, ~last(1)) is None
    assert solvers.sojourn(rates, initial, last(1)).values == [0]
    assert solvers.passage(rates, initial, last(1), 3.0).reached == 1
    assert solvers.passage_curve(rates, initial, ~last(1), [1.0], [0.5]).quantiles == [math.inf]


def test_no_time():
    point, spent = solvers.transient(erlang(1, 1.0)[0], np.array([0.25, 0.75]), 0.0)
    assert point.values.tolist() == [0.25, 0.75]
    assert not spent.values.any()


def test_closed_classes():
    classes = solvers.closed_classes(birth_death([0.0, 1.0, 1.0], [1.0, 0.0, 1.0]))
    assert classes.tolist() in ([0, -1, 1, 1], [1, -1, 0, 0])


@pytest.mark.parametrize("hour", [1.0, 3600.0])
def test_tiny_reliability_beside_fast_switching(hour):
    failure = 200 / YEARS_30
    rates = csr_array(np.array([[0, 1e4, failure], [3e3, 0, failure], [1, 0, 0]]) / hour)
    result = solvers.passage(rates, start(3), last(3), YEARS_30 * hour)
    assert result.not_reached == close(math.exp(-200))


@pytest.mark.parametrize("phases", [3, 60])
def test_tiny_unreliability_many_steps_away(phases):
    expected = gamma.cdf(1e-2 if phases > 3 else 1e-12, phases)
    problem, time = erlang(phases, 1e-2 if phases > 3 else 1e-12), 1.0
    assert solvers.passage(*problem, time).reached == close(expected)
    assert solvers.passage_curve(*problem, [time], []).probabilities == close([expected])


def test_huge_mean_time_to_failure():
    failure, repair = 1e-12, 20.0
    rates = birth_death([2 * failure, failure], [repair, 0.0])
    expected = (3 * failure + repair) / (2 * failure**2)
    assert solvers.sojourn(rates, start(3), last(3)).values.sum() == close(expected)


def test_a_mean_time_beyond_floating_point_is_refused():
    rates = birth_death(np.full(40, 1e-12), np.ones(40))
    with pytest.raises(AccuracyError, match="too long to compute"):
        solvers.sojourn(rates, start(41), last(41))


def test_two_peaks_with_a_valley_below_floating_point():
    slope = np.repeat([1e-12, 1.0], 40)
    values = solvers.long_run(birth_death(slope, slope[::-1]), start(81)).values
    assert values[[0, -1]] == close([0.5, 0.5])
    assert (values > 0).all()


@pytest.mark.parametrize("phases", [1, 20, 500])
def test_quantiles(phases):
    levels = [1e-6, 0.5, 0.95]
    curve = solvers.passage_curve(*erlang(phases, 0.25), [0.0, 4.0 * phases], levels)
    assert curve.probabilities == close([0, gamma.cdf(phases, phases)])
    assert curve.quantiles == close(4 * gamma.ppf(levels, phases))


def test_quantiles_of_a_passage_that_may_never_come():
    rates, initial = birth_death([0.0, 1.0], [3.0, 0.0]), np.array([0.0, 2 / 3, 1 / 3])
    curve = solvers.passage_curve(rates, initial, last(3), [], [0.3, 5 / 12, 0.5, 0.95])
    assert curve.quantiles == close([0, math.log(2) / 4, math.inf, math.inf])
