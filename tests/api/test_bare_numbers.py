"""A bare number keeps one meaning, and a parameter that does nothing is named."""

import math

import pytest

import sysml2ram
from tests.support.cli import pump, run
from tests.support.outcomes import close, warnings
from tests.support.xmi import machine


def unit(path, time_unit, lam="2000 FIT", rate="lam", **parameters):
    made = machine("Unit", lam=lam, **parameters)
    made.state("Failed", down=True)
    made.initial("Ok")
    made.transition("Ok", "Failed", rate=rate)
    made.analysis(timeUnit=time_unit)
    path.mkdir()
    return made.write(path)


def compared(tmp_path, study="", units=None, **asked):
    """The report of a model in years, and the alternative of its twin in hours."""
    years, hours = (unit(tmp_path / name, name, **units or {}) for name in ("y", "h"))
    (tmp_path / "s.toml").write_text(f"model = '{years}'\n{study}")
    report = sysml2ram.load(tmp_path / "s.toml").analyze(compare=[hours], **asked)
    return report, report.alternatives[0]


@pytest.mark.parametrize(
    ("units", "given", "mttf"),
    [
        ({}, {"lam": 0.01}, 100),
        ({"lam": 1}, {"lam": 0.01}, 100),
        ({"rate": "2 * lam"}, {"lam": 0.01}, 50),
        ({"lam": 1, "rate": "1 / lam"}, {"lam": "5 y"}, 5),
        ({"lam": "3 d", "rate": "1 / lam"}, {"lam": 5}, 5),
        ({"lam": "0.01 / y", "rate": "n * lam", "n": 1}, {"n": 4}, 25),
    ],
)
def test_a_set_value_is_the_same_for_both(tmp_path, units, given, mttf):
    report, other = compared(tmp_path, units=units, parameters=given, only="mttf")
    assert [report.measures["mttf"], other.measures["mttf"]] == close([mttf, mttf])


def test_a_value_that_may_be_of_two_kinds_is_refused(tmp_path):
    with pytest.raises(sysml2ram.InputError, match="different units"):
        compared(tmp_path, units={"lam": 1, "rate": "2 * lam"}, parameters={"lam": 0.01})


def test_requirements_are_the_same_for_both(tmp_path):
    # The MTTF is 57.08 years, and the reliability after ten is 0.839.
    required = ["mttf >= 100", "mttf >= 57", "reliability >= 0.9 at 10"]
    assert list(compared(tmp_path, require=required)[1].verdicts.values()) == [
        "fail",
        "pass",
        "fail",
    ]


@pytest.mark.parametrize("first", ["1", '"storage"'])
def test_phases_and_age_are_the_same_for_both(tmp_path, first):
    study = f"""{"parameters = { storage = 1 }" if "storage" in first else ""}
        [mission]
        a = {{ duration = {first}, parameters = {{ lam = 0.1 }} }}
        b = {{ duration = 3, parameters = {{ lam = 0.02 }} }}"""
    report, other = compared(tmp_path, study, age=0.5, observed="Ok", only="reliability")
    expected = math.exp(-0.1 * 0.5 - 0.02 * 3)
    assert [report.measures["reliability"], other.measures["reliability"]] == close([expected] * 2)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"lam": 1500}, "'1e-3/h' as the value of 'lam', and is per h"),
        ({"mttr": 2}, "'10 h' as the value of 'mttr', and is in h"),
        ({"lam": "1500 FIT"}, ""),
        ({"lam": 0}, ""),
    ],
)
def test_a_bare_number_over_a_unit_gets_a_warning(tmp_path, given, said):
    report = sysml2ram.load(pump().write(tmp_path)).analyze(only="mttf", parameters=given)
    assert said in warnings(report) and ("bare number" in warnings(report)) == bool(said)


def study(tmp_path, text, model=None):
    path = tmp_path / "study.toml"
    path.write_text(f"model = '{(model or pump()).write(tmp_path)}'\n{text}")
    return path


