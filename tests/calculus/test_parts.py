"""Parts as UML counts them. A series of units has the MTTF 1 / (the sum of their rates)."""

import pytest

import sysml2ram
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.structures import bind, configured, having, instance, special, unit
from tests.support.xmi import Element, Model


def mttf(element, **options):
    return analyze(element, **options).measures["mttf"]


def plant():
    life = unit()
    return life.model.block("Plant"), life, life.property("lam", 0.01)


def composition(whole, kind, name, count=1, **attributes):
    link = Element(whole.model, "packagedElement", "Association")
    end = Element(link, "ownedEnd", "Property", name, type=kind.id, **attributes)
    Element(end, "upperValue", "LiteralUnlimitedNatural", value=count)
    having(link, memberEnd=[end, Element(link, "ownedEnd", "Property", type=whole.id)])
    return end


def port(block, kind, stereotype=None):
    made = Element(block, "ownedAttribute", "Port", "p", type=kind.id)
    return made.apply(stereotype, "Blocks") if stereotype else made


def opened(part):
    part.node.find("lowerValue").set("value", "0")
    part.node.find("upperValue").set("value", "*")
    return part


@pytest.mark.parametrize("name", ["pump", None])
def test_a_part_that_its_association_owns_runs_and_is_inherited(name):
    top, life, _ = plant()
    composition(top, life.block, name, 4, aggregation="composite")
    special(top.model, "Big", top).part("extra", life)
    assert mttf(top, machine="Plant") == close(25)
    assert mttf(top, machine="Big") == close(20)


def test_two_nameless_compositions_of_one_type_are_two_parts():
    top, life, _ = plant()
    for _ in range(2):
        composition(top, life.block, None, aggregation="composite")
    assert mttf(top) == mttf(top, down="count(Unit.Failed) > 0") == close(50)


def test_a_part_that_is_drawn_twice_counts_once_and_a_shared_end_is_named():
    top, life, _ = plant()
    top.part("pump", life)
    composition(top, life.block, "pump", aggregation="composite")
    composition(top, life.block, "lent", aggregation="shared")
    composition(life.block, top, "whole", aggregation="composite")  # marked at the wrong end
    report = analyze(top)
    assert report.measures["mttf"] == close(100)
    assert "'lent' does not run" in warnings(report)


@pytest.mark.parametrize(
    ("stereotype", "expected", "warns"),
    [("FullPort", 50, False), ("ProxyPort", 100, False), (None, 100, True)],
)
def test_only_a_full_port_is_a_part(stereotype, expected, warns):
    top, life, _ = plant()
    top.part("a", life)
    port(top, life.block, stereotype)
    report = analyze(top)
    assert report.measures["mttf"] == close(expected)
    assert ("no full port" in warnings(report)) == warns


def subsetted():
    top, life, lam = plant()
    units = top.part("units", life, 4)
    pair = having(top.part("pair", life, 2), subsettedProperty=units)
    duty = having(top.part("duty", life), subsettedProperty=[pair, units])
    configured(duty, instance(life.block, {lam: 0.02}))
    return top, units


def test_subsets_count_once_and_answer_to_the_wider_name():
    top, _ = subsetted()
    assert mttf(top) == close(20)
    assert mttf(top, down="count(units.Failed) > 0") == close(20)
    assert mttf(top, down="count(pair.Failed) > 0") == close(1 / 0.03)
    assert mttf(top, down="units[1].Failed") == mttf(top, down="duty.Failed") == close(50)
    assert mttf(top, parameters={"units": 9}) == close(10)
    assert "its subsets" in refusal(top, parameters={"units": 1})


@pytest.mark.parametrize("aggregation", ["composite", "none"])
def test_a_derived_union_holds_only_its_subsets(aggregation):
    top, units = subsetted()
    having(opened(units), isDerivedUnion="true", aggregation=aggregation)
    report = analyze(top, down="count(units.Failed) > 0")
    assert report.measures["mttf"] == close(1 / 0.03)
    assert "units" not in warnings(report)


