"""Channels through each kind of wiring, against closed forms and Storm."""

import pytest

import sysml2ram
from tests.calculus.test_routing import connect, load, port, source
from tests.calculus.test_routing_details import send_action, two_loads
from tests.support.outcomes import analyze, close, warnings
from tests.support.storm import confirm
from tests.support.xmi import Element, Model

DOWN = 0.01 / (0.01 + 0.09)  # the share of time for which one supply is out


def supply(model, route="via out"):
    made = source(model, effect=f"send Lost {route}")
    made.transition("Spent", "Ok", rate=0.09, effect=f"send Back {route}")
    return made


def consumer(model, at="a"):
    made = load(model, at=at)
    made.transition("Off", "On", on="Back")
    return made


def several(element, count):
    for tag in ("lowerValue", "upperValue"):
        Element(element, tag, "LiteralUnlimitedNatural", value=str(count))
    return element


def full_port(block, name, kind):
    return port(block, name, type=kind.block.id).apply("FullPort", prefix="Blocks")


def confirmed(model, folder, down):
    """The long-run unavailability, once Storm has given the same measures from the export."""
    loaded = sysml2ram.load(model.write(folder), machine="Sys", down=down)
    report = loaded.analyze(100)
    confirm(report, loaded.export("prism", 100))
    return report.measures["steady_unavailability"]


def through_a_bay(model, width, *, holds_supplies=False, upper="1"):
    """Two supplies and two loads, with a port of this multiplicity between them."""
    psu, user, bay, system = supply(model), consumer(model), model.block("Bay"), model.block("Sys")
    ends = [("psu", psu, psu.out), ("load", user, user.ports["a"])]
    inner, outer = ends if holds_supplies else reversed(ends)
    gate = several(port(bay, "gate"), width)
    connect(bay, [gate], [bay.part(*inner[:2], 2), inner[2]], upper=upper)
    far = [system.part(*outer[:2], 2), outer[2]]
    connect(system, [system.part("bay", bay), gate], far, upper=upper)
    return model


@pytest.mark.parametrize("holds_supplies", [False, True])
def test_the_instances_of_a_port_keep_delegated_channels_apart(holds_supplies, tmp_path):
    model = through_a_bay(Model(), 2, holds_supplies=holds_supplies)
    assert confirmed(model, tmp_path, "count(Off) = 2") == close(DOWN**2)


@pytest.mark.parametrize(("width", "upper"), [(3, "1"), ("*", "1"), (3, None), (2, "*")])
def test_a_port_that_mixes_channels_is_named_unless_the_ends_say_so(width, upper):
    report = analyze(through_a_bay(Model(), width, upper=upper), machine="Sys", down="count(Off)=1")
    assert report.measures["steady_unavailability"] == 0
    assert ("each with each" in warnings(report)) == (upper != "*")


@pytest.mark.parametrize(("supplies", "is_named"), [(1, False), (2, True)])
def test_ends_that_do_not_say_who_feeds_whom_are_named(supplies, is_named):
    model = Model()
    psu, user, system = supply(model), consumer(model), model.block("Sys")
    near = [system.part("psu", psu, supplies), psu.out]
    connect(system, near, [system.part("load", user, 4), user.ports["a"]], upper="2")
    assert ("each with each" in warnings(analyze(model, down="count(Off) > 0"))) == is_named


@pytest.mark.parametrize("port_sends", [False, True])
def test_each_instance_of_a_full_port_has_its_own_link(port_sends, tmp_path):
    model = Model()
    psu, user, bay, system = supply(model), consumer(model), model.block("Bay"), model.block("Sys")
    ends = [(psu, psu.out), (user, user.ports["a"])]
    (inner, near), (outer, far) = ends if port_sends else reversed(ends)
    path = [system.part("bay", bay), several(full_port(bay, "socket", inner), 2), near]
    connect(system, path, [system.part("other", outer, 2), far], upper="1")
    assert confirmed(model, tmp_path, "count(Off) = 2") == close(DOWN**2)


def test_nested_ports_in_one_connector(tmp_path):
    model = Model()
    plug, system = model.block("Plug"), model.block("Sys")
    psu, user = supply(model, "via out.power"), consumer(model)
    pins = {name: port(plug, name) for name in ("power", "data")}
    psu.out.node.set("type", plug.id)
    feed = system.part("psu", psu)
    for name, pin in pins.items():
        connect(system, [feed, psu.out, pin], [system.part(f"on_{name}", user), user.ports["a"]])
    assert confirmed(model, tmp_path, "on_power.Off & on_data.On") == close(DOWN)


