"""Decisions in timed models, against all policies written out as guards."""

import random
from itertools import product

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run
from tests.support.xmi import machine


def repair_or_replace(from_choice=False):
    made = machine("Unit", lam=0.01)
    for name in ("Repair", "Replace"):
        made.state(name, down=True)
    fork = made.choice("which") if from_choice else "Failed"
    made.initial("Ok")
    made.transition("Ok", fork, rate="lam")
    for name, time, cost in (("Repair", 25, 100), ("Replace", 5, 900)):
        made.transition(fork, name, name=name.lower(), decision=True, rewards={"cost": cost})
        made.transition(name, "Ok", mean=time)
    return made


@pytest.mark.parametrize("from_choice", [False, True])
def test_the_whole_analysis_is_for_the_best_policy(from_choice, tmp_path):
    model = sysml2ram.load(repair_or_replace(from_choice).write(tmp_path))
    quick, cheap = model.analyze(), model.analyze(optimise="cost")
    assert (quick.policy.best, quick.policy.worst) == approx((5 / 105, 25 / 125), rel=1e-6)
    assert (cheap.policy.best, cheap.policy.worst) == approx((100 / 125, 900 / 105), rel=1e-6)
    assert [each.measures["mttr"] for each in (quick, cheap)] == approx([5, 25], rel=1e-6)
    assert [each.policy.rules[0].action.split(":")[0] for each in (quick, cheap)] == [
        "replace",
        "repair",
    ]
    assert quick.warnings == ()


def test_the_export_and_the_reports_have_the_policy(tmp_path):
    path = repair_or_replace().write(tmp_path)
    assert run("export", path, "--optimise", "cost", "-o", tmp_path / "m.prism").status == 0
    assert run("analyze", tmp_path / "m.prism", "--json").json["measures"]["mttr"] == approx(25)
    result = run("analyze", path, "-o", tmp_path / "r.html")
    assert "replace: Failed -> Replace" in result.out
    assert "replace: Failed -&gt; Replace" in (tmp_path / "r.html").read_text()


def workshop(rates, first=None):
    """`first` says, for each unit just repaired, which of the other two is then taken first."""
    made = machine("Shop", crew=1, last=0).analysis(
        up="count(Ok) >= 2 & (A.Ok | B.Ok) | A.Ok & C.Ok"
    )
    for number, (name, (lam, mu)) in enumerate(zip("ABC", rates, strict=True)):
        region, guard = made.region(name), "crew > 0"
        for done in (n for n in range(3) if first and n != number and first[n] != number):
            guard += f" & !(last = {done} & {'ABC'[first[done]]}.Waiting)"
        region.initial("Ok")
        region.transition("Ok", "Waiting", rate=lam)
        region.transition("Waiting", "Repair", guard=guard, effect="crew = 0", decision=not first)
        region.transition("Repair", "Ok", rate=mu, effect=f"crew = 1; last = {number}")
    return made


@pytest.mark.parametrize("seed", range(6))
def test_best_and_worst_equal_those_of_all_policies(seed, tmp_path):
    chance = random.Random(seed)
    rates = [
        (10 ** chance.uniform(-1 - seed % 3, 0), 10 ** chance.uniform(-1, 1)) for _ in range(3)
    ]

    def analysed(first=None):
        return sysml2ram.load(workshop(rates, first).write(tmp_path)).analyze(
            only="steady_unavailability"
        )

    every = [
        analysed(first).measures["steady_unavailability"]
        for first in product((1, 2), (0, 2), (0, 1))
    ]
    report = analysed()
    assert (report.policy.best, report.policy.worst) == approx((min(every), max(every)), rel=1e-9)
    assert report.measures["steady_unavailability"] == approx(min(every), rel=1e-9)
    assert len(report.policy.rules) == 3


def test_a_decision_between_futures_that_never_meet(tmp_path):
    made = machine("Design")
    made.state("Lost", down=True)
    made.initial("Start")
    for name, mean in (("Fast", 1), ("Slow", 25)):
        made.state(f"{name}Repair", down=True)
        made.transition(name, f"{name}Repair", mean=99)
        made.transition(f"{name}Repair", name, mean=mean)
    made.transition("Start", "Slow", decision=True)
    made.transition("Start", made.choice("luck"), decision=True)
    made.transition("luck", "Fast", probability=0.9)
    made.transition("luck", "Lost", guard="else")
    policy = sysml2ram.load(made.write(tmp_path)).analyze().policy
    assert (policy.best, policy.worst) == approx((0.1 + 0.9 * 0.01, 25 / 124), rel=1e-6)


@pytest.mark.parametrize(
    ("details", "flags", "said"),
    [
        ({}, (), "for ever in zero time"),
        ({"rate": 1}, (), "A decision has a rate"),
        ({"guard": "false"}, ("--optimise", "costs"), "Did you mean 'cost'?"),
    ],
)
def test_refusals(details, flags, said, tmp_path):
    made = repair_or_replace()
    made.transition("Failed", "Failed", decision=True, **details)
    result = run("analyze", made.write(tmp_path), *flags)
    assert result.status == 2
    assert said in result.err


@pytest.mark.parametrize(("life", "warned"), [("erlang(4, 20)", True), ("erlang(1, 20)", False)])
def test_a_policy_that_reads_the_phases_of_a_delay_gets_a_warning(life, warned, tmp_path):
    made = machine("Unit")
    unit, crew = made.region("Unit"), made.region("Crew")
    unit.initial("Ok")
    unit.transition("Ok", "Failed").apply("Delay", distribution=life)
    unit.transition("Failed", "Ok", mean=10)
    unit.transition("Ok", "Overhaul", guard="Crew.Sent")
    unit.transition("Overhaul", "Ok", mean=2)
    crew.initial("Idle")
    crew.transition("Idle", "Looking", rate=1)
    crew.transition("Looking", "Idle", decision=True)
    crew.transition("Looking", "Sent", decision=True, guard="Unit.Ok")
    crew.transition("Sent", "Idle", guard="!Unit.Ok")
    report = sysml2ram.load(made.write(tmp_path), up="Unit.Ok").analyze()
    assert any("phase of a delay" in each.message for each in report.warnings) == warned
    assert len({rule.state for rule in report.policy.rules}) == len(report.policy.rules)
