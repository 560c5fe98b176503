"""Bindings whose ends are ports, references or lists, and not single values."""

import pytest

import sysml2ram
from tests.support.outcomes import analyze, close, warnings
from tests.support.storm import confirm
from tests.support.structures import bind, configured, constrain, having, instance, unit
from tests.support.xmi import Element, Model


def mttf(element, **options):
    return analyze(element, **options).measures["mttf"]


def proxy(block, name, kind=None):
    made = Element(block, "ownedAttribute", "Port", name, type=kind and kind.id)
    return made.apply("ProxyPort", "Blocks")


def delegating(to_port=True, count=None):
    """A supply is lost at the rate 0.01, which fails the load of the cabinet that it feeds."""
    model = Model()
    link = model.block("Link")
    supply, load = model.machine("Supply"), model.machine("Load")
    supply.initial("Ok")
    supply.transition("Ok", "Spent", rate=0.01, effect="send Lost via out")
    load.initial("On")
    load.transition("On", "Off", on="Lost")
    source, cabinet, top = map(model.block, ("Source", "Cabinet", "Plant"))
    out, inlet = proxy(source, "feed", link), proxy(cabinet, "inlet", link)
    bind(source, out, [source.part("supply", supply), proxy(supply.block, "out", link)])
    inner = cabinet.part("load", load, count)
    bind(cabinet, inlet, [inner, proxy(load.block, "a", link)] if to_port else inner)
    ends = [top.part("source", source), out], [top.part("fed", cabinet), inlet]
    bind(top, *ends, stereotype=None)
    top.part("apart", cabinet)
    return top


@pytest.mark.parametrize("to_port", [True, False])
@pytest.mark.parametrize("count", [1, 2])
def test_a_binding_of_a_proxy_port_carries_signals(to_port, count):
    report = analyze(delegating(to_port, count), down=f"count(Off) = {count}")
    assert report.measures["mttf"] == close(100)
    assert "connector" not in warnings(report)


def test_storm_agrees(tmp_path):
    model = sysml2ram.load(delegating().write(tmp_path), down="fed.Off")
    confirm(model.analyze(50), model.export("prism", 50))


@pytest.mark.parametrize("is_port", [True, False])
def test_parts_keep_their_own_values_though_one_end_stands_for_them_all(is_port):
    life = unit(lam=0.01)
    top = life.model.block("Plant")
    if is_port:
        end = proxy(top, "p", life.model.block("Link"))
    else:
        end = having(top.part("all", life, aggregation="none"), lower="0", upper="*")
    bind(top, end, top.part("unit", life, 3))
    assert mttf(top, parameters={"unit[2].lam": 0.03}) == close(1 / 0.05)


def test_the_default_of_a_proxy_ports_type_yields_to_the_part():
    life = unit(lam=0.01)
    top = life.model.block("Plant")
    bind(top, proxy(top, "p", life.model.block("Link", lam=0.5)), top.part("unit", life))
    assert mttf(top) == close(100)


@pytest.mark.parametrize("count", [1, 2])
def test_a_bound_reference_leads_to_the_inner_parts_of_its_part(count):
    model = Model()
    life, top, site, air = unit(model), *map(model.block, ("Plant", "Site", "Air"))
    harsh = air.property("harsh", 0.01)
    outdoors, where = site.part("air", air), life.part("site", site, aggregation="none")
    bind(life.block, life.property("lam"), [where, outdoors, harsh])
    top.part("inland", site)
    salty = instance(site, {outdoors: [instance(air, {harsh: 0.25})]})
    bind(top, [top.part("unit", life, count), where], configured(top.part("coast", site), salty))
    assert mttf(top) == close(4 / count)


def test_references_that_are_bound_only_to_each_other_are_named():
    model = Model()
    life, top, site = unit(model), *map(model.block, ("Plant", "Site"))
    where = life.part("site", site, aggregation="none")
    bind(life.block, life.property("lam"), [where, site.property("harsh", 0.01)])
    bind(top, [top.part("unit", life), where], top.part("there", site, aggregation="none"))
    report = analyze(top)
    assert report.measures["mttf"] == close(100)
    assert "stands for no known part" in warnings(report)


