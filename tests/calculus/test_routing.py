"""Signals go where the model sends them, and match triggers by type."""

import math

import pytest

import sysml2ram
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.storm import confirm
from tests.support.xmi import Element, Model


def port(block, name, **attributes):
    block = getattr(block, "block", block)
    return Element(block, "ownedAttribute", "Port", name, aggregation="composite", **attributes)


def connect(owner, *paths, upper=None):
    """A connector whose ends are given as lists of properties."""
    connector = Element(owner, "ownedConnector", "Connector")
    for *outer, role in paths:
        end = Element(connector, "end", "ConnectorEnd", role=role.id)
        if len(outer) == 1:
            end.node.set("partWithPort", outer[0].id)
        elif outer:
            path = " ".join(each.id for each in outer)
            end.apply("NestedConnectorEnd", prefix="Blocks", propertyPath=path)
        if upper:
            Element(end, "upperValue", "LiteralUnlimitedNatural", value=upper)


def signal(model, name):
    model.signal(name)
    return model.events[name][0]


def source(model, name="Source", effect="send Lost via out", rate=0.01):
    """Sends once, at this rate."""
    made = model.machine(name)
    made.initial("Ok")
    made.sending = made.transition("Ok", "Spent", rate=rate, effect=effect)
    made.out = port(made, "out")
    return made


def load(model, name="Load", on="Lost", at=None):
    """Fails on the signal; with `at`, only on that of its ports."""
    made = model.machine(name)
    made.initial("On")
    transition = made.transition("On", "Off", on=on)
    made.ports = {each: port(made, each) for each in ("a", "b")}
    if at:
        transition.node.find("trigger").set("port", made.ports[at].id)
    return made


def mttf(model, down, **options):
    return analyze(model, machine="Sys", down=down, only="mttf", **options).measures["mttf"]


def test_channels_that_are_wired_apart_are_apart(tmp_path):
    model = Model()
    psu, user, system = source(model), load(model, at="a"), model.block("Sys")
    psu.transition("Spent", "Ok", rate=0.09, effect="send Back via out")
    user.transition("Off", "On", on="Back")
    for n in (1, 2):
        ends = system.part(f"psu{n}", psu), system.part(f"load{n}", user)
        connect(system, [ends[0], psu.out], [ends[1], user.ports["a"]])
    loaded = sysml2ram.load(model.write(tmp_path), up="load1.On | load2.On")
    report = loaded.analyze(100)
    assert report.measures["steady_unavailability"] == close(0.1**2)
    confirm(report, loaded.export("prism", 100))


@pytest.mark.parametrize(("at", "expected"), [("a", 100), ("b", 25), (None, 20)])
def test_a_trigger_on_a_port_takes_only_what_arrives_there(at, expected):
    model = Model()
    user, system = load(model, at=at), model.block("Sys")
    target = system.part("load", user)
    for name, rate in (("a", 0.01), ("b", 0.04)):
        psu = source(model, f"Source_{name}", rate=rate)
        connect(system, [system.part(f"psu_{name}", psu), psu.out], [target, user.ports[name]])
    assert mttf(model, "Off") == close(expected)


def test_a_broadcast_arrives_at_no_port_and_that_is_said():
    model = Model()
    system = model.block("Sys")
    system.part("psu", source(model, effect="send Lost"))
    system.part("plain", load(model, "Plain"))
    system.part("ported", load(model, "Ported", at="a"))
    assert [mttf(model, "plain.Off"), mttf(model, "ported.Off")] == close([100, math.inf])
    assert "'Lost' never arrives at the port 'a'" in warnings(analyze(model, down="plain.Off"))


def test_a_signal_is_delegated_out_through_a_cable_and_in_again():
    model = Model()
    psu, user = source(model), load(model, at="a")
    rack, cable, bay, system = map(model.block, ("Rack", "Cable", "Bay", "Sys"))
    feed, left, right, inlet = (
        port(rack, "feed"),
        port(cable, "l"),
        port(cable, "r"),
        port(bay, "i"),
    )
    connect(rack, [rack.part("psu", psu), psu.out], [feed])
    connect(cable, [left], [right])
    connect(bay, [inlet], [bay.part("wired", user), user.ports["a"]])
    bay.part("loose", user)
    wire = system.part("cable", cable)
    connect(system, [system.part("rack", rack), feed], [wire, left])
    connect(system, [wire, right], [system.part("bay", bay), inlet])
    assert [mttf(model, "wired.Off"), mttf(model, "loose.Off")] == close([100, math.inf])


def test_a_nested_end_reaches_one_instance_of_a_block():
    model = Model()
    psu, user, bay, system = source(model), load(model), model.block("Bay"), model.block("Sys")
    inner = bay.part("load", user)
    system.part("other", bay)
    far = [system.part("bay", bay), inner, user.ports["a"]]
    connect(system, [system.part("psu", psu), psu.out], far)
    assert [mttf(model, "bay.Off"), mttf(model, "other.Off")] == close([100, math.inf])


