"""Names, parameters and the choice of a system."""

import pytest

from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Model, machine


def wheels(count=3, **parameters):
    model = Model()
    wheel = model.machine("Wheel", **parameters)
    wheel.initial("Spinning fine")
    wheel.transition("Spinning fine", "Failed", rate="lam")
    system = model.block("System", n=2, **({} if parameters else {"lam": "0.5/h"}))
    system.part("wheel", wheel, count)
    return model


@pytest.mark.parametrize(
    "down",
    [
        "wheel[2].Failed",
        "in(wheel[2]::Failed)",
        "System.wheel[2].Wheel.WheelLife.main.Failed",
        "not wheel[2].'Spinning fine'",
        '!"wheel[2]"."Spinning fine"',
    ],
)
def test_spellings_of_a_state(down):
    assert analyze(wheels(), down=down).measures["mttf"] == close(2)


def test_an_ambiguous_or_unknown_state_is_refused():
    assert "'wheel[1].Failed', 'wheel[2].Failed' or" in refusal(wheels(), down="wheel.Failed")
    assert "Did you mean 'Failed'" in refusal(wheels(), down="count(Faild) > 0")


def test_a_name_with_nothing_left_out_in_the_middle_wins():
    life = machine()
    life.initial("Outer")
    inner = life.state("Outer")
    inner.initial("Ok")
    inner.transition("Ok", near := inner.state("Failed"), mean=1)
    life.transition(near, life.state("Failed"), mean=2)
    assert analyze(life, down="SystemLife.Failed").measures["mttf"] == close(3)
    assert analyze(life, down="Outer.Failed").measures["mttf"] == close(1)
    report = analyze(life, down="Failed")  # reports call the outer one so
    assert report.measures["mttf"] == close(3)
    assert "not as 'Outer.Failed'" in warnings(report)


@pytest.mark.parametrize("spelling", ["Ok", "unit.Ok", "Unit.Ok"])
def test_count_inside_an_instance_takes_in_its_siblings(spelling):
    """Load sharing: the total rate stays 1 until the last unit has failed."""
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", rate=f"1 / count({spelling})")
    model.block("System").part("unit", unit, 3)
    assert analyze(model, up="count(Ok) > 0").measures["mttf"] == close(3)


def test_count_in_a_nested_part_stays_inside_its_instance():
    model = Model()
    wheel, craft = model.machine("Wheel"), model.machine("Craft")
    wheel.initial("Ok")
    wheel.transition("Ok", "Failed", rate=1)
    craft.part("wheel", wheel, 2)
    craft.initial("Flying")
    craft.transition("Flying", "Lost", guard="count(wheel.Ok) = 0")
    model.block("Fleet").part("craft", craft, 2)
    assert analyze(model, up="craft[1].Flying").measures["mttf"] == close(1.5)


def test_parameters_can_be_set_for_a_type_or_an_instance():
    def mttf(**parameters):
        model = wheels(lam=1)
        return analyze(model, down="count(Failed) > 0", parameters=parameters).measures["mttf"]

    assert mttf() == close(1 / 3)
    assert mttf(lam="2/d") == close(4)
    assert mttf(**{"wheel[1].lam": 8, "Wheel.lam": 2}) == close(1 / 12)
    assert mttf(wheel=5) == close(1 / 5)
    assert mttf(wheel="n + 2", n=4) == close(1 / 6)


def test_a_parameter_that_is_unknown_or_unused_is_reported():
    assert "Did you mean 'lam'" in refusal(wheels(), up="true", parameters={"lamb": 1})
    assert "Nothing uses 'n'" in warnings(analyze(wheels(), up="true", parameters={"n": 1}))


def test_a_parameter_can_be_a_formula_over_the_state():
    life = machine(load="Hot ? 4 : 1", lam="load * base", base=0.5, unused="any text at all")
    life.initial("Hot")
    life.transition("Hot", "Failed", rate="lam")
    assert analyze(life, down="Failed").measures["mttf"] == close(0.5)


def test_parameters_in_a_circle_or_with_no_value_are_refused():
    life = machine(a="2 * b", b="a / 2")
    life.property("c")
    life.initial("Ok")
    life.transition("Ok", "X", rate="a")
    life.transition("Ok", "Y", rate="c")
    message = refusal(life, up="Ok")
    assert "defined by one another" in message
    assert "--set c=VALUE" in message


def test_the_analysis_stereotype_gives_defaults_that_options_beat():
    life = machine()
    life.analysis(up="Ok", missionTime="2 h", timeUnit="min")
    life.initial("Ok")
    life.transition("Ok", "Worn", mean="1 h")
    life.transition("Worn", "Failed", mean=30)
    report = analyze(life)
    assert (report.time_unit, report.mission_time) == ("min", 120)
    assert report.measures["mttf"] == close(60)
    report = analyze(life, down="Failed", time=5)
    assert (report.mission_time, report.measures["mttf"]) == (5, close(90))


def test_a_file_with_several_systems_needs_a_choice():
    model = Model()
    for name, mean in (("Pump", 2), ("Valve", 3)):
        life = model.machine(name)
        life.initial("Ok")
        life.transition("Ok", "Failed", mean=mean)
    assert "'PumpLife' and 'ValveLife'" in refusal(model, up="Ok")
    assert "Did you mean 'Valve'" in refusal(model, up="Ok", machine="Valv")
    for name in ("Valve", "ValveLife", "Valve::ValveLife"):
        assert analyze(model, up="Ok", machine=name).measures["mttf"] == close(3)
