"""The satellite, the constellation and the studies of docs/case-studies.md.

Expected values are from 40-digit arithmetic on the published chains, or from those chains written
out here by state number and solved by SciPy.
"""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import sysml2ram
from tests.support.cli import run
from tests.support.outcomes import close
from tests.test_case_studies import PLATFORMS, missions, platform_downtime

LIFE = 129_600
AVAILABILITY = 'R{"availability"}=? [ C<=T ]/T'


class Chain:
    """The rates {(source, target): rate} between numbered states, from state 0."""

    def __init__(self, rates, up=(0,), time=LIFE):
        self.rates, self.up, self.time = rates, list(up), time

    def spent(self):
        """The integral of exp(Qt), as a block of a larger exponential (Van Loan 1978)."""
        matrix = np.zeros((max(map(max, self.rates)) + 2,) * 2)
        matrix[-1, 0] = 1
        for (source, target), rate in self.rates.items():
            matrix[source, target] += rate
            matrix[source, source] -= rate
        return expm(matrix * self.time)[-1]

    def availability(self):
        return self.spent()[self.up].sum() / self.time

    def firings(self, *steps):
        spent = self.spent()
        return sum(spent[step[0]] * self.rates[step] for step in steps)

    def reaches(self, state):
        rates = {step: rate for step, rate in self.rates.items() if step[0] != state}
        return Chain(rates, time=self.time).firings(*(step for step in rates if step[1] == state))


def satellite(r=0.8, life=LIFE, stop=2, time=LIFE):
    means = {
        0: {1: 4320, 2: 4320, 3: -life / math.log(r)},
        1: {0: 2},
        2: {0: stop},
        3: {8: 1, 9: 4},
        4: {10: 1, 11: 4},
        5: {6: 1440, 7: 4320},
        6: {12: 1, 13: 9},
        7: {14: 1, 15: 9},
        8: {4: 1},
        9: {5: 1},
    }
    means |= {s: {0: 24} for s in (10, 12, 14)} | {s: {5: 24} for s in (11, 13, 15)}
    rates = {(s, to): 1 / mean for s, exits in means.items() for to, mean in exits.items()}
    return Chain(rates, time=time)


def constellation(r=0.8, mttr=3600, time=LIFE, spares=3):
    failure = -math.log(r) / LIFE
    rates = {(s, s + 1): (24 - max(0, s - spares)) * failure for s in range(24 + spares)}
    rates |= {(s + 1, s): 1 / mttr for s in range(24 + spares)}
    return Chain(rates, range(spares + 1), time)


def printing_line(r):
    rates = {(0, 1): -math.log(r) / 3600, (0, 2): 0.4, (0, 3): 0.05}
    return Chain(rates | {(s, 0): 0.9 for s in (1, 2, 3)}, time=3600)


def platform(parameters, time):
    return 1 - platform_downtime(parameters, time) / time


@pytest.mark.parametrize(
    ("model", "query", "parameters", "exact"),
    [
        ("satellite", "P=? [ F<=T NeedsReplacing ]", {}, 0.0771117063),
        ("satellite", 'R{"replacements"}=? [ C<=T ]', {}, 0.0801860526),
        ("satellite", 'R{"unplannedStops"}=? [ C<=T ]', {}, 29.9485787545),
        ("satellite", 'R{"repairs"}=? [ C<=T ]', {}, 0.1782063841),
        ("satellite", 'R{"failedRepairs"}=? [ C<=T ]', {}, 0.0356344565),
        ("satellite", 'R{"availability"}=? [ C<=T ]', {}, 129377.860219),
        ("satellite", AVAILABILITY, {"r": 0.4}, 0.9958430703),
        ("satellite", AVAILABILITY, {"plannedStopTime": "16 h"}, 0.9950671782),
        ("constellation", "P=? [ F<=T SlotsEmpty ]", {}, 0.0117057383),
        ("constellation", "P=? [ F<=T broken=6 ]", {}, 0.000214856334),
        ("constellation", "P=? [ F<=T NoSpareLeft ]", {}, 0.0795623680),
        ("constellation", 'R{"repairs"}=? [ C<=T ]', {}, 5.1805979731),
        ("constellation", 'R{"lastSpareUsed"}=? [ C<=T ]', {}, 0.0948783898),
        ("constellation", 'R{"availability"}=? [ C<=T ]', {}, 129545.228185),
        ("constellation", AVAILABILITY, {}, 0.9995773780),
        ("constellation", AVAILABILITY, {"r": 0.86}, 0.9999108321),
        ("constellation", AVAILABILITY, {"MTTR": "2520 h"}, 0.9998931597),
    ],
)
def test_a_published_question_has_its_exact_answer(fixtures, model, query, parameters, exact):
    answers = sysml2ram.load(fixtures / f"{model}.xmi").check(query, parameters=parameters)
    assert answers.results[0].value == close(exact, rel=1e-8)