def test_a_send_to_a_target(tmp_path):
    model = Model()
    system, user = model.block("Sys"), consumer(model, at=None)
    for name, kind in {"psu": supply(model, "to left"), "left": user, "right": user}.items():
        system.part(name, kind)
    assert confirmed(model, tmp_path, "left.Off & right.On") == close(DOWN)


def test_any_receive_at_a_port(tmp_path):
    model = Model()
    psu, user, system = supply(model), load(model, at="a"), model.block("Sys")
    back = user.transition("Off", "On")
    back.trigger(Element(model, "packagedElement", "AnyReceiveEvent"))
    back.node.find("trigger").set("port", user.ports["a"].id)
    ends = [system.part("psu", psu, 2), psu.out], [system.part("load", user, 2), user.ports["a"]]
    connect(system, *ends, upper="1")
    assert confirmed(model, tmp_path, "count(Off) = 2") == close(DOWN**2)


def test_a_connector_through_a_reference(tmp_path):
    model = Model()
    psu, user, bay, system = supply(model), consumer(model), model.block("Bay"), model.block("Sys")
    reference = bay.part("peer", user, aggregation="none")
    connect(bay, [bay.part("psu", psu), psu.out], [reference, user.ports["a"]])
    for name, kind in {"bay": bay, "load": user, "loose": psu}.items():
        system.part(name, kind)
    assert confirmed(model, tmp_path, "Off") == close(DOWN)


@pytest.mark.parametrize("is_wired", [False, True])
def test_a_broadcast_that_passes_the_wiring_by_is_named(is_wired):
    model = Model()
    psu, user, system = supply(model, ""), consumer(model, at=None), model.block("Sys")
    ends = [system.part("psu", psu)], [system.part("left", user)]
    system.part("right", user)
    if is_wired:
        connect(system, *ends)
    report = analyze(model, down="right.Off")
    assert report.measures["steady_unavailability"] == close(DOWN)
    assert ("'Lost' is sent with no port and no target" in warnings(report)) == is_wired


@pytest.mark.parametrize("is_typed", [False, True])
def test_a_target_pin_whose_value_names_no_part_is_named(is_typed):
    system = two_loads(Model())
    pin = Element(send_action(system), "target", "ValuePin")
    if is_typed:
        pin.node.set("type", system.left.node.get("type"))
    Element(pin, "value", "InstanceValue", "" if is_typed else "left")
    assert "a send's target pin" in warnings(analyze(system.model, machine="Sys", down="left.Off"))


def test_an_unconnected_full_port_gets_what_its_owner_sends_through_it(tmp_path):
    model = Model()
    psu, system = supply(model, "via socket"), model.block("Sys")
    full_port(psu, "socket", consumer(model, at=None))
    system.part("psu", psu, 2)
    assert confirmed(model, tmp_path, "count(Off) = 2") == close(DOWN**2)


@pytest.mark.parametrize("upper", ["1", "*"])
def test_a_connector_that_links_each_instance_to_itself_is_named(upper):
    model = Model()
    node, system = source(model), model.block("Sys")
    node.transition("Ok", "Hit", on="Lost")
    nodes = system.part("node", node, 2)
    connect(system, [nodes, node.out], [nodes, node.out], upper=upper)
    report = analyze(model, down="count(Hit) > 0")
    assert report.measures["steady_unavailability"] == close(float(upper == "*"))
    assert ("each instance to itself" in warnings(report)) == (upper == "1")


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_link_to_an_unknown_instance_of_a_delegating_port_is_named(is_nested):
    model = Model()
    psu, user, bay, system = supply(model), consumer(model), model.block("Bay"), model.block("Sys")
    plug = model.block("Plug")
    gate = [port(bay, "gate", type=plug.id), *([port(plug, "pin")] if is_nested else [])]
    several(gate[-1], 2)
    connect(bay, gate, [bay.part("load", user, 2), user.ports["a"]], upper="1")
    far = [system.part("bay", bay), *gate]
    for name in ("left", "right"):
        connect(system, [system.part(name, psu), psu.out], far, upper="1")
    assert "each with each" in warnings(analyze(model, machine="Sys", down="count(Off) = 2"))
