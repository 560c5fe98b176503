"""Delays that are not exponential, against closed forms and against the simulator."""

import math

import pytest
from pytest import approx
from scipy import integrate, stats

import sysml2ram
from tests.support.xmi import Model, machine

LAWS = {
    "weibull(2, 1000 h)": stats.weibull_min(2, scale=1000),
    "weibull(0.6, 1000 h)": stats.weibull_min(0.6, scale=1000),
    "weibull(3, 0.1 y)": stats.weibull_min(3, scale=876),
    "lognormal(1000 h, 0.5)": stats.lognorm(0.5, scale=1000),
}


def unit(life, repair=None, model=None, name="Unit"):
    """Each is the details of a transition."""
    made = (model or Model()).machine(name)
    made.state("Failed", down=model is None)
    made.initial("Ok")
    made.transition("Ok", "Failed", **life)
    if repair:
        made.transition("Failed", "Ok", **repair)
    return made


def load(made, folder, **options):
    return sysml2ram.load(made.write(folder), **options)


def assert_within_its_error(report, key, exact, useful):
    error = report.fit_errors[key]
    assert abs(report.measures[key] - exact) <= error + 1e-6 * exact
    assert error < useful * exact


@pytest.mark.parametrize("text", LAWS)
@pytest.mark.parametrize("time", [300, 900])
def test_a_fitted_life_is_within_the_reported_errors(text, time, tmp_path):
    report = load(unit({"delay": text}), tmp_path).analyze(time)
    exact = LAWS[text].cdf(time)
    assert_within_its_error(report, "unreliability", exact, useful=0.5)
    assert (
        abs(report.measures["unreliability"] - exact) <= 1.05 * report.delays[0].probability_error
    )
    assert report.measures["mttf"] == approx(LAWS[text].mean(), rel=1e-6)


def test_a_life_too_sharp_for_its_phases_says_so(tmp_path):
    report = load(unit({"delay": "weibull(6, 1000 h)"}), tmp_path).analyze(900)
    off = abs(report.measures["unreliability"] - stats.weibull_min(6, scale=1000).cdf(900))
    assert 0.01 < off < report.fit_errors["unreliability"]


def test_an_erlang_delay_is_exact(tmp_path):
    report = load(unit({"delay": "erlang(3, 600 h)"}), tmp_path).analyze(200)
    assert report.measures["unreliability"] == approx(stats.gamma(3, scale=200).cdf(200), rel=1e-6)
    assert not report.fit_errors


@pytest.mark.parametrize("repair", [{"after": "100 h"}, {"delay": "fixed(100 h)"}])
def test_a_pair_with_a_fixed_repair_time(repair, tmp_path):
    """Gaver's (1963) MTTF of two units in parallel, from the transform of the repair time."""
    made, lam = machine("Pair"), 2e-3
    made.state("None", down=True)
    made.initial("Two")
    made.transition("Two", "One", rate=2 * lam)
    made.transition("One", "Two", **repair)
    made.transition("One", "None", rate=lam)
    model = load(made, tmp_path)
    exact = 1 / lam + 1 / (2 * lam * -math.expm1(-lam * 100))
    assert_within_its_error(model.analyze(), "mttf", exact, useful=0.01)
    rough, fine = (abs(model.analyze(phases=n).measures["mttf"] - exact) for n in (10, 1000))
    assert fine < rough / 50


def test_age_replacement(tmp_path):
    """Barlow and Hunter's (1960) policy: a Weibull life races with a fixed interval."""
    made = unit({"delay": "weibull(2, 1000 h)"}, {"mean": "50 h"})
    made.state("Service", down="maintenance")
    made.transition("Ok", "Service", after="400 h")
    made.transition("Service", "Ok", mean="5 h")
    life = LAWS["weibull(2, 1000 h)"]
    up, down = integrate.quad(life.sf, 0, 400)[0], 50 * life.cdf(400) + 5 * life.sf(400)
    report = load(made, tmp_path).analyze(only="steady_unavailability")
    assert_within_its_error(report, "steady_unavailability", down / (up + down), useful=0.1)


def test_a_clock_runs_on_while_another_region_moves(tmp_path):
    made = machine("Box")
    wear, toggle = made.region("A"), made.region("B")
    wear.state("Worn", down=True)
    wear.initial("New")
    wear.transition("New", "Worn", delay="erlang(4, 100 h)")
    toggle.initial("Day")
    toggle.transition("Day", "Night", rate=1)
    toggle.transition("Night", "Day", rate=1)
    found = load(made, tmp_path).analyze(60).measures["unreliability"]
    assert found == approx(stats.gamma(4, scale=25).cdf(60), rel=1e-6)