def test_a_list_that_gathers_values_does_not_make_them_equal():
    life = unit()
    top, lam = life.model.block("Plant"), life.property("lam", 0.01)
    rates = having(top.property("rates"), lower="0", upper="*")
    bind(top, rates, [top.part("unit", life, 3), lam])
    constrain(top, "total = sum(each)", total=top.property("total"), each=rates)
    report = analyze(top, parameters={"unit[2].lam": 0.03})
    assert report.measures["mttf"] == close(1 / 0.05)
    assert not report.warnings
    assert "list 'rates'" in warnings(analyze(top, parameters={"rates": 0.5}))


def test_references_are_bound_one_to_one_through_a_chain():
    model = Model()
    life, top, site = unit(model), *map(model.block, ("Plant", "Site"))
    where = life.part("site", site, aggregation="none")
    bind(life.block, life.property("lam"), [where, site.property("harsh", 0.01)])
    between = top.part("chosen", site, 3, aggregation="none")
    bind(top, [top.part("unit", life, 3), where], between)
    bind(top, between, top.part("sites", site, 3))
    settings = {"sites[2].harsh": 0.03}
    assert mttf(top, parameters=settings) == close(1 / 0.05)
    assert mttf(top, parameters=settings, down="unit[2].Failed") == close(1 / 0.03)


def test_two_running_parts_that_are_bound_are_named():
    life = unit(lam=0.01)
    top = life.model.block("Plant")
    bind(top, top.part("a", life), top.part("b", life))
    assert "are bound but run as two" in warnings(analyze(top))


def test_a_value_that_is_bound_to_an_unknown_one_of_the_units_is_named():
    life = unit()
    top, lam = life.model.block("Plant"), life.property("lam", 0.01)
    duty = top.part("duty", life, aggregation="none")
    having(duty, subsettedProperty=top.part("units", life, 3))
    bind(top, top.property("site", 0.08), [duty, lam])
    assert "'units.lam' may be what is bound through the reference 'duty'" in warnings(analyze(top))


@pytest.mark.parametrize("aggregation", ["composite", "none"])
@pytest.mark.parametrize("is_union", ["true", "false"])
def test_a_binding_reaches_the_subsets_of_a_part_that_runs_nothing(aggregation, is_union):
    model = Model()
    life, top, site = unit(model), *map(model.block, ("Plant", "Site"))
    harsh = site.property("harsh", 0.01)
    sites = having(top.part("sites", site, aggregation=aggregation), isDerivedUnion=is_union)
    coast = configured(top.part("coast", site), instance(site, {harsh: 0.25}))
    having(coast, subsettedProperty=sites)
    top.part("elsewhere", site)
    bind(top, [sites, harsh], [top.part("unit", life), life.property("lam")])
    assert mttf(top) == close(4)


@pytest.mark.parametrize("count", ["*", "n"])
def test_listed_instances_of_a_part_that_runs_nothing_are_bound_one_to_one(count):
    model = Model()
    life, top, site = unit(model), *map(model.block, ("Plant", "Site"))
    line, harsh = model.block("Line", n=2), site.property("harsh")
    sites = line.part("sites", site, count)
    bind(line, [sites, harsh], [line.part("unit", life, 2), life.property("lam")])
    listed = [instance(site, {harsh: value}) for value in (0.01, 0.04)]
    configured(top.part("line", line), instance(line, {sites: listed}))
    assert mttf(top) == close(20)


def test_a_setting_for_one_instance_that_reaches_all_is_named():
    life = unit()
    top = life.model.block("Plant")
    bind(top, top.property("site", 0.01), [top.part("unit", life, 2), life.property("lam")])
    assert "such as 'unit[1].lam'" in warnings(analyze(top, parameters={"unit[2].lam": 0.5}))
    assert not analyze(top, parameters={"unit.lam": 0.5}).warnings
