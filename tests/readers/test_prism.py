import math
from pathlib import Path

import pytest

import sysml2ram
from tests.support.cli import run
from tests.support.outcomes import close
from tests.support.prism import load, value

FIXTURES = sorted((Path(__file__).parents[2] / "fixtures").glob("*.xmi"))


def test_synchronised_rates_multiply_and_a_module_can_block():
    text = """ctmc
    module a x : bool; [go] !x -> 2 : (x'=true); endmodule
    module b y : [0..2]; [go] y=1 -> 3 : (y'=2); [go] y=1 -> 5 : (y'=0); [] y=0 -> (y'=1); endmodule
    rewards [go] true : 7; endrewards"""
    assert value(text, 'R{"time"}=? [ F x ]') == close(1 + 1 / 16)
    assert value(text, "P=? [ F y=2 ]") == close(3 / 8)
    assert value(text, "R=? [ C ]") == close(7)


@pytest.mark.parametrize(("kind", "least", "most"), [("dtmc", 0.375, 0.375), ("mdp", 0, 1)])
def test_each_combination_of_commands_is_a_choice(kind, least, most):
    """The five choices get there with 1, 1/2, 1/4, 1/8 and 0."""
    text = f"""{kind}
    module a x : [0..2]; [go] x=0 -> (x'=1); [go] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2);
      [] x=0 -> (x'=2); endmodule
    module b y : [0..2]; [go] y=0 -> (y'=1); [go] y=0 -> 0.25 : (y'=1) + 0.75 : (y'=2); endmodule"""
    found = [value(text, f"P{best}=? [ X x=1 & y=1 ]") for best in ("min", "max")]
    assert found == close([least, most])


def test_renaming_reaches_into_formulas_constants_and_actions():
    text = """ctmc const double p = 2; const double q = 2 * p; global n : [0..2];
    formula idle = x=0;
    module a x : [0..1]; [one] idle -> p : (x'=1) & (n'=n+1); endmodule
    module b = a [ x=y, p=q, one=two ] endmodule
    system a || b endsystem"""
    assert value(text, 'R{"time"}=? [ F n=2 ]') == close(1 / 2 + 1 / 4 - 1 / 6)
    assert value(text, 'R{"time"}=? [ F n=1 ]', p=1) == close(1 / 3)


def test_an_init_block():
    text = """dtmc module m x : [0..9]; y : [0..9]; [] x>0 -> (x'=x-1); endmodule
    init x + y = 4 & y < 3 endinit rewards true : 1; endrewards"""
    assert value(text, 'filter(avg, R=? [ F x=0 ], "init")') == close(3)
    assert value(text, "P>=1 [ F<=3 x=0 ]") is False
    with pytest.raises(sysml2ram.InputError, match="ranges from 2 to 4"):
        value(text, "R=? [ F x=0 ]")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2^2 + 7/2", 7.5),
        ("mod(-1, 3) + func(max, 1, 2, 3) + min(4)", 9),
        ("round(2.5) + round(-2.5) + floor(-0.5) + ceil(0.5)", 1),
        ("log(8, 2) * pow(2, -1)", 1.5),
        ("(1 < 2 = true <=> !1 = 2) ? 1 : false ? 2 : 3", 1),
        ("(false => true => false) ? 1 : 0", 1),
    ],
)
def test_operators(expression, expected):
    assert value("dtmc module m x : int init -5; endmodule", expression) == close(expected)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("module m x : [0..1];\n[] x=0 -> (x'=1)\nendmodule", "model.prism:4: 'endmodule' is unex"),
        ("module m x : [0..1];\n[] true -> (x'=x+1); endmodule", "sets the variable 'x' to 2"),
        ("module m x : [0..1];\n[] true -> 0.5 : (x'=1); endmodule", "prism:3: m: The probabilit"),
        ("module m x : [0..1];\n[] s=0 -> (x'=1); endmodule", "prism:3: 's' is no variable"),
        ("module m x : [0..1];\n[] x -> (x'=1); endmodule", "a number where a condition"),
        ("const N;\nmodule m x : [0..N]; endmodule", "prism:2: The constant 'N' has no value"),
        ("const N = 1/2; module m x : [0..N]; endmodule", "a whole number"),
        ("const a = b; const b = a; module m x : [0..a]; endmodule", "defined by one another"),
        ("module m x : bool; endmodule module n = m [y=z] endmodule", "rename all its variables"),
        ("module m x : bool; endmodule module n [] x -> (x'=true); endmodule", "belongs to m"),
        ("module m x : clock; endmodule", "clocks are not supported"),
        ("module m x : bool; endmodule system m / {a} endsystem", "is not supported"),
        ("module m x : bool; endmodule player p m endplayer", "This dtmc has players"),
    ],
    ids=range(13),
)
def test_faulty_models(body, words):
    with pytest.raises(sysml2ram.InputError) as raised:
        value(f"dtmc\n{body}", "P=? [ F true ]")
    assert words in str(raised.value)


