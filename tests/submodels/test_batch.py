"""A sweep that turns dials and solves in stacks gives what separate runs give."""

import random

import pytest

import sysml2ram
from sysml2ram.calculus import translation
from tests.submodels.test_plan import random_unit
from tests.support.cli import pump
from tests.support.outcomes import close
from tests.support.xmi import Model, machine


def assert_as_separate_runs(model, name, values, **options):
    points = model.sweep({name: values}, **options).points
    for point, value in zip(points, values, strict=True):
        given = {"time": value} if name == "time" else {"parameters": {name: value}}
        try:
            alone = model.analyze(**options, **given)
        except sysml2ram.InputError as error:
            assert error.problems[0].message in point.error
        else:
            assert point.states == alone.states
            assert point.values == {k: v and close(v) for k, v in alone.measures.items()}


@pytest.mark.parametrize("seed", range(12))
def test_random_units(tmp_path, seed):
    unit = random_unit(Model(), "Unit", random.Random(seed), coupled=False)
    unit.property("p", 0.5)
    unit.choice("hit")
    unit.transition("Ok", "hit", rate="p / 100")
    unit.transition("hit", "Failed", probability="p^2")
    unit.transition("hit", "hit", probability="p * (1 - p)")
    unit.transition("hit", "Paused", guard="else")
    model = sysml2ram.load(unit.write(tmp_path))
    assert_as_separate_runs(model, "p", [0.3, 1e-9, 0.9, 1, 0.2, 0, 0.1, 1.2, 0.7], time=500)
    assert_as_separate_runs(model, "time", [0, 1e-3, 10, 1e7, 0, 5])


def test_a_parameter_that_shapes_the_model(tmp_path):
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", rate="k * count(Ok)")
    system = model.block("System", k=1, n="k + 1")
    system.part("unit", unit, "n")
    loaded = sysml2ram.load(model.write(tmp_path), up="count(Ok) > 0")
    assert_as_separate_runs(loaded, "k", [1, 2, 3, 1.5])


def test_a_parameter_in_a_guard_a_range_or_the_mission_time(tmp_path):
    life = machine(limit=2, top=9, life=10)
    life.analysis(missionTime="life", up="n < limit")
    life.property("n", 0, min=0, max="top")
    life.initial("Ok")
    life.transition("Ok", "Ok", rate="1 + n * limit", guard="n < limit", effect="n++")
    model = sysml2ram.load(life.write(tmp_path))
    for name in ("limit", "top", "life"):
        assert_as_separate_runs(model, name, [3, 4, 1, 2.5, 12])


def test_the_model_is_translated_once(tmp_path, monkeypatch):
    calls, made = [], translation._Translation
    monkeypatch.setattr(translation, "_Translation", lambda *a: calls.append(a) or made(*a))
    points = sysml2ram.load(pump().write(tmp_path)).sweep({"mttr": "1d..50d:1d"}).points
    expected = [1 / (1 + 1e-3 * 24 * days) for days in range(1, 51)]
    assert [point.values["steady_availability"] for point in points] == close(expected)
    assert len(calls) == 1
