"""Binding connectors and constraints. A series of units has the MTTF 1 / (the sum of the rates)."""

import pytest

import sysml2ram
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.structures import bind, configured, constrain, having, instance, unit
from tests.support.xmi import XMI_ID, Element, Model


def mttf(element, **options):
    return analyze(element, **options).measures["mttf"]


def plant(default=None, count=None):
    """A plant, and the path to the rate of its units."""
    life = unit()
    top = life.model.block("Plant")
    return top, [top.part("unit", life, count), life.property("lam", default)]


def test_one_value_reaches_all_instances_and_can_be_set_on_either_side():
    top, lam = plant(count=4)
    bind(top, top.property("site", "0.24/d"), lam)
    report = analyze(top)
    assert report.measures["mttf"] == close(25)
    assert not report.warnings
    for name in ("site", "lam", "unit.lam", "unit[2].lam"):
        assert mttf(top, parameters={name: "0.05/h"}) == close(5)
    assert "bound together" in refusal(top, parameters={"site": 1, "lam": 2})


@pytest.mark.parametrize("name", ["site", "lam"])
def test_a_sweep_moves_either_side(name, tmp_path):
    top, lam = plant(0.5, count=2)
    bind(top, top.property("site", 0.01), lam)
    swept = sysml2ram.load(top.write(tmp_path)).sweep({name: [0.1, 0.25, 0.5]}, only="mttf")
    assert [point.values["mttf"] for point in swept.points] == close([5, 2, 1])


def test_a_chain_carries_a_value_up_across_and_down():
    model = Model()
    life, top, rack, sheet = unit(model), *map(model.block, ("Plant", "Rack", "Sheet"))
    rate, listed = rack.property("rate"), sheet.property("listed", 9)
    bind(rack, [rack.part("unit", life, 2), life.property("lam")], rate)
    data = configured(top.part("data", sheet), instance(sheet, {listed: 0.02}))
    bind(top, middle := top.property("middle"), [data, listed])
    bind(top, middle, [top.part("rack", rack), rate])
    assert mttf(top) == close(25)
    assert (
        mttf(top, parameters={"listed": 0.1})
        == mttf(top, parameters={"data.listed": 0.1})
        == close(5)
    )


def test_the_outer_value_wins_aloud_unless_the_inner_is_read_only():
    top, lam = plant(0.5)
    bind(top, top.property("site", 0.01), lam)
    report = analyze(top)
    assert report.measures["mttf"] == close(100)
    assert "'unit.lam' is 0.5, which is not used" in warnings(report)
    having(lam[1], isReadOnly="true")
    assert mttf(top) == close(2)


@pytest.mark.parametrize("default", ["0.24/d", "site"])
def test_values_that_agree_need_no_word(default):
    top, lam = plant(default)
    bind(top, top.property("site", "0.01/h"), lam)
    assert not analyze(top).warnings


def test_two_values_of_one_rank_are_refused_until_one_is_set():
    top, lam = plant()
    bind(top, top.property("one", 0.01), lam)
    bind(top, top.property("other", 0.02), lam)
    assert "'one' is 0.01 and 'other' is 0.02" in refusal(top)
    assert mttf(top, parameters={"other": 0.5}) == close(2)


def test_a_bare_number_is_in_the_unit_of_what_it_is_bound_to():
    top, lam = plant()
    having(lam[1], type=Element(top.model, "packagedElement", "DataType", "FIT"))
    bind(top, top.property("site", 2000), lam)
    assert mttf(top) == close(5e5)


def test_a_bound_value_gives_a_multiplicity():
    model = Model()
    top, rack = model.block("Plant"), model.block("Rack")
    rack.part("unit", unit(model, lam=0.01), "n")
    bind(top, top.property("size", 4), [top.part("rack", rack), rack.property("n")])
    assert mttf(top) == close(25)
    assert mttf(top, parameters={"size": 2}) == close(50)


def test_a_multiplicity_follows_a_setting_in_a_part_that_runs_nothing():
    model = Model()
    top, sheet = model.block("Plant"), model.block("Sheet")
    top.part("unit", unit(model, lam=0.01), "n")
    sheet.property("pairs", 1)
    bind(top, top.property("n"), [top.part("sheet", sheet), sheet.property("size", "2 * pairs")])
    assert mttf(top) == close(50)
    assert mttf(top, parameters={"pairs": 2}) == close(25)


