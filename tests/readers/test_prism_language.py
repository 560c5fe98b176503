"""PRISM text means what it means to PRISM. Each verdict is that of PRISM-games 3.2.5's parser."""

from math import exp

import pytest

import sysml2ram
from tests.support.cli import pump, run
from tests.support.outcomes import close
from tests.support.prism import load, value

UNIT = """ctmc const int N = 2; const bool slow = true;
module m s : [0..2]; [] s<2 -> 1 : (s'=s+1); endmodule
label "new" = s=0;
rewards "r" true : 1; endrewards"""
RENAMED = """ctmc formula one = 1; formula three = 3; const c = 1; const d = 2; const e = 4;
module first x : [0..1]; [] x=0 -> min(c, 3) * one : (x'=1); endmodule
"""


def refusal(model, query="true"):
    with pytest.raises(sysml2ram.InputError) as raised:
        value(model, query)
    return str(raised.value)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("2^3^2", 512),
        ("2 * -2^2^2", 32),
        ("4.0^-1^3", 0.25),
        ("R=? [ (F s=2) ]", 2),
        ("R=? [ ((true U (s=2))) ]", 2),
        ('R(exp){"r"}=? [ F s=2 ]', 2),
        ('Rmin{"r"}=? [ F s=2 ]', 2),
        ("P min =? [ F<=1 s>0 ]", 1 - exp(-1)),
        ("P // of wear [sic]\n=? [ F<=1 s>0 ]", 1 - exp(-1)),
        ("P=? [ F<=slow & N=2 ? 1 : 3 s>0 ]", 1 - exp(-1)),
        ("P>=slow & N>1 ? 0.5 : 0.9 [ F<=1 s>0 ]", True),
        ("P=? [ (F<=1 s=1) <=> (F<=1 s=2) ]", 1 - exp(-1)),
        ("P=? [ false R<=1 (P>0 [ X s=1 ]) ]", exp(-1)),
        ("P>0.5 [ F<=1 s=2 {s>0} ]", True),
        ("P>0.5 [ F<=1 s=2 {true} ]", False),
        ("R=? [ F s=2 {true}{max} ]", 2),
        ("P=? [ F<=1s>0 ]", 1 - exp(-1)),
        ("const count = 1; P=? [ F<=count (s>0) ]", 1 - exp(-1)),
        ("rate q = 0.5; prob p = 0.25; p + q", 0.75),
        ("const not = 1; const and = 2; const or = 4; not + and + or", 7),
    ],
)
def test_valid_queries(query, expected):
    assert value(UNIT, query) == close(expected)


@pytest.mark.parametrize(
    ("copies", "rate"),
    [
        ("module second = first [x=y, min=max] endmodule", 3),
        ("module a = first [x=z, c=d] endmodule module b = a [z=y] endmodule", 2),
        ("module a = first [x=z, c=d] endmodule module b = a [z=y, d=e] endmodule", 3),
        ("module a = first [x=z, c=d] endmodule module b = a [z=y, c=e] endmodule", 2),
        ('module a = first [x=y] endmodule system "all" first || a endsystem', 1),
    ],
)
def test_copies_of_modules(copies, rate):
    assert value(RENAMED + copies, "P=? [ F<=1 y=1 ]") == close(1 - exp(-rate))


@pytest.mark.parametrize("renaming", ["one=three", "one=d", "c=three"])
def test_a_formula_cannot_be_renamed(renaming):
    assert "formulas are expanded" in refusal(
        f"{RENAMED}module a = first [x=y, {renaming}] endmodule"
    )


@pytest.mark.parametrize("text", ["s=N=2", "(s=1) + 1 > 0", "slow < slow", "(slow ? 1 : true) = 1"])
def test_a_condition_is_no_number(text):
    words = "a condition where a number belongs"
    assert words in refusal(UNIT, f"P=? [ F {text} ]")
    assert words in refusal(UNIT.replace("s<2", text))


