"""Each kind of query against its closed form."""

import math
from math import exp

import pytest

import sysml2ram
from tests.support.cli import pump, run
from tests.support.outcomes import close
from tests.support.prism import load, value
from tests.support.xmi import machine

# 0 goes to 1 at rate 2 or to 3 at rate 1, and loops at rate 1; 1 and 2 alternate.
CTMC = """ctmc
module m s : [0..3];
  [go] s=0 -> 2 : (s'=1) + 1 : (s'=3) + 1 : true;
  [] s=1 -> 4 : (s'=2);
  [] s=2 -> 1 : (s'=1);
endmodule
label "lost" = s=3;
rewards "early" s=0 : 6; [go] true : 1; endrewards
rewards "signed" s=1 : 5; s=2 : -1; endrewards"""
DTMC = """dtmc
module m s : [0..2];
  [] s=0 -> 0.5 : true + 0.25 : (s'=1) + 0.25 : (s'=2);
  [] s=1 -> (s'=0);
endmodule
rewards s=0 : 1; [] s=1 : 10; endrewards"""
# From 0: wait for ever, gamble, or take the slow and costly way by 1.
MDP = """mdp
module m s : [0..3];
  [wait] s=0 -> true;
  [gamble] s=0 -> 0.6 : (s'=2) + 0.4 : (s'=3);
  [walk] s=0 -> (s'=1);
  [walk] s=1 -> 0.9 : true + 0.1 : (s'=2);
  [] s>1 -> true;
endmodule
rewards [walk] true : 1; [gamble] true : 3; endrewards"""


@pytest.mark.parametrize(
    ("model", "query", "expected"),
    [
        (CTMC, "P=? [ X s=1 ]", 0.5),
        (CTMC, 'P=? [ F "lost" ]', 1 / 3),
        (CTMC, 'P=? [ F<=0.5 "lost" ]', (1 - exp(-1.5)) / 3),
        (CTMC, "P=? [ G<=100 s=0 ]", exp(-300)),
        (CTMC, "P=? [ F<=1e-20 s=2 ]", 4e-40),
        (CTMC, "P=? [ s=0 U[1,2] s=1 ]", 2 / 3 * (exp(-3) - exp(-6))),
        (CTMC, "P=? [ s=0 U>=1 s=1 ]", 2 / 3 * exp(-3)),
        (CTMC, "P=? [ F=1 s=0 ]", exp(-3)),
        (CTMC, "P=? [ F<=30min s=3 ]", (1 - exp(-1.5)) / 3),
        (CTMC, "P=? [ s=0 W<=1 s=1 ]", 1 - (1 - exp(-3)) / 3),
        (CTMC, "P=? [ s=2 R s<3 ]", 2 / 3),
        (CTMC, "S=? [ s=2 ]", 2 / 3 * 4 / 5),
        (CTMC, 'R{"early"}=? [ F s>0 ]', 10 / 3),
        (CTMC, "R=? [ C<=1 ] / 2", 5 / 3 * (1 - exp(-3))),
        (CTMC, "R=? [ C ]", 10 / 3),
        (CTMC, "R=? [ I=1 ]", 6 * exp(-3)),
        (CTMC, "R=? [ F s=1 ]", math.inf),
        (CTMC, "R{2}=? [ S ]", 2 / 3 * (5 - 4) / 5),
        (CTMC, "filter(max, P=? [ F<=1 s=1 ], s>1)", 1 - exp(-1)),
        (CTMC, "filter(sum, R=? [ C<=1 ])", 10 / 3 * (1 - exp(-3))),
        (CTMC, "filter(avg, S=? [ s=2 ])", (2 / 3 + 2) * 0.8 / 4),
        (CTMC, 'filter(count, P>0 [ F s=2 ] | "deadlock")', 4),
        (CTMC, "P=? [ F<=1 s=1 {s=2} ]", 1 - exp(-1)),
        (CTMC, "P=? [ F P>=1 [ G s>0 & s<3 ] ]", 2 / 3),
        (CTMC, "P=? [ (F s=1) & (F s=2) ]", 2 / 3),
        (CTMC, "P=? [ (F<=1 s=1) | (F<=1 s=3) ]", 1 - exp(-3)),
        (CTMC, "P=? [ s=0 & (G s!=3) & !(G s<2) ]", 2 / 3),
        (DTMC, "P=? [ F<=3 s=2 ]", 0.25 + 0.125 + 0.125),
        (DTMC, "P=? [ F<3 s=2 ]", 0.375),
        (DTMC, "P=? [ s=0 U[2,3] s=1 ]", 0.125 + 0.0625),
        (DTMC, "P=? [ s=0 U>1 s=1 ]", 0.25),
        (DTMC, "P=? [ (F s=1) & (F s=2) ]", 0.5),
        (DTMC, "R=? [ F s=2 ]", 4 + 10),
        (DTMC, "R=? [ C<=2 ]", 1 + 0.5 + 2.5),
        (DTMC, "R=? [ I=1 ]", 0.5),
        (MDP, "Pmax=? [ F s=2 ]", 1),
        (MDP, "Pmin=? [ F s=2 ]", 0),
        (MDP, "Pmax=? [ s=0 U s=2 ]", 0.6),
        (MDP, "Pmax=? [ F<=12 s=2 ]", 1 - 0.9**11),
        (MDP, "Pmin=? [ G s!=3 ]", 0.6),
        (MDP, "Pmax=? [ (F s=2) & (G s!=1) ]", 0.6),
        (MDP, "Pmin=? [ (F s=3) | (G s!=2) ]", 0),
        (MDP, "Rmin=? [ F s=2 ]", 11),
        (MDP, "Rmin=? [ F s>1 ]", 3),
        (MDP, "Rmax=? [ F s>1 ]", math.inf),
        (MDP, "Rmax=? [ C ]", 11),
        (MDP, "Rmin=? [ C ]", 0),
        (MDP, "Rmax=? [ C<=4 ]", 1 + 1 + 0.9 + 0.81),
    ],
    ids=lambda each: each[:4] if "module" in str(each) else None,
)
def test_values(model, query, expected):
    assert value(model, query) == close(expected)


