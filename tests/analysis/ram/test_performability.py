"""Degraded modes, categories, mission phases and life extension, against closed forms."""

import math

import pytest
from pytest import approx
from scipy import stats

import sysml2ram
from tests.support.cli import pump
from tests.support.xmi import Model, machine


def study(made, folder, text):
    made.write(folder)
    (folder / "study.toml").write_text(f'model = "model.xmi"\n{text}')
    return sysml2ram.load(folder / "study.toml")


def pair(**life):
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", **life or {"rate": "lam", "category": "random"})
    block = model.block("Pair", lam=1e-3)
    block.part("unit", unit, 2)
    return block.analysis(up="count(unit.Ok) >= 1")


def test_availability_by_level_and_mean_capacity(tmp_path):
    """In a cycle, the share of a state is that of its mean time: 70, 20 and 10 of 100."""
    made = machine("Plant")
    made.state("Half", up=0.5)
    made.state("Full", up=True)
    made.state("Off", down=True)
    made.initial("Full")
    for source, target, mean in (("Full", "Half", 70), ("Half", "Off", 20), ("Off", "Full", 10)):
        made.transition(source, target, mean=mean)
    report = sysml2ram.load(made.write(tmp_path)).analyze()
    assert {each.level: each.long_run for each in report.levels} == approx({1: 0.7, 0.5: 0.9})
    assert report.measures["steady_capacity"] == approx(0.8, rel=1e-6)


def test_a_level_from_an_expression(tmp_path):
    report = sysml2ram.load(pair().write(tmp_path)).analyze(500, level="count(unit.Ok) / 2")
    assert report.measures["interval_capacity"] == approx(-math.expm1(-0.5) / 0.5, rel=1e-6)


def test_failures_break_down_by_category(tmp_path):
    made = machine("Box")
    made.state("Failed", down=True)
    made.initial("Ok")
    made.transition("Ok", "Failed", rate=3e-4, category="random", name="a")
    made.transition("Ok", "Failed", rate=1e-4, category="Wear-out", name="b")
    model = study(made, tmp_path, '[assumptions]\nuse = "business planning"')
    report, lost = model.analyze(1000), -math.expm1(-0.4)
    found = {each.name: each.system_failures for each in report.categories}
    assert found == approx({"random": 0.75 * lost, "wear-out": 0.25 * lost}, rel=1e-6)
    assert any("'systematic'" in each.message for each in report.warnings)


def test_phases_with_dormancy_and_parameters_of_their_own(tmp_path):
    text = """
        [mission.cruise]
        duration = "2000 h"
        dormancy = 0.1
        [mission.landing]
        duration = "10 h"
        parameters = {lam = "0.01/h"}
        [mission.surface]
        duration = "300 h"
    """
    report = study(pair(), tmp_path, text).analyze()
    assert report.mission_time == 2310
    lost = [math.expm1(-hazard) ** 2 for hazard in (0.2, 0.3, 0.6)]
    assert [each.unreliability for each in report.mission_phases] == approx(lost, rel=1e-6)
    assert report.measures["unreliability"] == approx(lost[-1], rel=1e-6)


def test_a_phase_that_needs_more_fails_on_what_was_lost_before(tmp_path):
    text = """
        [mission]
        cruise = "100 h"
        burn = {duration = "1 h", up = "count(unit.Ok) = 2"}
        science = "400 h"
    """
    expected = math.exp(-2 * 0.101) * (1 - math.expm1(-0.4) ** 2)
    assert study(pair(), tmp_path, text).analyze().measures["reliability"] == approx(
        expected, rel=1e-6
    )


def test_downtime_over_two_phases(tmp_path):
    def course(start, lam, time):
        limit, decay = lam / (lam + 0.1), math.exp(-(lam + 0.1) * time)
        return limit + (start - limit) * decay, limit * time + (start - limit) * (1 - decay) / (
            lam + 0.1
        )

    text = "[mission]\nhard = {duration = 30, parameters = {lam = 0.05}}\neasy = 20"
    middle, first = course(0, 0.05, 30)
    end, second = course(middle, 1e-3, 20)
    measures = study(pump(), tmp_path, text).analyze().measures
    assert (measures["point_unavailability"], measures["downtime"]) == approx(
        (end, first + second), rel=1e-6
    )


@pytest.mark.parametrize("left", [1, 2])
def test_life_extension_remembers_the_age(left, tmp_path):
    life = stats.gamma(3, scale=400)
    model = sysml2ram.load(pair(delay="erlang(3, 1200 h)").write(tmp_path))
    report = model.analyze(300, age="900 h", observed=f"count(unit.Ok) = {left}")
    lost = 1 - life.sf(1200) / life.sf(900)
    assert report.measures["unreliability"] == approx(lost**left, rel=1e-6)


def test_an_observation_that_cannot_be_is_refused(tmp_path):
    model = sysml2ram.load(pair().write(tmp_path))
    with pytest.raises(sysml2ram.InputError, match="--observed"):
        model.analyze(300, age="900 h", observed="count(unit.Ok) = 3")