def test_a_list_of_values_is_taken_as_one_aloud():
    top, lam = plant(count=2)
    bind(top, having(top.property("rates", 0.01), upper="2"), lam)
    assert "'rates' may hold several values" in warnings(analyze(top))


def users_of_spares(model):
    life = model.machine("Unit")
    life.initial("Ok")
    life.transition("Ok", "Ok", rate=0.5, guard="left > 0", effect="left = left - 1")
    life.transition("Ok", life.state("Failed", down=True), rate=0.5, guard="left = 0")
    return life, life.property("left")


def sharing_a_stock():
    top = Model().block("Plant")
    life, left = users_of_spares(top.model)
    bind(top, top.property("stock", 3, min=0, max=3), [top.part("unit", life, 4), left])
    return top


def test_bound_variables_are_one():
    assert mttf(sharing_a_stock()) == close(4 / 2)
    assert mttf(sharing_a_stock(), down="stock = 1") == close(2 / 2)


def test_ends_of_one_size_are_bound_one_to_one():
    top = Model().block("Plant")
    life, left = users_of_spares(top.model)
    store = top.model.block("Store")
    bind(top, [top.part("unit", life, 2), left], [top.part("s", store, 2), store.property("n", 1)])
    # The first of two Erlang times with two phases each.
    assert mttf(top) == close(1.25 / 0.5)


@pytest.mark.parametrize("text", ["y = k / x", "{k/x == y}", "y = k /\n x; k >= k"])
@pytest.mark.parametrize("as_ports", [False, True])
def test_a_constraint_gives_a_value(text, as_ports):
    top, lam = plant(count=2)
    constrain(top, text, as_ports, y=lam, x=top.property("life", "10 d"), k=top.property("k", 3))
    assert mttf(top) == close(40)
    assert mttf(top, parameters={"life": "6 h"}) == close(1)
    assert mttf(top, parameters={"lam": 0.1}) == close(5)


def test_constraints_follow_one_another_and_replace_a_default_aloud():
    top, lam = plant(0.5)
    middle = top.property("middle")
    constrain(top, "y = 2 * x", y=lam, x=middle)
    constrain(top, "y = x + 0.01", y=middle, x=top.property("base", 0.01))
    report = analyze(top)
    assert report.measures["mttf"] == close(25)
    assert "'unit.lam' is 0.5, which is not used" in warnings(report)


def test_the_default_of_a_constraints_parameter_yields_to_any_value():
    top, lam = plant()
    life = top.model.block("Sheet")
    law = constrain(top, "y = 1 / x", y=lam, x=[top.part("sheet", life), life.property("mtbf", 50)])
    for parameter in top.model.node.iterfind(f"*[@{XMI_ID}='{law.node.get('type')}']/*[@name]"):
        parameter.set("default", "7")
    report = analyze(top)
    assert report.measures["mttf"] == close(50)
    assert not report.warnings


def test_the_command_line_beats_a_study_that_sets_the_other_side(tmp_path):
    top, lam = plant()
    bind(top, top.property("site"), lam)
    top.write(tmp_path)
    study = tmp_path / "study.toml"
    study.write_text('model = "model.xmi"\n[parameters]\nsite = 0.1\n')
    assert sysml2ram.load(study).analyze().measures["mttf"] == close(10)
    assert sysml2ram.load(study).analyze(parameters={"lam": 0.5}).measures["mttf"] == close(2)


def test_a_long_chain_of_constraints_is_refused_in_words():
    top, end = plant()
    for number in range(100):
        constrain(top, "y = x", y=end, x=(end := top.property(f"p{number}")))
    assert "too long a chain" in refusal(top)


def wearing():
    """The rate is 1 with no shock so far, and 3 after the one shock, which comes at the rate 1."""
    top, lam = plant()
    life = top.machine("Weather")
    life.initial("Calm")
    life.transition("Calm", "Rough", rate=1, effect="shocks = 1")
    constrain(top, "y = 1 + 2 * x", y=lam, x=top.property("shocks", 0))
    return top


def test_a_constraint_follows_a_variable():
    assert mttf(wearing()) == close(1 / 2 + 1 / 2 / 3)


@pytest.mark.parametrize("text", ["y * x = 1", "y <= x", "y = table(x)", "x = 1 / y", "y = y * x"])
def test_a_constraint_that_is_not_evaluated_is_named(text):
    top, lam = plant(0.5)
    constrain(top, text, y=lam, x=top.property("life", 100))
    report = analyze(top)
    assert report.measures["mttf"] == close(2)
    assert f"'unit.lam' hangs on the constraint '{text}'" in warnings(report)