@pytest.mark.parametrize(
    ("model", "query", "expected"),
    [
        (CTMC, "P>=1 [ F<=1000 s>0 ]", False),  # it rounds to 1, but is not
        (CTMC, "P>0 [ G<=1000 s=0 ]", True),
        (CTMC, "P>=1 [ F s>0 ]", True),
        (CTMC, "P>=1/3 [ F s=3 ] & P<=1/3 [ F s=3 ]", True),
        (MDP, "P>0 [ F s=2 ]", False),
        (MDP, "P<0.5 [ F s=3 ]", True),
        (DTMC, "filter(forall, s=2 => P<=0 [ X s=0 ])", True),
    ],
    ids=range(7),
)
def test_conditions(model, query, expected):
    assert value(model, query) is expected


@pytest.mark.parametrize("kind", ["dtmc", "mdp"])
@pytest.mark.parametrize("size", [30, 400])
def test_a_chain_on_which_value_iteration_seems_to_have_converged(kind, size):
    """Either end takes `size` steps in a row without a return to the middle."""
    text = f"""{kind} const int N = {size}; module m x : [-N..N] init 0;
    [] x=0 -> 0.7 : (x'=1) + 0.3 : (x'=-1);
    [] x>0 & x<N -> 0.5 : (x'=x+1) + 0.5 : (x'=0);
    [] x<0 & x>-N -> 0.5 : (x'=x-1) + 0.5 : (x'=0); endmodule"""
    assert value(text, "Pmax=? [ F x=N ]") == close(0.7)


