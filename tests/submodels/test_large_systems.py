"""Systems far past the state limit, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import sysml2ram
from sysml2ram.submodels.subsystems import Subsystems
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Model

YEAR = 8760


def unit(model, name, rate, repair=None, guard=None):
    made = model.machine(name)
    made.state("Failed", down=True)
    made.initial("Ok")
    made.transition("Ok", "Failed", rate=rate)
    if guard:
        made.state("InRepair", down=True)
        made.transition("Failed", "InRepair", rate=1, guard=guard)
    if repair:
        made.transition("InRepair" if guard else "Failed", "Ok", rate=repair)
    return made


def pairs_in_series(rates, repair):
    model = Model()
    plant = model.block("Plant")
    for n, rate in enumerate(rates):
        plant.part(f"pair{n}", unit(model, f"Unit{n}", rate, repair), 2)
    plant.analysis(up=" & ".join(f"count(pair{n}.Ok) >= 1" for n in range(len(rates))))
    return model


def pair_reliability(rate, repair, time):
    generator = np.array([[-2 * rate, 2 * rate], [repair, -repair - rate]])
    return linalg.expm(generator * time)[0].sum()


@pytest.mark.parametrize("repair", [0, 0.02])
def test_thirty_pairs_in_series(repair, tmp_path):
    rates = [(10 + n) / 1e6 for n in range(30)]

    def reliability(time):
        return math.prod(pair_reliability(rate, repair, time) for rate in rates)

    end = 2e7 if repair else 1e5  # by when the reliability is below 1e-12
    mttf = integrate.quad(reliability, 0, end, epsrel=1e-9, points=[end / 1e4, end / 100])[0]
    model = sysml2ram.load(pairs_in_series(rates, repair).write(tmp_path))
    measures = model.analyze(time=YEAR).measures
    assert measures["reliability"] == close(reliability(YEAR), 1e-6)
    assert measures["mttf"] == close(mttf, 1e-6)
    available = math.prod(1 - (rate / (rate + repair)) ** 2 for rate in rates)
    assert measures["steady_availability"] == close(available, 1e-6)
    answers = model.check([f'P=? [ F<={YEAR} "failed" ]', 'S=? [ "up" ]']).results
    assert [each.value for each in answers] == close([1 - reliability(YEAR), available], 1e-6)


def unlike_units(guard=None):
    model = Model()
    plant = model.block("Plant")
    for n in range(40):
        plant.part(f"u{n}", unit(model, f"Unit{n}", (10 + n) / 1e5, 0.1, guard))
    plant.analysis(up="count(Ok) >= 20")
    return model


def test_a_reliability_out_of_reach_is_left_out_and_its_parts_are_named():
    report = analyze(unlike_units(), time=YEAR)
    failed = np.ones(1)
    for n in range(40):
        failed = np.convolve(failed, np.array([0.1, (10 + n) / 1e5]) / (0.1 + (10 + n) / 1e5))
    assert report.measures["steady_unavailability"] == close(failed[21:].sum(), 1e-6)
    assert report.measures["mttf"] is None
    assert "'u0'" in warnings(report)


def test_a_subsystem_out_of_reach_is_refused_with_what_couples_it():
    message = refusal(unlike_units("count(InRepair) < 2"), sysml2ram.LimitError)
    assert "of 40 parts" in message and "since they use the states of 'u0'" in message


def test_a_part_in_series_may_be_written_in_every_branch():
    rates, bus = [(10 + n) / 1e5 for n in range(20)], 1e-5
    model = Model()
    plant = model.block("Plant")
    plant.part("bus", unit(model, "Bus", bus, 0.1))
    for n, rate in enumerate(rates):
        kind = unit(model, f"Unit{n}", rate, 0.1)
        plant.part(f"a{n}", kind)
        plant.part(f"b{n}", kind)
    up = " & ".join(f"(a{n}.Ok & bus.Ok | b{n}.Ok & bus.Ok)" for n in range(20))
    expected = math.exp(-bus * YEAR) * math.prod(pair_reliability(r, 0.1, YEAR) for r in rates)
    measures = analyze(model, up=up, time=YEAR, only="reliability").measures
    assert measures["reliability"] == close(expected, 1e-6)


def test_forty_units_in_four_phases_that_need_ever_fewer(tmp_path):
    needed, rate, model = (38, 34, 30, 25), 1e-4, Model()
    plant = model.block("Plant")
    for n in range(40):
        plant.part(f"u{n}", unit(model, f"Unit{n}", rate))
    phases = (f'p{k} = {{ duration = 700, up = "count(Ok) >= {k}" }}' for k in needed)
    study = tmp_path / "study.toml"
    study.write_text("\n".join([f"model = '{model.write(tmp_path)}'", "[mission]", *phases]))
    counts = np.arange(41)
    working, step = 1.0 * (counts == 40), stats.binom.pmf(counts, counts[:, None], math.exp(-0.07))
    for least in needed:
        working = working @ step * (counts >= least)
    report = sysml2ram.load(study).analyze(only="reliability", without="symmetry")
    assert report.measures["reliability"] == close(working.sum(), 1e-6)


@pytest.mark.parametrize("without", ["all", ()])
def test_a_cut_set_that_always_brings_on_another_is_listed(eagerly, without):
    model = Model()
    plant = model.block("Plant")
    plant.part("a", unit(model, "A", 1e-3))
    plant.part("b", unit(model, "B", 2e-3))
    dependent = unit(model, "X", 1e-4)
    dependent.transition("Ok", "Failed", when="a.Failed")
    plant.part("x", dependent)
    report = analyze(model, up="(a.Ok | b.Ok) & x.Ok", time=100, without=without)
    assert {each.states for each in report.cut_sets} == {("x.Failed",), ("a.Failed", "b.Failed")}


@pytest.mark.parametrize("without", ["symmetry", ()])
def test_a_consequence_is_no_part_of_a_cut_set_of_counted_parts(eagerly, without):
    model = Model()
    plant = model.block("Plant")
    plant.part("pump", unit(model, "Pump", 1e-3), 2)
    spare = model.machine("Spare")
    spare.initial("Idle")
    spare.transition("Idle", "Run", when="count(pump.Failed) > 0")
    plant.part("spare", spare)
    report = analyze(model, up="count(pump.Ok) + count(Run) >= 2", time=100, without=without)
    (found,) = report.cut_sets
    assert found.states in (("2 of pump.Failed",), ("pump[1].Failed", "pump[2].Failed"))
    assert found.share == close(1)


def test_a_joined_chain_is_refused_unexplored_only_if_it_is_too_large(eagerly, monkeypatch):
    model = Model()
    plant = model.block("Plant")
    for n in range(10):
        plant.part(f"u{n}", unit(model, f"Unit{n}", (10 + n) / 1e5, 0.1))
    asked = {"up": "count(Ok) >= 7", "only": "mttf"}
    working = sum(math.comb(10, n) for n in range(4))
    assert analyze(model, max_states=working + math.comb(10, 4), **asked).measures["mttf"] > 0
    monkeypatch.delattr(Subsystems, "until")
    assert "of 10 parts" in refusal(model, sysml2ram.LimitError, max_states=working - 1, **asked)
