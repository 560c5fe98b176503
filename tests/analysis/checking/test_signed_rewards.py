"""Rewards that are negative, or of both signs."""

import math

import pytest

import sysml2ram
from tests.support.outcomes import close
from tests.support.prism import load, value

# 1 and 2 alternate, with four fifths of the time in 2; 3 is absorbing.
FORK = """ctmc module m s : [0..3];
  [] s=0 -> 2 : (s'=1) + 1 : (s'=3); [go] s=1 -> 4 : (s'=2); [] s=2 -> 1 : (s'=1);
endmodule"""
CHOICE = """module m s : [0..2];
  [quick] s=0 -> (s'=2); [slow] s=0 -> (s'=1); [on] s=1 -> 0.9 : true + 0.1 : (s'=2);
endmodule"""
KINDS = [("mdp", ""), ("smg player p m, [quick], [slow], [on] endplayer", "<<p>>")]


def earning(model, items):
    return f"{model} rewards {items} endrewards"


@pytest.mark.parametrize(
    ("items", "query", "expected"),
    [
        ("s=1 : 5; s=2 : -1;", "R=? [ C ]", math.inf),
        ("s=1 : 3; s=2 : -1;", "R=? [ C ]", -math.inf),
        ("s=1 : 3; s=2 : -1; s=3 : -1;", "R<0 [ C ]", True),
        ("s=2 : 1; [go] true : -2;", "R=? [ C ]", -math.inf),
        ("s=0 : 9; s=3 : -1;", "R=? [ C ]", -math.inf),
        ("s=0 : -6;", "R=? [ C ]", -2),
        ("s=1 : 1; s=3 : -1;", "filter(min, R=? [ C ], s>0)", -math.inf),
        ("s=0 : 3; s=1 : 1.2; [go] true : -0.1 * 3;", "R=? [ C ]", 1),
        ("s=0 : 3; s=1 : -12;", "R=? [ F s>1 ]", 1 - 2),
        ("s=1 : 3; s=2 : -1;", "R=? [ S ]", -2 / 15),
    ],
)
def test_in_a_chain(items, query, expected):
    assert value(earning(FORK, items), query) == close(expected)


@pytest.mark.parametrize("items", ["s=1 : 1; s=3 : -1;", "s=1 : 4; s=2 : -1;"])
def test_a_total_that_has_no_value(items):
    found = load(earning(FORK, items)).check("R=? [ C ]")
    assert found.results[0].value is None
    assert "gains" in found.warnings[0].message
    with pytest.raises(sysml2ram.InputError, match="no value"):
        value(earning(FORK, items), "R>0 [ C ]")


def test_rounding_does_not_decide_whether_it_breaks_even():
    found = load(earning(FORK, "s=1 : 0.28; s=2 : -0.07;")).check(["R>=0 [ S ]", "R<=0 [ S ]"])
    assert [each.value for each in found.results] == [True, True]
    assert "cancel" in found.warnings[0].message


def test_a_goal_that_may_be_missed_is_no_gain():
    found = load(earning(FORK, "true : -1;")).check("R=? [ F s=3 ]")
    assert found.results[0].value == math.inf
    assert "may be missed" in found.warnings[0].message


@pytest.mark.parametrize(("kind", "who"), KINDS)
def test_with_choices(kind, who):
    losses = earning(f"{kind} {CHOICE}", "[quick] true : -3; s=1 : -1;")
    for path in ("C", "F s=2"):
        assert value(losses, f"{who} Rmax=? [ {path} ]") == close(-3)
        assert value(losses, f"{who} Rmin=? [ {path} ]") == close(-10)
    assert value(earning(f"{kind} {CHOICE}", "true : -1;"), f"{who} Rmax=? [ C ]") == -math.inf
    mixed = earning(f"{kind} {CHOICE}", "[quick] true : 3; s=1 : -1;")
    assert value(mixed, f"{who} Rmin=? [ C<=3 ]") == close(-1.9)
    for model, path, words in ((mixed, "C", "both signs"), (losses, "F s=1", "may be missed")):
        with pytest.raises(sysml2ram.InputError, match=words):
            value(model, f"{who} Rmax=? [ {path} ]")


def test_many_subsystems_that_break_even():
    """Each is down a quarter of the time."""
    unit = "ctmc module a x0 : bool; [] !x0 -> (x0'=true); [] x0 -> 3 : (x0'=false); endmodule"
    copies = " ".join(f"module b{n} = a [x0=x{n}] endmodule" for n in range(1, 24))
    items = " ".join(f"x{n} : 0.9; !x{n} : -0.3;" for n in range(24))
    found = load(earning(f"{unit} {copies}", items)).check("R=? [ S ]")
    assert found.results[0].value == 0
    assert "cancel" in found.warnings[0].message
