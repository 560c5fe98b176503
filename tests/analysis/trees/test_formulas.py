"""The built-ins of Open-PSA against mpmath, and the units that a file states."""

import math

import mpmath as mp
import pytest
from pytest import approx

import sysml2ram
from tests.analysis.trees.test_static import document, event, gate
from tests.support.cli import run

T, YEARS = "<system-mission-time/>", '<system-mission-time unit="years"/>'
P = '<parameter name="p"/>'


def call(tag, *values):
    spelt = (v if isinstance(v, str) else f'<float value="{v}"/>' for v in values)
    return f"<{tag}>{''.join(spelt)}</{tag}>"


def parameter(value, unit="", name="p"):
    body = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f'<define-parameter name="{name}" unit="{unit}">{body}</define-parameter>'


@pytest.fixture
def written(tmp_path):
    def write(value, *others):
        (path := tmp_path / "t.xml").write_text(
            document(gate("top", "or", "a"), event("a", value), *others)
        )
        return path

    return write


def glm(on_demand, rate, repair, time):
    both = mp.mpf(rate) + repair
    return (rate - (rate - on_demand * both) * mp.exp(-both * time)) / both


def stepped(rate, repair, interval, first, time):
    """From test to test, on the states working, failed and in repair."""
    rates = mp.matrix([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    spread, now, test = mp.matrix([[1, 0, 0]]), 0, first
    while test < time:
        spread = spread * mp.expm(rates * (test - now))
        spread, now, test = (
            mp.matrix([[spread[0], 0, spread[1] + spread[2]]]),
            test,
            test + interval,
        )
    return 1 - (spread * mp.expm(rates * (time - now)))[0]


@pytest.mark.parametrize("as_formula", [False, True])
@pytest.mark.parametrize(
    ("value", "exact"),
    [
        (call("exponential", 1e-90, T), lambda: -mp.expm1(-4e-89)),
        (call("exponential", 10, T), lambda: 1 - mp.exp(-400)),
        (call("exponential", 1e-90, 40), lambda: -mp.expm1(-4e-89)),
        (call("exponential", 10, 40), lambda: 1 - mp.exp(-400)),
        (call("GLM", 0.01, 0, 1, T), lambda: glm(0.01, 0, 1, 40)),
        (call("GLM", 0.01, 0, 9, 40), lambda: glm(0.01, 0, 9, 40)),
        (call("GLM", 0.01, 0, 0, T), lambda: 0.01),
        (call("GLM", 0.5, 3, 1e-30, T), lambda: glm(0.5, 3, 1e-30, 40)),
        (call("GLM", 1, 0, 1e-30, T), lambda: glm(1, 0, 1e-30, 40)),
        (call("Weibull", 1e4, 30, 30, T), lambda: -mp.expm1(-1e-90)),
        (call("Weibull", 1, 2, 20, T), lambda: 1 - mp.exp(-400)),
        (call("Weibull", 1, 0.5, 40, T), lambda: 0),
        (call("periodic-test", 1e-80, 7, 2, T), lambda: -mp.expm1(-3e-80)),
        (call("periodic-test", 100, 7, 2, T), lambda: 1 - mp.exp(-300)),
        (call("periodic-test", 0.1, 0.3, 7, 2, T), lambda: stepped(0.1, 0.3, 7, 2, 40)),
        (call("periodic-test", 0.2, 0.2, 19, 2, T), lambda: stepped(0.2, 0.2, 19, 2, 40)),
        (call("periodic-test", 1e-70, 1, 30, 0, T), lambda: stepped(1e-70, 1, 30, 0, 40)),
        (call("sub", 1, 1e-80), lambda: 1 - mp.mpf(1e-80)),
        (call("sub", 1, call("exp", call("mul", -1e-80, T, T))), lambda: -mp.expm1(-16e-78)),
        (call("sub", 1, call("mul", call("div", 1, 120), 3, T)), lambda: 0),
    ],
)
def test_a_probability_and_its_complement_keep_their_digits(value, exact, as_formula, written):
    report = sysml2ram.tree(written(call("max", value, 0) if as_formula else value), 40)
    with mp.workdps(250):
        expected = float(found := exact()), float(1 - found)
    assert (report.probability, report.complement) == approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("interval", "first", "time", "exposed"),
    [
        (87.6, 87.6, "1 y", 87.6),
        (0.1, 0, 0.1 * 3, 0.1),
        (0.1, 0.3, 0.1 * 3, 0.3),
        (0.7, 0.2, 70_000.2, 0.7),
        (call("div", 1, 3), 0, "100 min", 1 / 3),
        (0.1, 0, 0.300001, 1e-6),
    ],
)
def test_a_time_on_a_test_instant_is_before_the_test(interval, first, time, exposed, written):
    report = sysml2ram.tree(written(call("periodic-test", 1e-3, interval, first, T)), time)
    assert report.probability == approx(-math.expm1(-1e-3 * exposed), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("value", "mttf"),
    [
        (call("Weibull", 1000, 2, 500, T), 500 + 1000 * math.gamma(1.5)),
        (call("Weibull", 10, 0.5, 1e5, T), 1e5 + 20),
        (call("Weibull", 10, 1, 3, T), 13),
        (call("Weibull", 2, 3, 1, YEARS), 8760 * (1 + 2 * math.gamma(4 / 3))),
        (call("GLM", 0.2, 0.01, 0, T), 80),
        (call("GLM", 0.2, 0.01, 5, T), 80),
        (call("sub", 1, call("exp", call("mul", call("neg", 0.5), T))), 2),
    ],
)
def test_the_mean_time_of_a_law_and_of_its_export(value, mttf, written):
    report = sysml2ram.tree(path := written(value))
    assert report.mttf == approx(mttf, rel=1e-6)
    path.write_text(report.to_open_psa())
    assert sysml2ram.tree(path).mttf == approx(mttf, rel=1e-6)


def test_two_shifted_lives_in_series(tmp_path):
    lives = event("a", call("Weibull", 50, 0.7, 10, T)), event("b", call("Weibull", 9, 3, 25, T))
    (path := tmp_path / "t.xml").write_text(document(gate("top", "or", "ab"), *lives))
    expected = 10 + mp.quad(
        lambda t: mp.exp(-(((t - 10) / 50) ** 0.7) - (max(t - 25, 0) / 9) ** 3), [10, 25, 40, 99]
    )
    assert sysml2ram.tree(path).mttf == approx(float(expected), rel=1e-6)


def test_a_failure_on_demand_alone_needs_no_time(written):
    assert sysml2ram.tree(written(call("GLM", 0.01, 0, 0, T))).probability == approx(0.01)


@pytest.mark.parametrize(
    ("value", "definition", "hazard"),
    [
        (call("exponential", 0.1, YEARS), "", 0.2),
        (call("exponential", P, T), parameter(0.1, "years-1"), 0.2),
        (call("exponential", P, YEARS), parameter(0.1, "years-1"), 0.2),
        (call("exponential", P, YEARS), parameter(1e-5, "hours-1"), 0.1752),
        (call("exponential", call("mul", 2, P), T), parameter(500, "fit"), 0.01752),
        (call("exponential", '<parameter name="p" unit="years-1"/>', T), parameter(0.1), 0.2),
        (call("exponential", 0.1, P), parameter(YEARS), 0.2),
        (call("exponential", call("div", 1, P), T), parameter(10, "years"), 0.2),
        (call("Weibull", P, 2, 0, T), parameter(4, "years"), 0.25),
        (call("periodic-test", 1e-5, P, P, T), parameter(0.1, "years"), 0.00876),
        (call("exponential", call("mul", P, 1e-9), T), parameter(500, "fit"), 0.00876),
        (call("exponential", P, call("div", T, 8760)), parameter(0.1, "years-1"), 0.2),
        (P, parameter(-math.expm1(-0.2), "years-1"), 0.2),
    ],
)
def test_units_are_converted_once_and_that_is_said(value, definition, hazard, written):
    report = sysml2ram.tree(written(value, definition), "2 y")
    assert report.probability == approx(-math.expm1(-hazard), rel=1e-9)
    assert ["years" in str(w) or "fit" in str(w) for w in report.warnings] == [True]


@pytest.mark.parametrize("clock", [T, YEARS])
@pytest.mark.parametrize("unit", ["", "years-1", "hours-1"])
def test_a_parameter_that_is_set_with_a_unit(clock, unit, written):
    path = written(call("exponential", P, clock), parameter(7, unit))
    assert sysml2ram.tree(path, parameters={"p": "0.5/y"}).mttf == approx(17520, rel=1e-6)


def test_a_bare_number_in_place_of_one_with_a_unit(written):
    path = written(call("exponential", P, T), parameter(7, "fit"))
    report = sysml2ram.tree(path, parameters={"p": 0.5})
    assert report.mttf == approx(2, rel=1e-6)
    assert any("'0.5' has no unit" in each.message for each in report.warnings)


def test_hours_are_converted_to_the_unit_of_a_study(written, tmp_path):
    path = written(call("exponential", P, T), parameter(1 / 48, "hours-1"))
    assert not sysml2ram.tree(path).warnings
    (tmp_path / "s.toml").write_text('model = "t.xml"\ntime_unit = "d"')
    assert sysml2ram.tree(tmp_path / "s.toml").mttf == approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "definition", "said"),
    [
        (call("exponential", P, T), parameter(1, "furlongs"), "'furlongs' is not known"),
        (call("exponential", P, T), parameter(1, "years"), "rate of its <exponential> cannot be"),
        (call("exponential", -1, T), "", "a: The rate of its <exponential> is -1"),
        (call("GLM", 2, 1, 1, T), "", "a: The probability on demand of its <GLM> is 2"),
        (call("periodic-test", 1, 0, 1, T), "", "a: The interval of its <periodic-test> is 0"),
        (call("periodic-test", *[1] * 10, T), "", "<periodic-test> with 11 arguments"),
        (call("div", 0, call("mul", 0, T)), "", "a: Its probability is nan"),
        (call("add", 1, call("div", 0, 0)), "", "a: Its probability is nan"),
    ],
)
def test_refusals(value, definition, said, written):
    result = run("tree", written(value, definition), "--time", 1)
    assert result.status == 2
    assert said in result.err
