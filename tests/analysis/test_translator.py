"""Questions that cannot follow the phases of a mission or an age say that they leave them out."""

import math

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import pump

QUERY = 'P=? [ F<=100 !"up" ]'
IGNORED = "Only the analysis follows the phases of a mission and an age, so they are not used."
PHASES = "[mission]\nhard = {duration = 30, parameters = {lam = 0.05}}\neasy = 70"
SCHEDULES = [PHASES, 'age = "5 h"', 'observed = "Ok"', 'age = "5 h"\nobserved = "Failed"']


def study(folder, text):
    pump().write(folder)
    (folder / "study.toml").write_text(f'model = "model.xmi"\n{text}')
    return sysml2ram.load(folder / "study.toml")


def messages(result):
    return [each.message for each in result.warnings]


def test_the_measures_follow_the_phases(tmp_path):
    model, expected = study(tmp_path, PHASES), math.exp(-30 * 0.05 - 70 * 1e-3)
    report, swept = model.analyze(), model.sweep({"mttr": [10]})
    assert report.measures["reliability"] == approx(expected, rel=1e-6)
    assert swept.points[0].values["reliability"] == approx(expected, rel=1e-6)
    assert IGNORED not in messages(report) + messages(swept)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_queries_are_answered_from_new_with_a_warning(tmp_path, schedule):
    model, expected = study(tmp_path, schedule), -math.expm1(-0.1)
    answers, swept = model.check(QUERY), model.sweep({"mttr": ["10 h", "20 h"]}, QUERY)
    found = [answers.results[0].value, *(point.values[QUERY] for point in swept.points)]
    assert found == approx([expected] * 3, rel=1e-6)
    assert messages(answers) == messages(swept) == [IGNORED]


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_an_export_is_of_one_chain_with_a_warning(tmp_path, schedule):
    model = study(tmp_path, schedule)
    export = model.export("csv")
    assert export.text == sysml2ram.load(tmp_path / "model.xmi").export("csv").text
    assert messages(export) == [IGNORED]
    with pytest.warns(UserWarning, match=IGNORED):
        assert model.generator().shape == (2, 2)


@pytest.mark.parametrize("method", ["bounds", "simulate"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_estimates_refuse_a_schedule(tmp_path, schedule, method):
    with pytest.raises(sysml2ram.InputError, match="do not follow the phases"):
        getattr(study(tmp_path, schedule), method)(100)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_trees_chain_refuses_a_schedule(tmp_path, schedule):
    (tmp_path / "tree.dft").write_text('toplevel "T"; "T" or "A"; "A" lambda=0.001;')
    (tmp_path / "study.toml").write_text(f'model = "tree.dft"\n{schedule}')
    with pytest.raises(sysml2ram.InputError, match="no meaning for a fault tree"):
        sysml2ram.load(tmp_path / "study.toml").check(QUERY)
