"""Design alternatives, compared in one review."""

import math

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import pump


@pytest.fixture
def path(tmp_path):
    return pump().write(tmp_path)


def test_an_alternative_model_has_the_same_phases(path):
    (path.parent / "study.toml").write_text(
        """
        model = "model.xmi"
        alternatives = {same = "model.xmi"}
        mission.a = {duration = 1000, parameters = {lam = 1e-4}}
        mission.b = {duration = 10, parameters = {lam = 0.05}}
        """
    )
    model = sysml2ram.load(path.parent / "study.toml")
    (same,) = model.analyze().alternatives
    assert same.measures["reliability"] == approx(math.exp(-0.6), rel=1e-6)
    with pytest.raises(sysml2ram.InputError, match="Every phase"):
        model.analyze(uncertain={"lam": "gamma(2, 1e-3)"})


def test_alternatives_stand_side_by_side(path):
    other = pump()
    other.analysis(timeUnit="d")
    other.write(path.parent / "days.xmi")
    (path.parent / "study.toml").write_text(
        """
        model = "model.xmi"
        requirements = {A = "availability >= 0.995"}
        [alternatives]
        quick = {parameters = {mttr = "2 h"}}
        days = "days.xmi"
        """
    )
    report = sysml2ram.load(path.parent / "study.toml").analyze()
    quick, days = report.alternatives
    assert quick.measures["steady_availability"] == approx(1 / 1.002, rel=1e-6)
    assert (report.passed, quick.verdicts) == (False, {"A": "pass"})
    assert days.measures["mttf"] == approx(1000, rel=1e-6)
