"""Bounds and simulation, against the exact analysis and closed forms."""

import math

import pytest

import sysml2ram
from tests.submodels.test_plan import random_system
from tests.support.cli import pump, run
from tests.support.outcomes import close
from tests.support.plant import plant
from tests.support.xmi import machine


@pytest.mark.parametrize("seed", range(8))
def test_bounds_contain_the_exact_value_and_close_in_on_it(seed, tmp_path):
    system, options = random_system(seed)
    model = sysml2ram.load(system.write(tmp_path), up=options["up"])
    exact = model.analyze(options["time"], without="all").measures
    for states in (1, 10, 40, 10_000):
        found = model.bounds(options["time"], max_states=states)
        assert found.states <= states
        for key, span in found.intervals.items():
            assert span.low - 1e-15 <= exact[key] <= span.high + 1e-15, (key, states)
    for key in ("unreliability", "downtime", "expected_failures", "mttf"):
        assert (found.intervals[key].low, found.intervals[key].high) == close(
            (exact[key],) * 2, 3e-6
        )


def test_bounds_on_a_plant_of_a_million_states(tmp_path):
    found = sysml2ram.load(plant(15).write(tmp_path)).bounds(time=1000, max_states=4000)
    span = found.intervals["unreliability"]
    assert 0 < span.low < span.high < 1.2 * span.low


def test_about_the_stated_share_of_intervals_covers_the_true_value(tmp_path):
    model = sysml2ram.load(pump().write(tmp_path))
    downtime = 1 / 101 * (1000 - (1 - math.exp(-101)) / 0.101)
    exact = {
        "unreliability": 1 - 1 / math.e,
        "downtime": downtime,
        "expected_failures": (1000 - downtime) / 1000,
    }
    results = [model.simulate(1000, runs=1000, seed=seed).intervals for seed in range(100)]
    for key, value in exact.items():
        assert 88 <= sum(each[key].low <= value <= each[key].high for each in results) < 100


def test_simulation_follows_zero_time_steps_and_its_seed(fixtures):
    model = sysml2ram.load(fixtures / "pump-station.xmi")
    exact, found = model.analyze().measures, model.simulate(runs=20_000, seed=1)
    for key, span in found.intervals.items():
        assert abs(span.estimate - exact[key]) < span.high - span.low
    assert found == model.simulate(runs=20_000, seed=1) != model.simulate(runs=20_000, seed=2)


@pytest.mark.parametrize("flag", ["--bounds", "--simulate"])
def test_neither_passes_for_exact(flag, tmp_path):
    path = pump().write(tmp_path)
    assert "not exact" in run("analyze", path, flag, "--time", "1y", "-o", tmp_path / "a.md").out
    assert "not exact" in (tmp_path / "a.md").read_text()
    assert "measures" not in run("analyze", path, flag, "--time", "1y", "--json").json
    assert "Give --time" in run("analyze", path, flag).err


@pytest.mark.parametrize("flag", ["--bounds", "--simulate --runs 9"])
@pytest.mark.parametrize(("effect", "words"), [(None, "for ever"), ("n = n + 1", "to 256")])
def test_faults_of_the_model_are_still_refused(flag, effect, words, tmp_path):
    life = machine(n=0)
    life.initial("A")
    life.transition("A", "B", rate=100)
    life.transition("B", "B", effect=effect, guard=effect and "n >= 0")
    result = run("analyze", life.write(tmp_path), *flag.split(), "--up", "A", "--time", "9")
    assert (result.status, words in result.err) == (2, True)


@pytest.mark.parametrize(("law", "status"), [("fixed(100)", 2), ("erlang(3, 100)", 0)])
def test_no_bounds_are_given_for_a_delay_that_is_only_fitted(law, status, tmp_path):
    made = machine()
    made.initial("Ok")
    made.transition("Ok", made.state("Failed", down=True)).apply("Delay", distribution=law)
    assert run("analyze", made.write(tmp_path), "--time", 90, "--bounds").status == status