def test_analyze_a_ctmc(tmp_path):
    text = """// A unit.
    ctmc const double lam; const double mu;
    module m ok : bool init true; [] ok -> lam : (ok'=false); [] !ok -> mu : (ok'=true); endmodule
    label "fine" = ok;"""
    (path := tmp_path / "unit.txt").write_text(text, encoding="utf-16")
    for up in ("ok", '"fine"'):
        found = run("analyze", path, "--up", up, "--set", "lam=1/y,mu=0.1", "--json").json
        assert (found["measures"]["mttf"], found["measures"]["mttr"]) == close((8760, 10))
    assert "Its labels are 'fine'" in run("analyze", path, "--set", "lam=1,mu=1").err
    assert "no constant 'lamb'" in run("analyze", path, "--set", "lamb=1").err
    assert "--set lam=VALUE" in run("inspect", path).out
    assert run("init", path).status == run("export", path, "--to", "dot").status == 2


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_our_exports_read_back(fixture, tmp_path):
    study = fixture.with_suffix(".toml")
    model = sysml2ram.load(study if study.exists() else fixture)
    report, export = model.analyze(), model.export("prism")
    again = load(export.text).analyze(time=report.mission_time)
    assert (again.states, again.time_unit) == (report.states, report.time_unit)
    assert again.undefined.keys() == report.undefined.keys()
    for key in report.measures.keys() - report.undefined.keys():
        assert again.measures[key] == close(report.measures[key], 1e-8)
    (tmp_path / "model.props").write_text(export.properties)
    answers = load(export.text).check(props=tmp_path / "model.props").results
    named = {each.name: each.value for each in answers if each.name in report.measures}
    assert len(named) > 5
    assert named == close({key: report.measures[key] for key in named}, 1e-8)


FORKING = """ctmc const double r = 1;
module m s : [0..3]; player : bool; [] s=0 -> r:(s'=1) + 3:(s'=2); [] "worn" -> (s'=3); endmodule
label "up" = s=0; label "worn" = s=1; label "down" = s=3; label "failed" = "down" | "worn";"""


def test_a_query_means_the_files_own_labels_unless_a_flag_says_what_is_up():
    queries = ['P=? [ F "down" ]', 'P=? [ F "failed" ]', 'P=? [ !"down" U s=2 ]']
    for options, expected in (({}, [0.25, 0.25, 0.75]), ({"up": "s<2"}, [1, 1, 0.75])):
        assert [each.value for each in load(FORKING, **options).check(queries).results] == close(
            expected
        )


def test_what_a_property_file_defines_holds_in_its_queries(tmp_path):
    (tmp_path / "q.props").write_text('const int r = 7; label "down" = s=2; r * P=? [ F "down" ];')
    found = load(FORKING).check(props=tmp_path / "q.props")
    assert found.results[0].value == close(7 * 0.75)
    assert ["hides the model's" in each.message for each in found.warnings] == [True, True]
    given = load(FORKING, parameters={"r": 3}).check(props=tmp_path / "q.props")
    assert given.results[0].value == close(3 * 0.5)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("P=? [ !F s=3 ]", 0.75),
        ("P=? [ s=0 & F s=1 | s=2 ]", 1),
        ("P=? [ s=1 | G<=1 s=0 ]", math.exp(-4)),
        ("true = !false & false", False),
    ],
)
def test_a_prefix_operator_needs_no_brackets(query, expected):
    assert value(FORKING, query) == close(expected)
