"""Each reduction gives what the whole chain gives, and reaches systems that have no such chain."""

import math
import random

import pytest
from scipy import stats

import sysml2ram
from sysml2ram.analysis.ram.measures import FIRST_FAILURE_MEASURES
from sysml2ram.model.system import REDUCTIONS
from tests.support.cli import run
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Model, machine


def random_unit(model, name, chance, coupled):
    def rate():
        return f"{10 ** chance.uniform(-5, 1):.3g}"

    unit = model.machine(name)
    unit.state("Failed", down=True, rewards={"cost": 3})
    unit.state("Paused", down=chance.choice(["maintenance", "interruption"]))
    unit.choice("which")
    unit.initial("which" if chance.random() < 0.3 else "Ok")
    unit.transition("Ok", "which", rate=rate(), rewards={"cost": 7})
    unit.transition("which", "Failed", probability=0.3)
    unit.transition("which", "Paused", guard="else")
    unit.transition("Paused", "Ok", rate=rate())
    if coupled:
        unit.state("InRepair", down=True)
        unit.transition("Failed", "InRepair", guard="crews > 0", effect="crews--")
        unit.transition("InRepair", "Ok", rate=rate(), effect="crews++")
    elif chance.random() < 0.8:
        unit.transition("Failed", "Ok", rate=rate())
    if chance.random() < 0.2:
        unit.transition("Paused", unit.final("Retired"), rate=rate())
    return unit


def random_system(seed):
    chance, model = random.Random(seed), Model()
    system, coupled = model.block("System", crews=1), seed % 3 == 0
    pump = random_unit(model, "Pump", chance, coupled)
    if seed % 4 == 1:  # two trains of two pumps each
        train = model.block("Train")
        train.part("pump", pump, 2)
        system.part("train", train, 2)
    else:
        system.part("pump", pump, 3)
        system.part("valve", random_unit(model, "Valve", chance, coupled=False), 1)
    conditions = [
        None,
        "count(pump.Ok) >= 2",
        "count(Ok) > 2 & count(Failed) < 1",
        "count(Ok) != 1",
    ]
    return model, {"up": chance.choice(conditions), "time": 10 ** chance.uniform(-1, 5)}


def figures(report):
    found = {key: -1 if value is None else value for key, value in report.measures.items()}
    for table in ("time_in_state", "transition_counts", "rewards"):
        for each in getattr(report, table):
            found |= {f"{each.name} long": each.long_run, f"{each.name} mission": each.mission}
    for each in (*report.downtime_by_cause, *report.downtime_by_state):
        found[f"{each.name} share"] = each.share
    return found


@pytest.mark.parametrize("seed", range(16))
def test_each_reduction_agrees_with_the_whole_chain(eagerly, seed):
    model, options = random_system(seed)
    whole = analyze(model, without="all", **options)
    assert not whole.reductions
    for on in (*([each] for each in REDUCTIONS), REDUCTIONS):
        only = sorted(FIRST_FAILURE_MEASURES) if on == ["first-failure"] else None
        off = [each for each in REDUCTIONS if each not in on]
        reduced = analyze(model, without=off, only=only, **options)
        # Where all share the crew, there is one chain for every measure.
        one_piece = {"independence", *["first-failure"] * (not only)} if seed % 12 == 9 else set()
        used = {each.partition(":")[0] for each in reduced.reductions}
        # Subsystems in series need neither of the others.
        assert used == set(on) - one_piece or (len(on) > 1 and "independence" in used)
        if whole.maintainability and not only:
            assert reduced.maintainability.median == close(whole.maintainability.median, 1e-7)
        expected = {key: whole.measures[key] for key in only} if only else figures(whole)
        assert figures(reduced) == close(expected, 1e-7)
        assert only or reduced.undefined == whole.undefined


def wheels(count, **repair):
    model = Model()
    wheel = model.machine("Wheel", lam=1e-4)
    wheel.initial("Ok")
    wheel.transition("Ok", "Failed", rate="lam")
    if repair:
        wheel.transition("Failed", "Ok", **repair)
    model.block("System").part("wheel", wheel, count)
    return model


@pytest.mark.parametrize(
    "options",
    [
        {"up": "wheel[1].Ok & count(Ok) > 1"},
        {"up": "count(Ok) > 1", "parameters": {"wheel[2].lam": 1}},
    ],
)
def test_instances_that_differ_are_told_apart(eagerly, options):
    model, options = wheels(3, rate=0.1), {**options, "time": 100}
    reduced = analyze(model, without="independence", **options)
    assert figures(reduced) == close(figures(analyze(model, without="all", **options)))
    assert "'wheel[1]', 'wheel[2]' and" not in str(reduced.reductions)


QUERIES = [
    "S=? [ count(Ok) >= 2 ]",
    "P=? [ X count(Failed) = 1 ]",
    "P=? [ count(Failed) < 2 U[1,T+1] count(Paused) = 1 ]",
    "P=? [ (F<=T count(Failed) = 1) & (G<=T count(Paused) < 2) ]",
    "P=? [ F<=T P>0.37 [ F<=9 count(Failed) > 0 ] ]",
    'P=? [ F<=T "deadlock" ]',
    'S=? [ "init" ]',
    'R{"cost"}=? [ C<=T ]',
    'R{"failures"}=? [ C<=T ]',
    'filter(max, R{"cost"}=? [ I=5 ], count(Ok) = 2)',
]