@pytest.mark.parametrize(
    ("addition", "query", "words"),
    [
        ("", "1 <=> 1", "a number where a condition"),
        ("", 'filter(sum, "new")', "a condition where a number"),
        ("", "min(slow)", "a condition where a number"),
        ("", "const bool k = 1; k", "is no bool"),
        ("", 'label "k" = 1; "k"', "is a number"),
        ("", '"a": 1; "a": 2; "a"', "Several queries"),
        ("const u = missing;", "true", "'missing' is no variable"),
        ("const u = s;", "true", "depends on a variable"),
        ("const u = v; const v = u;", "true", "defined by one another"),
        ("formula f = 1 + true;", "true", "a condition where a number"),
        ("module n clock : bool; [] clock -> true endmodule", "true", "'endmodule' is unexpected"),
    ],
)
def test_invalid_text(addition, query, words):
    assert words in refusal(f"{UNIT} {addition}", query)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("Pminmax=? [ F s=1 ]", "intervals"),
        ('R{"r"} max min=? [ C ]', "intervals"),
        ('R(path){"r"}>=1 [ C<=1 ]', "modifier (path)"),
        ('R{"r", disc=0.9}=? [ C ]', "Discounted"),
        ("R{disc=0.9}=? [ C ]", "discount"),
        ('R{"r"}/{"r"}=? [ S ]', "Ratios"),
        ("R=? [ s=0 U s=1 ]", "reward over a path formula"),
        ("R=? [ (F s=1) & (F s=2) ]", "reward over a path formula"),
        ("R=? [ C {true}{min}{max} ]", "'range'"),
        ("E [ 1=s ]", "quantifiers"),
        ("multi(P>0 [ F s=1 ])", "Multi-objective"),
        ("[[1]] P>0 [ F s=1 ]", "[[ ]]"),
        ("<<1>>{ne} P>0 [ F s=1 ]", "Options"),
    ],
)
def test_unsupported_queries_are_named(query, words):
    said = refusal(UNIT, query)
    assert words in said
    assert "not supported" in said


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("pta module m x : bool; endmodule", "Timed automata"),
        ("module m x : bool; invariant x endinvariant endmodule", "Timed automata"),
        ("ctmdp module m x : bool; endmodule", "ctmdp"),
        ("stpg module m x : bool; endmodule", "stpg"),
        ('module m x : bool; endmodule observable "o" = x;', "Partially observable"),
        ("dtmc module m x : bool; [] x -> 0.5 : true + [0.4,0.6] : true; endmodule", "Intervals"),
    ],
)
def test_unsupported_models_are_named(model, words):
    said = refusal(model)
    assert words in said
    assert "not supported" in said


def test_constants_that_nothing_uses(tmp_path):
    (props := tmp_path / "q.props").write_text("const int k; const double j = 1; 2 + 3")
    (model := tmp_path / "m.sm").write_text(f"{UNIT} const double u; const double v = 2 * u;")
    for settings in ([], ["--set", "k=1,j=2,u=3"]):
        assert (
            run("check", model, "--props", props, *settings, "--json").json["results"][0]["value"]
            == 5
        )
    assert run("check", model, "--props", props, "--sweep", "u=1,2", "--sweep", "k=1,2").status == 0
    assert run("check", pump().write(tmp_path), "--props", props, "--set", "k=1,j=2").status == 0
    with pytest.raises(sysml2ram.InputError, match="no constant 'kk'"):
        load(UNIT, parameters={"kk": 1}).check(props=props)


def test_on_a_statechart_a_condition_counts(tmp_path):
    model = sysml2ram.load(pump().write(tmp_path))
    found = model.check(['S=? [ Ok + "up" = 2 ]', "1 = 1 = 2"])
    assert [each.value for each in found.results] == [close(0.1 / 0.101), False]
    assert any("compares a comparison" in each.message for each in found.warnings)