@pytest.mark.parametrize(
    ("model", "query", "words"),
    [
        (CTMC, "P=? [ G F s=1 ]", "temporal operator inside another"),
        (CTMC, "E [ F s=1 ]", "quantifiers A and E are not supported"),
        (CTMC, "<<a>> Pmax=? [ F s=1 ]", "names players, and the model has none"),
        (CTMC, "multi(Pmax=? [ F s=1 ], P>0 [ F s=2 ])", "Multi-objective"),
        (CTMC, "P=? [ (F<=1 s=1) & (F<=2 s=2) ]", "Different time bounds"),
        (CTMC, "filter(argmax, s)", "the filter 'argmax', which is not supported"),
        (CTMC, 'P=? [ F "lsot" ]', "Did you mean 'lost'"),
        (CTMC, 'R{"erly"}=? [ S ]', "Did you mean 'early'"),
        (CTMC, "P=? [ F d=1 ]", "'d' is no variable"),
        (CTMC, "P=? [ F<=T s=1 ]", "Give --time"),
        (CTMC, "P=? [ F<=s s=1 ]", "depends on the state"),
        (CTMC, "P=? [ F s ]", "a number where a condition belongs"),
        (CTMC, "P>2 [ F s=1 ]", "from 0 to 1"),
        (CTMC, "P=? [ F s=1", "ends too early"),
        (DTMC, "P=? [ F<=1.5 s=1 ]", "whole number of steps"),
        (MDP, "P=? [ F s=1 ]", "Add min or max"),
        (MDP, "S=? [ s=1 ]", "Long-run queries on an mdp or a game are not"),
    ],
    ids=range(17),
)
def test_refusals(model, query, words):
    with pytest.raises(sysml2ram.InputError) as raised:
        value(model, query)
    assert words in str(raised.value)


def test_queries_on_a_statechart(tmp_path):
    lam, mu, time = 1e-3, 0.1, 8760
    downtime = lam / (lam + mu) * (time - (1 - exp(-(lam + mu) * time)) / (lam + mu))
    expected = {
        "P=? [ F<=T 'Not ok' ]": 1 - exp(-lam * time),
        'P=? [ G<=1/lam "main.Ok" ]': exp(-1),
        'S=? [ "Not_ok" or failed ]': lam / (lam + mu),
        'R{"availability"}=? [ C<=T ]/T': 1 - downtime / time,
        'R{"failures"}=? [ C<=1y ]': lam * (time - downtime),
        'R{"time"}=? [ F count(Ok)=0 ]': 1 / lam,
    }
    found = run("check", pump("Not ok").write(tmp_path), *expected, "--time", "1y", "--json").json
    assert found["states"] == 2
    assert {each["query"]: each["value"] for each in found["results"]} == close(expected)


def test_a_random_start_gives_the_mean_and_a_region_may_be_called_like_an_operator(tmp_path):
    life = machine(R=0.25)
    region = life.region("S")
    life.region("F").initial("Idle")
    region.initial(region.choice("launch"))
    region.transition("launch", "Ok", probability="R", rewards={"fee": 8})
    region.transition("launch", "Lost", guard="else")
    region.transition("Ok", "Lost", rate=1)
    model = sysml2ram.load(life.write(tmp_path))
    found = model.check(["P=? [ G<=1 S.Ok & F.Idle ] / R", "R=? [ C<=1 ]", "P<0.5 [ F<=0 S.Ok ]"])
    assert [each.value for each in found.results] == [close(exp(-1)), close(2), True]
    with pytest.raises(sysml2ram.InputError, match="random"):
        model.check("S.Ok")


def test_a_property_file(tmp_path):
    (tmp_path / "q.props").write_text(
        """const double T = 5; const int k; // the goal
        label "goal" = s=k
        ;
        "soon": P=? [ F<=T "goal" ]
        1 - "soon" // no semicolons
        R=? [ C ]"""
    )
    found = load(CTMC, parameters={"k": 3}).check(props=tmp_path / "q.props", time=0.5).results
    soon = (1 - exp(-1.5)) / 3
    assert [each.value for each in found] == close([soon, 1 - soon, 10 / 3])
    assert (found[0].name, found[0].query) == ("soon", 'P=? [ F<=T "goal" ]')
    with pytest.raises(sysml2ram.InputError, match=r"q.props:4: .*Give --set k=VALUE"):
        load(CTMC).check(props=tmp_path / "q.props")