@pytest.mark.parametrize(("named", "expected"), [("power", 100), ("data", math.inf)])
def test_nested_ports_stay_apart_in_one_connector(named, expected):
    model, plug = (made := Model()), made.block("Plug")
    pins = {name: port(plug, name) for name in ("power", "data")}
    psu, user, system = source(model, effect=None), load(model), model.block("Sys")
    for each in (psu.out, user.ports["a"]):
        each.node.set("type", plug.id)
    activity = Element(psu.sending, "effect", "Activity")
    send = Element(
        activity,
        "node",
        "SendSignalAction",
        signal=signal(model, "Lost").id,
        onPort=pins["power"].id,
    )
    send.apply("InvocationOnNestedPortAction", prefix="Blocks", onNestedPort=psu.out.id)
    transition = user.transition("On", "Dark")
    trigger = Element(transition, "trigger", "Trigger", event=model.signal("Lost").id)
    trigger.node.set("port", pins[named].id)
    trigger.apply("TriggerOnNestedPort", prefix="Blocks", onNestedPort=user.ports["a"].id)
    user.main.node.remove(model.transitions[3].node)  # its trigger on any port
    connect(system, [system.part("psu", psu), psu.out], [system.part("l", user), user.ports["a"]])
    assert mttf(model, "Dark") == close(expected)


@pytest.mark.parametrize(("upper", "expected"), [("1", 100), (None, 100), ("*", 100 / 3)])
def test_instances_are_linked_one_to_one_or_each_with_each(upper, expected):
    model = Model()
    psu, user, system = source(model), load(model), model.block("Sys")
    ends = [system.part("psu", psu, 3), psu.out], [system.part("load", user, 3), user.ports["a"]]
    connect(system, *ends, upper=upper)
    report = analyze(model, down="load[2].Off", only="mttf")
    assert report.measures["mttf"] == close(expected)
    assert ("one to one" in warnings(report)) == (upper is None)


def test_a_port_that_leads_nowhere_or_is_not_there_is_named():
    model = Model()
    system = model.block("Sys")
    system.part("psu", source(model))
    system.part("load", load(model))
    assert "No connector leads from 'out'" in warnings(analyze(model, down="Off"))
    system.part("odd", source(model, "Odd", effect="send Lost via exit"))
    assert "no port 'exit'" in refusal(model, down="Off")


def test_a_reference_stands_for_the_part_that_it_is_connected_to():
    model = Model()
    psu, user, system = source(model, effect="send Lost to peer"), load(model), model.block("Sys")
    peer = psu.part("peer", user, aggregation="none")
    first, sender = system.part("first", user), system.part("psu", psu)
    system.part("second", user)
    assert "which part the reference 'peer'" in refusal(model, machine="Sys", down="first.Off")
    connect(system, [sender, peer], [first])
    assert [mttf(model, "first.Off"), mttf(model, "second.Off")] == close([100, math.inf])


@pytest.mark.parametrize("sent", [True, False])
def test_a_trigger_takes_the_signals_that_specialise_its_own(sent, tmp_path):
    model = Model()
    system = model.block("Sys")
    for special, general in (("Fire", "Heat"), ("Heat", "Fault")):
        Element(
            signal(model, special),
            "generalization",
            "Generalization",
            general=signal(model, general).id,
        )
    for name, rate in (("Fault", 0.01), ("Fire", 0.04)):
        if sent:
            system.part(f"s{name}", source(model, f"Of{name}", f"send {name}", rate))
        else:
            model.signal(name, rate=rate)
    for name in ("Fault", "Heat"):
        system.part(name.lower(), load(model, f"On{name}", on=name))
    assert [mttf(model, "fault.Off"), mttf(model, "heat.Off")] == close([20, 25])
    loaded = sysml2ram.load(model.write(tmp_path), down="fault.Off & !heat.Off")
    confirm(loaded.analyze(50), loaded.export("prism", 50))


def test_any_receive_takes_what_its_siblings_do_not_name():
    model = Model()
    system, user = model.block("Sys"), load(model)
    user.transition("On", "Odd").trigger(Element(model, "packagedElement", "AnyReceiveEvent"))
    system.part("load", user)
    system.part("a", source(model, "A", "send Lost", 0.01))
    system.part("b", source(model, "B", "send Noise", 0.03))
    report = analyze(model, down="Odd")
    assert report.measures["steady_unavailability"] == close(0.75)


@pytest.mark.parametrize(("written", "expected"), [("Power::Trip", 100), ("Light::Trip", math.inf)])
def test_signals_of_one_name_are_told_apart(written, expected):
    model, events = Model(), {}
    for name in ("Power", "Light"):
        package = Element(model, "packagedElement", "Package", name)
        trip = Element(package, "packagedElement", "Signal", "Trip")
        events[name] = Element(package, "packagedElement", "SignalEvent", signal=trip.id)
    system, user = model.block("Sys"), model.machine("Load")
    user.initial("On")
    user.transition("On", "Off").trigger(events["Power"])
    system.part("load", user)
    system.part("psu", source(model, effect=f"send {written}"))
    system.part("never", source(model, "Never", "send Power::Trip", rate=0))
    assert mttf(model, "Off") == close(expected)