@pytest.mark.parametrize("kind", [None, "internal"])
def test_a_clock_restarts_only_when_its_state_is_entered_again(kind, tmp_path):
    made = unit({"delay": "erlang(3, 90 h)"})
    made.transition("Ok", "Ok", rate=0.02, kind=kind)
    undisturbed = (1 + 0.02 * 30) ** -3
    exact = 90 if kind else (1 / undisturbed - 1) / 0.02
    assert load(made, tmp_path).analyze().measures["mttf"] == approx(exact, rel=1e-6)


def test_the_clock_of_a_composite_state_ignores_moves_inside_it(tmp_path):
    made = machine("Box")
    running = made.state("Running")
    running.initial("Slow")
    running.transition("Slow", "Fast", rate=1)
    running.transition("Fast", "Slow", rate=1)
    made.state("Worn", down=True)
    made.initial(running)
    made.transition(running, "Worn", delay="erlang(5, 100 h)")
    assert load(made, tmp_path).analyze().measures["mttf"] == approx(100, rel=1e-6)


def test_a_clock_pauses_while_its_guard_is_false(tmp_path):
    """Each hour at work brings 0.5 pauses of 4 hours."""
    made = machine("Box")
    wear, duty = made.region("A"), made.region("B")
    wear.state("Worn", down=True)
    wear.initial("New")
    wear.transition("New", "Worn", delay="erlang(3, 100 h)", guard="Work")
    duty.initial("Work")
    duty.transition("Work", "Rest", rate=0.5)
    duty.transition("Rest", "Work", mean=4)
    assert load(made, tmp_path).analyze().measures["mttf"] == approx(300, rel=1e-6)


def test_branches_of_one_timeout_share_a_clock(tmp_path):
    made = unit({"after": "10 h", "probability": 0.25})
    made.transition("Ok", "Ok", after="10 h", probability=0.75)
    assert load(made, tmp_path).analyze().measures["mttf"] == approx(40, rel=1e-6)


def test_a_watchdog_that_is_always_reset_in_time_never_fires(tmp_path):
    made = unit({"after": "15 h"})
    made.property("period", "10 h")
    made.transition("Ok", "Ok", after="period")
    swept = load(made, tmp_path).sweep({"period": "10h,1000h"}, only="mttf")
    assert [point.values["mttf"] for point in swept.points] == approx([math.inf, 15], rel=1e-6)


def test_each_instance_has_its_own_clock(tmp_path):
    model = Model()
    plant = model.block("Plant")
    plant.part("unit", unit({"delay": "erlang(2, 100 h)"}, model=model), 3)
    report = load(plant, tmp_path, up="count(unit.Ok) >= 2").analyze(40)
    exact = stats.binom(3, stats.gamma(2, scale=50).cdf(40)).sf(1)
    assert report.measures["unreliability"] == approx(exact, rel=1e-6)


@pytest.mark.parametrize("text", LAWS)
def test_the_simulator_draws_from_the_true_law(text, tmp_path):
    """One phase would make it exponential."""
    found = load(unit({"delay": text}), tmp_path, phases=1).simulate(700, runs=20_000, seed=1)
    span = found.intervals["unreliability"]
    assert span.low < LAWS[text].cdf(700) < span.high < 1.1 * span.low


def test_a_simulated_fixed_delay_is_sharp(tmp_path):
    model = load(unit({"after": "100 h"}, {"after": "10 h"}), tmp_path)
    assert model.simulate(99.9, runs=200).intervals["unreliability"].estimate == 0
    assert model.simulate(215, runs=200).intervals["downtime"].estimate == approx(15, rel=1e-9)


def test_phases_agree_with_simulation_within_their_errors(tmp_path):
    model = load(unit({"delay": "weibull(2, 1000 h)"}, {"after": "200 h"}), tmp_path)
    report, simulated = model.analyze(2500), model.simulate(2500, runs=20_000, seed=2)
    for key in ("point_unavailability", "downtime", "unreliability"):
        span, error = simulated.intervals[key], report.fit_errors[key]
        assert span.low - error <= report.measures[key] <= span.high + error
        assert error < 0.05 * span.low


def test_an_export_keeps_the_phases(tmp_path):
    exported = load(unit({"delay": "erlang(3, 600 h)"}), tmp_path).export("prism")
    (tmp_path / "unit.prism").write_text(exported.text)
    answers = sysml2ram.load(tmp_path / "unit.prism").check('P=? [ F<=200 "failed" ]')
    assert answers.results[0].value == approx(stats.gamma(3, scale=200).cdf(200), rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "weibull(1000 h, 2)",
        "weibull(2)",
        "erlang(2.5, 1 h)",
        "fixed(-1 h)",
        "pareto(1, 2)",
        "fixed(2/h)",
    ],
)
def test_a_delay_that_makes_no_sense_is_refused_at_its_line(text, tmp_path):
    with pytest.raises(sysml2ram.InputError) as error:
        load(unit({"delay": text}), tmp_path).analyze()
    assert error.value.problems[0].location.line