def test_an_open_superset_is_taken_as_its_subsets_aloud():
    top, units = subsetted()
    opened(units)
    report = analyze(top)
    assert report.measures["mttf"] == close(1 / 0.03)
    assert "only the 2 instances of its subsets" in warnings(report)


def test_a_union_of_an_abstract_type_names_the_parts_of_a_special_block():
    model = Model()
    item, frame = model.block("Item"), model.block("Frame")
    items = having(opened(frame.part("items", item, 1)), isDerivedUnion="true")
    top = special(model, "Plant", frame)
    for name, lam in (("Pump", 0.01), ("Fan", 0.04)):
        life = unit(model, name, lam=lam)
        Element(life.block, "generalization", "Generalization", general=item.id)
        having(top.part(name.lower(), life), subsettedProperty=items)
    top.part("other", life)
    assert mttf(top, down="count(items.Failed) > 0") == close(20)


@pytest.mark.parametrize("name", ["lam", "pumpRate"])
def test_an_inherited_machine_reads_the_redefined_value(name):
    top, life, lam = plant()
    pump = special(top.model, "Pump", life.block)
    having(pump.property(name, 0.04), redefinedProperty=lam)
    # The general block comes first, and must still not win.
    top.part("a", special(top.model, "Both", life.block, pump))
    top.part("b", life)
    assert mttf(top) == close(20)
    assert mttf(top, parameters={"lam": 0.1}) == close(5)


def test_a_redefinition_keeps_what_it_does_not_state():
    top, life, lam = plant()
    pump = special(top.model, "Pump", life.block)
    having(pump.property("lam"), redefinedProperty=lam)
    big = special(top.model, "Big", top)
    having(big.attribute("pumps", type=pump.id), redefinedProperty=top.part("units", life, 4))
    assert mttf(top, machine="Big", down="count(units.Failed) > 0") == close(25)


def test_a_property_specific_type_gives_its_values():
    top, life, lam = plant()
    own = Element(top, "nestedClassifier", "Class").apply("PropertySpecificType", "Blocks")
    Element(own, "generalization", "Generalization", general=life.block.id)
    value = Element(own, "ownedAttribute", "Property", "lam", redefinedProperty=lam.id)
    Element(value, "defaultValue", "LiteralReal", value=0.04)
    top.part("a", own)
    assert mttf(top, down="Unit.Failed") == close(25)


def test_an_inherited_machine_that_does_not_run_is_named():
    top, life, _ = plant()
    top.part("a", special(top.model, "Both", life.block, unit(top.model, "Fan", lam=1).block))
    assert "'FanLife' of 'Fan' is inherited" in warnings(analyze(top, machine="Plant"))


def test_an_heir_with_values_is_named_where_its_general_is_chosen_for_the_user():
    _, life, _ = plant()
    special(life.model, "Pump", life.block).property("lam", 0.04)
    assert "--machine 'Pump'" in warnings(analyze(life))
    assert mttf(life, machine="Pump") == close(25)


def test_nested_instances_give_values_and_the_outermost_wins():
    top, life, lam = plant()
    rack = top.model.block("Rack")
    units = configured(rack.part("units", life, 2), instance(life.block, {lam: 0.5}))
    listed = [instance(life.block, {lam: rate}) for rate in (0.02, 0.03)]
    configured(top.part("rack", rack), instance(rack, {units: listed}))
    assert mttf(top) == close(20)
    assert mttf(top, down="units[2].Failed") == close(1 / 0.03)
    assert mttf(top, parameters={"lam": 0.1}) == close(5)
    assert "lists only 2" in warnings(analyze(top, parameters={"units": 3}))
    opened(units)
    assert mttf(top) == close(20)


def test_an_instance_of_a_special_block_runs_its_machine():
    top, life, _ = plant()
    item, rack = top.model.block("Item"), top.model.block("Rack")
    Element(life.block, "generalization", "Generalization", general=item.id)
    configured(top.part("a", item), instance(life.block, {}))
    rack.part("fixed", life)
    slots = {rack.part("bay", item): [instance(life.block, {})]}
    configured(top.part("rack", rack), instance(rack, slots))
    assert mttf(top) == close(100 / 3)


