import csv
import math

import pytest

import sysml2ram
from sysml2ram.language.ranges import parse_series
from sysml2ram.statespace import construction
from tests.support.cli import pump, run
from tests.support.outcomes import close
from tests.support.prism import load
from tests.support.xmi import machine


@pytest.mark.parametrize(
    ("text", "values", "unit"),
    [
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3], ""),
        ("0.01..0.99:0.4", [0.01, 0.41, 0.81], ""),
        ("3..1", [3, 2, 1], ""),
        ("0..1y:6month", [0, 0.5, 1], "y"),
        ("1e-3/h..0.1/h:x10", [1e-3, 1e-2, 0.1], "/h"),
        ("12h, 2d", [0.5, 2], "d"),
    ],
)
def test_ranges(text, values, unit):
    series = parse_series(text)
    assert (list(map(float, series.values)), series.unit) == (close(values), unit)


@pytest.mark.parametrize("text", ["1..2:0", "1..15y", "a..b", "1,,2", "0..1:x10", "1h..2/h", "1.."])
def test_faulty_ranges(text):
    with pytest.raises(sysml2ram.InputError):
        parse_series(text)


@pytest.fixture
def explorations(monkeypatch):
    calls, explore = [], construction.explore
    monkeypatch.setattr(construction, "explore", lambda *a: calls.append(a) or explore(*a))
    return calls


def test_a_grid_over_a_rate_and_time_explores_once(tmp_path, explorations):
    flags = ("--sweep", "lam=0.01,0.02", "--sweep", "time=0..2d:1d", "-o", tmp_path / "grid.csv")
    points = run("analyze", pump().write(tmp_path), *flags, "--json").json["points"]
    grid = [(lam, days) for lam in (0.01, 0.02) for days in (0, 1, 2)]
    assert [tuple(point["parameters"].values()) for point in points] == grid
    for point, (lam, days) in zip(points, grid, strict=True):
        assert point["measures"]["reliability"] == close(math.exp(-lam * 24 * days))
        assert point["measures"]["mttf"] == close(1 / lam)
    assert len(explorations) == 1
    assert len(list(csv.reader((tmp_path / "grid.csv").read_text().splitlines()))) == 7


def test_probabilities_are_refilled_until_the_structure_changes(tmp_path, explorations):
    life = machine(coverage=0.5)
    life.initial("Both")
    life.choice("caught")
    life.transition("Both", "caught", rate=1)
    life.transition("caught", "One", probability="coverage")
    life.transition("caught", "Lost", guard="else")
    life.transition("One", "Lost", rate=0.1)
    model = sysml2ram.load(life.write(tmp_path), down="Lost")
    points = model.sweep({"coverage": [0, 0.2, 0.7, 1, 1.5]}, only="mttf").points
    assert [point.values.get("mttf") for point in points[:4]] == close([1, 3, 8, 11])
    assert [point.states for point in points] == [2, 3, 3, 3, None]
    assert "from 0 to 1" in points[4].error
    assert len(explorations) == 3


def test_a_constant_in_a_guard_or_a_shared_action(explorations):
    text = """ctmc const int N; const double r;
    module a x : [0..9]; [up] x<N -> r : (x'=x+1); endmodule
    module b y : bool; [up] true -> 0.5 : (y'=true) + 1.5 : (y'=false); endmodule"""
    sweep = load(text).sweep({"N": "2..4:2", "r": "1,2"}, 'R{"time"}=? [ F x=N ]')
    assert [point.values[sweep.columns[0]] for point in sweep.points] == close([1, 0.5, 2, 1])
    assert len(explorations) == 2


def test_a_sweep_with_no_good_point_is_an_error(tmp_path):
    result = run("analyze", pump().write(tmp_path), "--sweep", "lamb=1,2")
    assert (result.status, "Did you mean 'lam'" in result.err) == (2, True)


def test_a_study_with_queries_and_a_sweep(tmp_path):
    pump().write(tmp_path)
    study = tmp_path / "study.toml"
    study.write_text(
        """model = "model.xmi"
        queries = ['"Life": R{"time"}=? [ F "failed" ]']
        sweep.lam = [0.5, 0.25]"""
    )
    points = run("check", study, "--json", "-o", tmp_path / "plot.svg").json["points"]
    assert [point["results"][0]["value"] for point in points] == close([2, 4])
    assert "Life" in (tmp_path / "plot.svg").read_text()
    assert run("check", study, "--json", "--set", "lam=1").json["results"][0]["value"] == close(1)


@pytest.mark.parametrize(
    ("name", "span", "target", "expected", "met"),
    [
        ("mttr", "0..100h", "steady_availability>=0.9999", 1000 * (1 / 0.9999 - 1), "below"),
        ("mttr", "1e-12..1", "steady_availability >= 0.99999999999999", 1e-11, "below"),
        ("lam", "1e-9..1", "mttf>=10y", 1 / 87600, "below"),
        ("time", "1d..10y", "unreliability>=50%", 1000 * math.log(2) / 8760, "above"),
        ("mttr", "1..30:1", "steady_availability>=0.9895", 10, "below"),
    ],
)
def test_the_value_that_meets_a_target(tmp_path, name, span, target, expected, met):
    found = sysml2ram.load(pump().write(tmp_path)).find(name, span, target)
    assert (found.value, found.met) == (close(expected, 1e-8), met)
    assert found.achieved >= found.target


def test_a_target_for_a_query_that_is_crossed_twice_or_never(tmp_path):
    path, query = pump().write(tmp_path), 'P=? [ F<=T "failed" ] * P=? [ G<=T "up" ]'
    found = run("check", path, query, "--find", "T=0..3000", "--target", ">=0.21", "--json").json
    assert found["value"] == close(-1000 * math.log(0.7), 1e-8)
    assert "crossed again" in found["warnings"][0]
    result = run("check", path, query, "--find", "T=0..3000", "--target", ">=0.3")
    assert (result.status, "met nowhere" in result.err) == (2, True)


@pytest.mark.parametrize(("target", "expected"), [(">=0.9", 10), ("<=0.9", 11)])
def test_a_target_for_a_parameter_that_must_be_whole(target, expected):
    """0.99^10 is 0.904, and 0.99^11 is 0.895."""
    text = """dtmc const int n; module m k : [0..n]; ok : bool init true;
    [] k<n -> 0.99:(k'=k+1) + 0.01:(k'=n)&(ok'=false); [] k=n -> true; endmodule"""
    assert load(text).find("n", "1..500", target, "P=? [ G ok ]").value == expected