def test_a_bare_number_over_a_unit_of_the_study_gets_a_warning(tmp_path):
    path = study(tmp_path, "time = 'life'\nparameters = { life = '2 y' }")
    report = sysml2ram.load(path).analyze(parameters={"life": 3})
    assert report.mission_time == 3 and "replaces '2 y'" in warnings(report)


def test_an_uncertain_parameter_that_nothing_uses_gets_a_warning(tmp_path):
    model = pump()
    model.property("spare", "1 h")
    report = sysml2ram.load(model.write(tmp_path)).analyze(
        only="mttf", uncertain={"spare": "uniform(1 h, 2 h)"}, samples=4
    )
    assert "Nothing uses 'spare'" in warnings(report)


@pytest.mark.parametrize("command", [["analyze"], ["check", 'S=? [ "up" ]'], ["inspect"]])
def test_a_parameter_may_serve_only_in_one_phase(tmp_path, command):
    text = """parameters = { base = "50 h", storage = "2 * base", stress = 3 }
        mission.a = "storage"
        mission.b = { duration = 10, parameters = { lam = "stress * 1e-3/h" } }"""
    result = run(command[0], study(tmp_path, text), *command[1:], "--json")
    assert result.status == 0 and "storage" not in result.err and "stress" not in result.err
    if command == ["analyze"]:
        assert result.json["measures"]["reliability"] == close(math.exp(-0.1 - 0.03))


def test_samples_bring_back_the_uncertainty_of_a_study(tmp_path):
    path = study(tmp_path, "max_states = '1e6'\nuncertainty = { lam = 'uniform(1e-3/h, 2e-3/h)' }")
    assert run("analyze", path, "--only", "mttf", "--json").json["uncertainty"] is None
    asked = run("analyze", path, "--only", "mttf", "--samples", "1e1", "--json")
    assert asked.json["uncertainty"]["samples"] == 10


@pytest.mark.parametrize(("count", "status"), [("1e6", 0), ("1,000", 0), ("1.5", 2), ("nan", 2)])
def test_counts_as_people_write_them(tmp_path, count, status):
    assert run("analyze", pump().write(tmp_path), "--max-states", count).status == status


def test_a_bare_term_and_two_bare_values_are_the_same_for_both(tmp_path):
    units, given = {"rate": "k * lam", "k": 1}, {"k": 2, "lam": "0.01 + 1 / (25 y)"}
    _, other = compared(tmp_path, units=units, parameters=given, require="mttf <= 1 y + 9.5")
    assert other.measures["mttf"] == close(10) and list(other.verdicts.values()) == ["pass"]


def test_a_bare_rate_of_prism_models_in_different_units_is_refused(tmp_path):
    (tmp_path / "u.sm").write_text(
        "ctmc const double lam = 1; module m x : bool; [] !x -> lam : (x'=true); endmodule"
        '\nlabel "up" = !x;'
    )
    (tmp_path / "y.toml").write_text("model = 'u.sm'\ntime_unit = 'y'")
    result = run("analyze", tmp_path / "y.toml", "--compare", tmp_path / "u.sm", "--set", "lam=2")
    assert result.status == 2 and "different units" in result.err


def test_an_alternative_model_gets_the_parameter_of_a_duration(tmp_path):
    text = "parameters.st = '50 h'\nmission.a = 'st'\nalternatives.b = 'model.xmi'"
    other = sysml2ram.load(study(tmp_path, text)).analyze().alternatives[0]
    assert other.measures["reliability"] == close(math.exp(-0.05))


def test_a_warning_is_shown_with_the_error_that_it_explains(tmp_path):
    model = unit(tmp_path / "h", "h", rate="1 / h - lam * count(Ok)")
    result = run("analyze", model, "--set", "lam=1500")
    assert result.status == 2 and "-1499" in result.err and "replaces '2000 FIT'" in result.err