def test_an_instance_that_no_part_uses_is_named():
    top, life, lam = plant()
    top.part("a", life)
    instance(life.block, {lam: 0.5})
    assert "values of the instance 'i' are not used" in warnings(analyze(top))


def sharing_spares():
    """Four units in two racks use up three spares, and the fourth loss is the failure."""
    model = Model()
    life = model.machine("Unit")
    having(life.property("spares", 3), isStatic="true")
    life.initial("Ok")
    life.transition("Ok", "Ok", rate=0.5, guard="spares > 0", effect="spares = spares - 1")
    life.transition("Ok", life.state("Failed", down=True), rate=0.5, guard="spares = 0")
    rack, top = model.block("Rack"), model.block("Plant")
    rack.part("unit", life, 2)
    top.part("rack", rack)
    top.part("loose", special(model, "Pump", life.block), 2)
    return top


def test_all_instances_share_a_static_variable():
    assert mttf(sharing_spares()) == close(4 / 2)
    assert mttf(sharing_spares(), parameters={"spares": 5}) == close(6 / 2)
    assert mttf(sharing_spares(), down="spares = 0") == close(3 / 2)


def test_all_instances_share_a_static_part():
    top, life, _ = plant()
    rack = top.model.block("Rack")
    rack.part("own", life)
    having(rack.part("common", life), isStatic="true")
    top.part("rack", rack, 3)
    assert mttf(top) == close(25)


def test_a_connector_to_a_superset_reaches_its_subsets():
    model = Model()
    source, load, top = model.machine("Source"), model.machine("Load"), model.block("Plant")
    source.initial("Ok")
    source.transition("Ok", "Lost", mean=5, effect="send Trip via out")
    load.initial("On")
    load.transition("On", "Off", on="Trip")
    loads = top.part("loads", load, 2)
    having(top.part("first", load), subsettedProperty=loads)
    out = Element(source.block, "ownedAttribute", "Port", "out")
    bind(top, [top.part("source", source), out], loads, stereotype=None)
    assert mttf(top, down="count(Off) = 2") == close(5)


def with_every_kind_of_part():
    top, _ = subsetted()
    fan = unit(top.model, "Fan", lam=0.3).block
    port(top, fan, "FullPort")
    composition(top, fan, "fan", aggregation="composite")
    return top


@pytest.mark.parametrize("build", [sharing_spares, with_every_kind_of_part])
def test_storm_agrees(build, tmp_path):
    from tests.support.storm import confirm

    model = sysml2ram.load(build().write(tmp_path))
    confirm(model.analyze(2), model.export("prism", 2))


def test_a_part_that_subsets_a_reference_is_in_the_wider_part_too():
    life = unit(lam=0.01)
    top, big = life.model.block("Plant"), special(life.model, "Big", life.block)
    big.property("lam", 0.08)
    units = top.part("units", life, 3)
    active = having(top.part("active", life, 2, aggregation="none"), subsettedProperty=units)
    having(top.part("duty", big), subsettedProperty=active)
    assert analyze(top).measures["mttf"] == close(1 / (0.08 + 2 * 0.01))


def test_a_derived_union_that_its_subsets_do_not_fill_is_named():
    life = unit(lam=0.01)
    top = life.model.block("Plant")
    units = having(top.part("units", life, 4), isDerivedUnion="true")
    having(top.part("duty", life, 2), subsettedProperty=units)
    assert "only the 2 instances of its subsets, not 4" in warnings(analyze(top))


def test_an_empty_machine_that_hides_an_inherited_one_is_named():
    life = unit(lam=0.01)
    top, big = life.model.block("Plant"), special(life.model, "Big", life.block)
    big.machine("Empty")
    top.part("a", life)
    top.part("b", big)
    assert "'b' runs nothing" in warnings(analyze(top))


def test_a_composition_counts_though_the_block_lists_it_as_a_plain_attribute():
    top, life, _ = plant()
    top.part("pump", life, aggregation="none")
    composition(top, life.block, "pump", 4, aggregation="composite")
    assert mttf(top) == close(25)