@pytest.mark.parametrize("seed", range(8))
def test_queries_on_counted_instances_agree_with_the_whole_chain(eagerly, seed, tmp_path):
    system, options = random_system(seed)
    model = sysml2ram.load(system.write(tmp_path))
    whole, counted = (model.check(QUERIES, without=off, **options) for off in ("all", ()))
    assert counted.reductions and not whole.reductions and counted.states < whole.states
    assert [a.value for a in counted.results] == close([a.value for a in whole.results], 1e-7)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("S=? [ wheel[1].Ok ]", 0.75),
        ("P=? [ (F<=T wheel[1].Failed) & (F<=T wheel[2].Failed) ]", math.expm1(-1) ** 2),
        ("filter(count, count(Ok) = 1)", 3),
        ("filter(avg, count(Ok), count(Ok) > 0)", 12 / 7),
    ],
)
def test_a_query_can_tell_instances_apart(eagerly, query, expected, tmp_path):
    found = sysml2ram.load(wheels(3, rate=3e-4).write(tmp_path)).check(query, time=1e4)
    assert found.results[0].value == close(expected)


def test_check_reaches_many_instances_and_names_the_reduction(tmp_path):
    path = wheels(41, rate=3e-4).write(tmp_path)
    command = "check", path, "S=? [ count(Ok) >= 36 ]", "--max-states", 1000
    assert run(*command, "--json").json["results"][0]["value"] == close(
        stats.binom.sf(35, 41, 0.75)
    )
    assert "41 parts are solved one by one" in run(*command, "--without", "symmetry").out
    assert "are counted, not told apart" in run(*command).out
    assert run(*command, "--without", "all").status == 3


def test_identical_regions_are_counted_too(eagerly):
    life = machine()
    for name in "ABC":
        region = life.region(name)
        region.initial("Ok")
        region.transition("Ok", "Failed", rate="1 / count(Ok)")
    report = analyze(life, up="A.Ok | B.Ok | C.Ok")
    assert (report.states, report.measures["mttf"]) == (4, close(3))


def test_forty_units_that_are_never_repaired():
    measures = analyze(wheels(40), up="count(Ok) >= 30", time=100).measures
    assert measures["mttf"] == close(sum(1e4 / working for working in range(30, 41)))
    lost = stats.binom.sf(10, 40, -math.expm1(-0.01))
    for key in ("unreliability", "point_unavailability", "expected_failures"):
        assert measures[key] == close(lost, 1e-7)


def test_forty_units_that_share_a_crew():
    report = analyze(wheels(40, rate="0.01 / count(Failed)"), up="count(Ok) >= 35")
    weights = [math.perm(40, failed) * 0.01**failed for failed in range(41)]
    assert report.states == 41
    assert report.measures["steady_unavailability"] == close(sum(weights[6:]) / sum(weights))


def test_what_is_past_the_limit_is_left_out_and_the_rest_is_given():
    model, options = wheels(30, rate=0.1), {"up": "count(Ok) > 20", "max_states": 500}
    report = analyze(model, without="symmetry", **options)
    assert report.measures["steady_unavailability"] == close(stats.binom.sf(9, 30, 1 / 1001))
    assert report.undefined["mttf"] == "its chain is past the state limit"
    assert "Reliability and MTTF are left out" in warnings(report)
    assert "--max-states" in refusal(model, sysml2ram.LimitError, without="all", **options)
    assert "no reduction 'symetry'" in refusal(model, without="symetry", **options)


def test_a_constellation_of_full_satellites(fixtures):
    """Each satellite is up with the same probability, so the number that are is binomial."""
    one = sysml2ram.load(fixtures / "satellite.xmi").analyze().measures
    report = sysml2ram.load(fixtures / "large" / "constellation.xmi").analyze()
    for key in ("steady_unavailability", "point_unavailability"):
        assert report.measures[key] == close(stats.binom.sf(3, 27, one[key]))
    assert 0 < report.measures["unreliability"] < report.measures["expected_failures"]


def test_parts_that_share_a_crew_keep_their_own_importance_and_cut_sets(tmp_path, eagerly):
    system, _ = random_system(6)
    model = sysml2ram.load(system.write(tmp_path), up="count(pump.Ok) >= 2 & valve.Ok")
    reduced, whole = (model.analyze(100, review=True, without=off) for off in ((), "all"))
    assert any("independence" in each for each in reduced.reductions)
    found, expected = ({r.part: r.birnbaum for r in each.importance} for each in (reduced, whole))
    assert found == close(expected)
    assert sum(each.share for each in reduced.cut_sets) == close(1)
    assert {row.part: row.single_point for row in reduced.importance} == {
        "valve": True,
        **{f"pump[{n}]": False for n in (1, 2, 3)},
    }


def test_reductions_can_be_switched_off_for_a_tree(fixtures):
    model, query = sysml2ram.load(fixtures / "trees" / "computers.dft"), 'P=? [ F<=1e4 "failed" ]'
    whole, counted = (model.check(query, without=off) for off in ("all", ()))
    assert counted.reductions and not whole.reductions
    assert counted.results[0].value == close(whole.results[0].value)
    assert not model.analyze(1e4, without="all").reductions
