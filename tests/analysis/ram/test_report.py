import math

import pytest

from tests.support.outcomes import analyze, close, refusal
from tests.support.xmi import machine


def life_cycle():
    """Up for 1/(0.01 + 0.02 + 0.05) h at a time, then one of three kinds of stop."""
    life = machine()
    life.initial(life.state("Run", rewards={"profit": "3/h"}))
    for name, cause, rate, mean in (
        ("Repair", "failure", 0.01, 10),
        ("Service", "maintenance", 0.02, 2),
        ("Jam", "interruption", 0.05, 0.5),
    ):
        life.state(name, down=cause)
        life.transition("Run", name, rate=rate, rewards={"profit": -5})
        life.transition(name, "Run", mean=mean)
    return life


def test_the_indicators_of_each_kind_of_stop():
    report = analyze(life_cycle())
    up = 1 / (1 + 0.1 + 0.04 + 0.025)
    assert report.measures == close(
        {
            "steady_availability": up,
            "steady_unavailability": 1 - up,
            "mttf": (1 + 0.04 + 0.025) / 0.01,
            "mtbf": 1 / (0.01 * up),
            "mttr": 10,
            "mtbm": 1 / (0.02 * up),
            "mttm": 2,
            "mtbi": 1 / (0.05 * up),
            "mttp": 0.5,
        }
    )
    assert {each.name: each.share for each in report.downtime_by_cause} == close(
        {"failure": 100 / 165, "maintenance": 40 / 165, "interruption": 25 / 165}
    )
    assert [each.name for each in report.downtime_by_state] == ["Repair", "Service", "Jam"]
    assert report.rewards[0].long_run == close(up * (3 - 5 * 0.08))


def test_maintainability_of_an_exponential_repair():
    found = analyze(life_cycle(), restore_within=["7 h"]).maintainability
    assert (found.median, found.percentile_95) == close((10 * math.log(2), 10 * math.log(20)), 1e-7)
    curve = {point.time: point.probability for point in found.curve}
    assert curve == close({t: -math.expm1(-t / 10) for t in (1, 2, 5, 7, 10, 20, 50, 100)})


@pytest.mark.parametrize(("lam", "mu"), [(1e-3, 0.1), (1e-12, 1e4), (1e4, 1e-12)])
@pytest.mark.parametrize("time", [1e-3, 262800])
def test_two_states_at_any_stiffness(lam, mu, time):
    life = machine()
    life.initial("Ok")
    life.transition("Ok", "Failed", rate=lam, rewards={"cost": 7})
    life.transition("Failed", "Ok", rate=mu)
    report, both = analyze(life, up="Ok", time=time), lam + mu
    settled = -math.expm1(-both * time)
    uptime = mu / both * time + lam / both**2 * settled
    expected = {
        "steady_unavailability": lam / both,
        "point_unavailability": lam / both * settled,
        "point_availability": mu / both + lam / both * math.exp(-both * time),
        "downtime": lam / both * (time - settled / both),
        "interval_availability": uptime / time,
        "unreliability": -math.expm1(-lam * time),
        "reliability": math.exp(-lam * time),
        "expected_failures": lam * uptime,
    }
    assert {key: report.measures[key] for key in expected} == close(expected, 1e-7)
    assert report.rewards[0].mission == close(7 * lam * uptime, 1e-7)


def test_a_mission_of_no_length():
    measures = analyze(life_cycle(), time=0).measures
    assert [measures[key] for key in ("interval_availability", "reliability", "downtime")] == [
        1,
        1,
        0,
    ]


def test_a_random_start_that_may_be_failed():
    life = machine()
    life.initial(life.choice("launch"))
    life.transition("launch", "Ok", probability=0.9, rewards={"fee": 10})
    life.transition("launch", "Lost", guard="else")
    life.transition("Ok", "Lost", rate=0.5)
    report = analyze(life, up="Ok", time=2)
    assert report.measures["reliability"] == close(0.9 / math.e)
    assert report.measures["mttf"] == close(1.8)
    assert report.measures["expected_failures"] == close(0.9 * (1 - 1 / math.e))
    assert report.rewards[0].mission == close(9)
    assert report.undefined["mtbf"] == "a failure can be permanent"


def test_failures_that_die_out():
    life = machine()
    life.initial("Young")
    life.transition("Young", "Failed", rate=1)
    life.transition("Failed", "Young", rate=1)
    life.transition("Young", "Mature", rate=1)
    report = analyze(life, down="Failed")
    assert (report.measures["mtbf"], report.maintainability) == (None, None)
    assert report.to_dict()["measures"]["mttf"] == "inf"
    assert report.undefined["mttr"] == "failures can die out"


def test_a_failure_during_maintenance_is_a_failure():
    life = machine()
    unit, crew = life.region("unit"), life.region("crew")
    unit.initial(unit.state("Ok", up=True))
    unit.transition("Ok", "Broken", rate=1)
    crew.initial(crew.state("Servicing", down="maintenance"))
    assert analyze(life).measures["mttf"] == close(1)


def test_only_the_measures_asked_for_are_computed():
    report = analyze(life_cycle(), only=["mttr"])
    assert (report.measures, len(report.methods)) == ({"mttr": close(10)}, 1)
    assert "Did you mean 'mttf'" in refusal(life_cycle(), only=["mttff"])
    assert "--time" in refusal(life_cycle(), only=["downtime"])
