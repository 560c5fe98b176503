"""The models in fixtures/, against published values, closed forms and generators written here."""

import math
from itertools import pairwise

import mpmath
import pytest

import sysml2ram

YEAR = 8760
PLATFORMS = {1: {"R1": 0.95, "crashRate": 200e-9}, 2: {"R1": 0.8, "crashRate": 100e-9}}


def close_to(value, rel=1e-7):
    return pytest.approx(float(value), rel=rel, abs=0)


def time_in_states(rates, time):
    """Expected time in each state of {(source, target): rate}, from the first source.

    The integral of exp(Qt) is a block of a larger exponential (Van Loan 1978), taken to 40 digits.
    """
    states = list(dict.fromkeys(state for pair in rates for state in pair))
    with mpmath.workdps(40):
        matrix = mpmath.zeros(len(states) + 1)
        matrix[0, 1] = 1
        for (source, target), rate in rates.items():
            i, j = states.index(source) + 1, states.index(target) + 1
            matrix[i, j] += rate
            matrix[i, i] -= rate
        integral = mpmath.expm(matrix * time)
    return {state: float(integral[0, i]) for i, state in enumerate(states, 1)}


def missions(amounts):
    return {amount.name: amount.mission for amount in amounts}


@pytest.mark.parametrize(("time", "exact"), [(8640, 0.4835915273), (None, 0.6666499693)])
def test_the_satellite_is_replaced_with_the_exact_probability(fixtures, time, exact):
    report = sysml2ram.load(fixtures / "four-state-satellite.xmi").analyze(time=time)
    assert report.states == 4
    assert report.measures["unreliability"] == close_to(exact, rel=1e-9)


def test_the_printing_line_has_the_exact_availability(fixtures):
    report = sysml2ram.load(fixtures / "printing-line.xmi").analyze()
    assert (report.time_unit, report.mission_time) == ("s", 3600)
    assert report.measures["interval_availability"] == close_to(0.6667208028, rel=1e-9)


@pytest.mark.parametrize("reliability", [0.01, 0.5, 0.99])
def test_the_printing_line_follows_its_closed_form(fixtures, reliability):
    failure = -math.log(reliability) / 3600
    availability = 0.9 / (0.9 + failure + 0.4 + 0.05)
    model = sysml2ram.load(fixtures / "printing-line.xmi")
    measures = model.analyze(parameters={"R": reliability}).measures
    assert measures["steady_availability"] == close_to(availability)
    for between, rate in {"mtbf": failure, "mtbm": 0.4, "mtbi": 0.05}.items():
        assert measures[between] == close_to(1 / (availability * rate))
    for length in ("mttr", "mttm", "mttp"):
        assert measures[length] == close_to(1 / 0.9)


def platform_downtime(parameters, time):
    p1, p2 = (-math.log(reliability) / (24 * YEAR) for reliability in (parameters["R1"], 0.8))
    rates = {
        ("both", "only P2"): p1 * 0.99,
        ("both", "only P1"): p2 * 0.6,
        ("both", "lost"): p1 * 0.01 + p2 * 0.4,
        ("only P1", "neither"): p1 * 0.99,
        ("only P1", "lost"): p1 * 0.01,
        ("only P2", "neither"): p2 * 0.6,
        ("only P2", "lost"): p2 * 0.4,
    }
    rates |= {(up, "crashed"): parameters["crashRate"] for up in ("both", "only P1", "only P2")}
    rates |= {(state, "both"): 1 / 24 for state in ("only P1", "only P2", "neither", "crashed")}
    spent = time_in_states(rates, time)
    return spent["neither"] + spent["crashed"] + spent["lost"]


@pytest.fixture(scope="module")
def platform(fixtures):
    return sysml2ram.load(fixtures / "two-processor-platform.xmi")


def test_the_platform_as_it_stands_is_the_first(platform):
    assert platform.analyze().measures["downtime"] == close_to(platform_downtime(PLATFORMS[1], 2e5))


def test_the_second_platform_agrees_with_its_generator(platform):
    report = platform.analyze(parameters={"R1": 0.8, "crashRate": "100 FIT"})
    assert report.measures["downtime"] == close_to(platform_downtime(PLATFORMS[2], 2e5))


def test_the_first_platform_is_better_and_both_decline(platform):
    first, second = (
        [
            platform.analyze(time=time, parameters=parameters).measures["interval_availability"]
            for time in (10_000, 50_000, 100_000, 200_000)
        ]
        for parameters in PLATFORMS.values()
    )
    assert all(a > b for a, b in zip(first, second, strict=True))
    assert all(earlier > later for earlier, later in (*pairwise(first), *pairwise(second)))


def test_the_pump_station_agrees_with_its_generator(fixtures):
    trip, repair = 1 / 2000, 1 / 24
    spent = time_in_states(
        {
            ("duty", "standby"): trip * 0.95,
            ("duty", "no start"): trip * 0.05,
            ("duty", "service"): 1 / (90 * 24),
            ("service", "duty"): 1 / 4,
            ("no start", "standby"): 1 / 2,
            ("standby", "both out"): trip,
            ("standby", "duty"): repair,
            ("no start", "duty"): repair,
            ("both out", "duty"): repair,
        },
        YEAR,
    )
    outage = spent["no start"] + spent["both out"]
    trips = trip * (spent["duty"] + spent["standby"])
    failures = trip * (0.05 * spent["duty"] + spent["standby"])

    report = sysml2ram.load(fixtures / "pump-station.xmi").analyze()
    assert report.measures["downtime"] == close_to(outage + spent["service"])
    assert report.measures["expected_failures"] == close_to(failures)
    assert missions(report.rewards)["cost"] == close_to(1500 * trips + 400 * outage)
    assert not report.warnings


def test_three_of_four_wheels_follow_the_binomial_law(fixtures):
    failure, recovery = 2000e-9, 1 / (30 * 24)
    q = failure / (failure + recovery)
    unavailability = sum(math.comb(4, k) * q**k * (1 - q) ** (4 - k) for k in (2, 3, 4))

    model = sysml2ram.load(fixtures / "wheels.xmi")
    report = model.analyze(rates=fixtures / "wheels-rates.csv", up="count(wheel.Ok) >= 3")
    assert report.measures["steady_unavailability"] == close_to(unavailability)
    assert report.measures["mttf"] == close_to((7 * failure + recovery) / (12 * failure**2))