def test_the_satellite_is_analysed_as_it_stands(fixtures):
    report = sysml2ram.load(fixtures / "satellite.xmi").analyze()
    assert (report.states, report.mission_time, report.warnings) == (16, LIFE, ())
    spent = satellite().spent()
    assert [each.mission for each in report.time_in_state] == close(list(spent[:16]), rel=1e-8)
    assert report.measures["expected_failures"] == close(satellite().firings((0, 3)), rel=1e-8)
    assert (report.measures["mttm"], report.measures["mttp"]) == close((2, 2))


def test_the_constellation_is_analysed_as_it_stands(fixtures):
    report = sysml2ram.load(fixtures / "constellation.xmi").analyze()
    assert (report.states, report.mission_time, report.warnings) == (28, LIFE, ())
    assert report.measures["unreliability"] == close(0.0117057383, rel=1e-8)
    assert report.measures["downtime"] == close(LIFE - 129545.228185, rel=1e-7)
    exact = {"repairs": 5.1805979731, "lastSpareUsed": 0.0948783898}
    assert missions(report.rewards) == close(exact, rel=1e-8)


@pytest.mark.parametrize("spares", [0, 1, 5])
def test_the_constellation_takes_any_number_of_spares(fixtures, spares):
    report = sysml2ram.load(fixtures / "constellation.xmi").analyze(parameters={"spares": spares})
    assert report.states == 25 + spares
    expected = constellation(spares=spares).reaches(spares + 1)
    assert report.measures["unreliability"] == close(expected, rel=1e-8)


# For each study: its number of points, one of them, and the value there.
STUDIES = {
    "satellite-6a": (16, {"time": 43200}, lambda: satellite(time=43200).reaches(5)),
    "satellite-6b": (20, {"r": 0.51}, lambda: satellite(0.51).firings((9, 5), (11, 5))),
    "satellite-7a": (99, {"r": 0.5}, lambda: satellite(0.5).firings((8, 4))),
    "satellite-7b": (45, {"MTBF": 17280, "r": 0.8}, lambda: satellite(life=17280).firings((8, 4))),
    "satellite-8a": (99, {"r": 0.4}, lambda: 0.9958430703),
    "satellite-8b": (16, {"plannedStopTime": 16}, lambda: 0.9950671782),
    "constellation-9a": (99, {"r": 0.23}, lambda: constellation(0.23).firings((2, 3))),
    "constellation-9b": (16, {"time": 43200}, lambda: constellation(time=43200).firings((2, 3))),
    "constellation-10a": (
        20,
        {"r": 0.01},
        lambda: constellation(0.01).firings(*((s + 1, s) for s in range(27))),
    ),
    "constellation-10b": (50, {"MTTR": 2520}, lambda: constellation(mttr=2520).reaches(6)),
    "constellation-11a": (20, {"r": 0.86}, lambda: 0.9999108321),
    "constellation-11b": (50, {"MTTR": 2520}, lambda: 0.9998931597),
    "four-state-satellite-5": (9, {"time": 8640}, lambda: 0.4835915273),
    "printing-line-8": (99, {"R": 0.01}, lambda: printing_line(0.01).spent()[2]),
    "printing-line-9": (99, {"R": 0.9}, lambda: 0.6667208028),
    "platform-11": (32, {"R1": 0.95, "crashRate": 200}, lambda: platform(PLATFORMS[1], 2e5)),
    "platform-12": (40, {"time": 50000, "platform": 2}, lambda: platform(PLATFORMS[2], 5e4)),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_agrees_with_an_independent_value(fixtures, name):
    count, place, expected = STUDIES[name]
    document = run("check", fixtures / "studies" / f"{name}.toml", "--json").json
    assert [point["error"] for point in document["points"]] == [None] * count
    assert document["warnings"] == []
    (point,) = (point for point in document["points"] if point["parameters"] == place)
    assert point["results"][0]["value"] == close(expected(), rel=1e-8)


def test_every_study_is_tested_and_shown(fixtures):
    assert {path.stem for path in (fixtures / "studies").glob("*.toml")} == set(STUDIES)
    page = (fixtures.parent / "docs" / "case-studies.md").read_text(encoding="utf-8")
    assert [name for name in STUDIES if f"(figures/{name}.svg)" not in page] == []


@pytest.mark.parametrize(
    ("model", "parameter", "span", "target", "met", "chain"),
    [
        ("satellite", "r", (0.01, 0.99), 0.995, "above", satellite),
        ("satellite", "plannedStopTime", (1, 48), 0.995, "below", lambda x: satellite(stop=x)),
        ("constellation", "r", (0.01, 0.99), 0.9999, "above", constellation),
        ("constellation", "MTTR", (1, 3600), 0.9999, "below", lambda x: constellation(mttr=x)),
    ],
)
def test_a_limit_is_the_independent_root(fixtures, model, parameter, span, target, met, chain):
    root = brentq(lambda x: chain(x).availability() - target, *span)
    loaded, written = sysml2ram.load(fixtures / f"{model}.xmi"), "{}..{}".format(*span)
    by_measure = loaded.find(parameter, written, f"interval_availability>={target}")
    by_query = loaded.find(parameter, written, f">={target}", queries=AVAILABILITY)
    for found in (by_measure, by_query):
        assert (found.value, found.met) == (close(root, rel=1e-7), met)