def test_a_missing_value_names_the_constraint_that_is_not_solved():
    top, lam = plant()
    constrain(top, "x = 1 / y", y=lam, x=top.property("life", 100))
    assert "'x = 1 / y' is not solved for it" in refusal(top)


def test_constraints_that_no_used_value_hangs_on_need_no_word():
    top, lam = plant(0.5)
    constrain(top, "y = table(x)", y=top.property("mass"), x=top.property("size", 1))
    constrain(top, "y = 1 / x", y=top.property("life"), x=lam)
    assert not analyze(top).warnings


def test_a_circle_of_constraints_is_refused():
    top, lam = plant()
    other = top.property("other")
    constrain(top, "y = 2 * x", y=lam, x=other)
    constrain(top, "y = x / 2", y=other, x=lam)
    assert "defined by one another" in refusal(top)


def test_a_binding_goes_through_a_reference_to_the_only_such_part():
    life = unit()
    top, site = life.model.block("Plant"), life.model.block("Site")
    rate, there = site.property("rate", 9), life.part("there", site, aggregation="none")
    bind(life.block, life.property("lam"), [there, rate])
    top.part("unit", life, 2)
    north = configured(top.part("north", site), instance(site, {rate: 0.01}))
    assert mttf(top) == close(50)
    top.part("south", site)
    assert "reference 'there', which stands for no known part" in warnings(analyze(top))
    bind(top, north, [having(top.part("third", life)), there])
    assert mttf(top, down="third.Failed") == close(100)


def test_connectors_that_carry_no_value_are_named():
    top, lam = plant(0.5)
    site = top.property("site", 0.01)
    bind(top, site, lam, stereotype=None)
    bind(top, site, lam).node.find("end").set("role", "lost")
    study = top.model.block("Study")
    bind(study, study.property("x", 1), [study.part("plant", top, aggregation="none"), *lam])
    report = analyze(top)
    assert report.measures["mttf"] == close(2)
    for words in ("no binding connector", "other end is no value", "bound in 'Study'"):
        assert words in warnings(report)


@pytest.mark.parametrize("build", [sharing_a_stock, wearing])
def test_storm_agrees(build, tmp_path):
    from tests.support.storm import confirm

    model = sysml2ram.load(build().write(tmp_path))
    confirm(model.analyze(2), model.export("prism", 2))


@pytest.mark.parametrize(
    ("text", "value", "warns"),
    [
        ("r = 1 / (x * 8760)", "2 y", True),
        ("r = 1e-9 * x", "200 FIT", True),
        ("r = x / 10^6", "0.5/h", True),
        ("r = 1e9 / x", "2 y", True),
        ("r = 1 / (x * 8760)", 2, False),
        ("r = x * 1e-6/h", 2, False),
        ("r = 3 * x", "0.5/h", False),
    ],
)
def test_a_constraint_that_converts_units_a_second_time_is_named(text, value, warns):
    top, lam = plant()
    constrain(top, text, r=lam, x=top.property("given", value))
    assert ("converted already" in warnings(analyze(top, only="mttf"))) == warns


@pytest.mark.parametrize("default", [0.5, 0.02])
def test_a_default_that_loses_does_not_stop_a_sensitivity(default):
    top, lam = plant(default)
    constrain(top, "r = b * k", r=lam, b=top.property("base", 0.01), k=top.property("k", 2))
    (sensitivity,) = analyze(top, sensitivity="mttf").sensitivity
    found = {each.element: each.elasticity for each in sensitivity.slopes}
    assert [found["base"], found["k"]] == close([-1, -1], rel=1e-6)


@pytest.mark.parametrize("is_bound", [False, True])
def test_a_bare_value_whose_unit_cannot_be_found_is_named(is_bound):
    top, lam = plant(None if is_bound else 0.01)
    kind = Element(top.model, "packagedElement", "DataType", "Measure")
    having(lam[1], type=kind.apply("ValueType", "Blocks", unit="_lost"))
    if is_bound:
        bind(top, top.property("site", 0.01), lam)
    assert "The unit of 'lam'" in warnings(analyze(top))
    assert not analyze(top, parameters={"lam": "0.01/h"}).warnings
