"""Nested, redefined and full ports, and the ways in which a send names its signal and target."""

import math
from itertools import pairwise

import pytest

from tests.calculus.test_routing import connect, load, mttf, port, signal, source
from tests.support.chart_xmi import defer
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Element, Model


def fed(model, target, *path):
    """A system in which a source is connected to this port of the part `load`."""
    psu, system = source(model), model.block("Sys")
    connect(system, [system.part("psu", psu), psu.out], [system.part("load", target), *path])
    return system


def send_action(sender, **attributes):
    activity = Element(sender.sending, "effect", "Activity")
    lost = signal(sender.model, "Lost")
    return Element(activity, "node", "SendSignalAction", signal=lost.id, **attributes)


def two_loads(model, effect=None):
    system, user = source(model, "Sys", effect), load(model)
    system.left, _ = system.part("left", user), system.part("right", user)
    return system


def reaches_only_the_left(model):
    return [mttf(model, "left.Off"), mttf(model, "right.Off")] == close([100, math.inf])


def test_a_nested_port_is_not_the_outer_port_of_the_same_name():
    model = Model()
    plug, user = model.block("Plug"), load(model, at="a")
    user.ports["b"].node.set("type", plug.id)
    fed(model, user, user.ports["b"], port(plug, "a"))
    assert mttf(model, "Off") == math.inf


def test_two_ports_of_one_name_are_apart():
    model = Model()
    user = load(model, at="a")
    fed(model, user, port(user, "a"))
    assert mttf(model, "Off") == math.inf


def test_an_inherited_trigger_follows_a_redefined_port():
    model = Model()
    user, special = load(model, at="a"), model.block("Special")
    Element(special, "generalization", "Generalization", general=user.block.id)
    fed(model, special, port(special, "mains", redefinedPort=user.ports["a"].id))
    assert mttf(model, "Off") == close(100)


def test_a_nested_port_may_be_named_without_the_port_round_it():
    model = Model()
    plug, psu, user = model.block("Plug"), source(model, effect=None), load(model)
    pin, system = port(plug, "power"), model.block("Sys")
    model.transitions[-1].node.find("trigger").set("port", pin.id)
    for each in (psu.out, user.ports["a"]):
        each.node.set("type", plug.id)
    send_action(psu, onPort=pin.id)
    connect(system, [system.part("psu", psu), psu.out], [system.part("l", user), user.ports["a"]])
    assert mttf(model, "Off") == close(100)


def test_a_signal_on_its_way_out_does_not_trigger_the_enclosing_block():
    model = Model()
    psu, rack, user = source(model), load(model, "Rack", at="a"), load(model)
    connect(rack.block, [rack.part("psu", psu), psu.out], [rack.ports["a"]])
    system = model.block("Sys")
    ends = system.part("right", rack), system.part("left", user)
    connect(system, [ends[0], rack.ports["a"]], [ends[1], user.ports["a"]])
    assert reaches_only_the_left(model)


def test_a_signal_leaves_one_full_port_and_is_delegated_in_another():
    model = Model()
    psu, user = source(model), load(model, at="a")
    socket, sender, receiver, system = map(model.block, ("Socket", "Sender", "Receiver", "Sys"))
    inlet = port(socket, "inlet")
    connect(socket, [inlet], [socket.part("left", user), user.ports["a"]])
    socket.part("right", user)
    near = port(sender, "supply", type=psu.block.id).apply("FullPort", prefix="Blocks")
    far = port(receiver, "socket", type=socket.id).apply("FullPort", prefix="Blocks")
    ends = system.part("sender", sender), system.part("receiver", receiver)
    connect(system, [ends[0], near, psu.out], [ends[1], far, inlet])
    assert reaches_only_the_left(model)


def test_any_receive_takes_a_rated_signal_that_nothing_else_names():
    model = Model()
    system, user = model.block("Sys"), model.machine("Load")
    user.initial("On")
    user.transition("On", "Off").trigger(Element(model, "packagedElement", "AnyReceiveEvent"))
    model.signal("Flare", rate=0.04)
    system.part("load", user)
    system.part("psu", source(model, effect="send Lost"))
    assert mttf(model, "Off") == close(1 / (0.04 + 0.01))


def test_an_action_sends_a_signal_in_no_package_and_not_its_namesake():
    model = Model()
    system, psu, other = model.block("Sys"), source(model, effect=None), model.machine("Other")
    send_action(psu)
    package = Element(model, "packagedElement", "Package", "Radio")
    namesake = Element(package, "packagedElement", "Signal", "Lost")
    other.initial("On")
    event = Element(package, "packagedElement", "SignalEvent", signal=namesake.id)
    other.transition("On", "Off").trigger(event)
    radio = source(model, "Transmitter", "send Radio::Lost", 0.001)
    for name, kind in {"psu": psu, "radio": radio, "a": load(model), "b": other}.items():
        system.part(name, kind)
    assert [mttf(model, "a.Off"), mttf(model, "b.Off")] == close([100, 1000])


@pytest.mark.parametrize("way", ["DecisionNode", "MergeNode", "no pin"])
def test_a_target_comes_by_an_object_flow(way):
    model = Model()
    system = two_loads(model)
    send = send_action(system)
    activity = send.owner
    read = Element(
        activity, "node", "ReadStructuralFeatureAction", structuralFeature=system.left.id
    )
    path = [Element(read, "result", "OutputPin"), send]
    if way != "no pin":
        path[1:] = Element(activity, "node", way), Element(send, "target", "InputPin")
    for start, end in pairwise(path):
        Element(activity, "edge", "ObjectFlow", source=start.id, target=end.id)
    assert reaches_only_the_left(model)


@pytest.mark.parametrize(
    "text", ["^left.Lost", "send Lost(3, n) to left", "send new Lost() to left"]
)
def test_other_ways_to_write_a_send(text):
    assert reaches_only_the_left(two_loads(Model(), text).model)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_send_action_with_no_signal_may_hold_statements(is_cut):
    system = two_loads(Model())
    text = "\n change := Cache::next(last.number)\n send Lost(change) to left"
    target, name = text.split(".") if is_cut else ("", text)
    send = Element(Element(system.sending, "effect", "Activity"), "node", "SendSignalAction", name)
    if is_cut:
        Element(send, "target", "ValuePin").opaque("value", "OpaqueExpression", target)
    assert reaches_only_the_left(system.model)


def test_a_call_through_a_port_does_not_run_in_the_caller():
    system = two_loads(Model())
    method = system.block.opaque("ownedBehavior", "OpaqueBehavior", "send Lost to self")
    operation = Element(system.block, "ownedOperation", "Operation", "trip", method=method.id)
    activity = Element(system.sending, "effect", "Activity")
    Element(activity, "node", "CallOperationAction", operation=operation.id, onPort=system.out.id)
    assert "call on another object" in refusal(system, machine="Sys", down="left.Off")


def test_a_send_that_also_reaches_the_parts_of_its_target_is_named():
    model = Model()
    system, rack = source(model, "Sys", "send Lost to rack"), load(model, "Rack")
    rack.part("load", load(model))
    system.part("rack", rack)
    assert "not only its target" in warnings(analyze(model, machine="Sys", down="load.Off"))


def test_what_an_activity_holds_and_is_not_used_is_named():
    system = two_loads(Model())
    send = send_action(system).apply("Derated", prefix="Blocks")
    Element(send.owner, "ownedRule", "DurationConstraint", constrainedElement=send.id)
    Element(send, "target", "InputPin", type=system.left.node.get("type"))
    said = warnings(analyze(system, machine="Sys", down="left.Off"))
    assert all(each in said for each in ("the DurationConstraint", "«Derated»", "target pin"))


@pytest.mark.parametrize("sent", [True, False])
def test_any_receive_does_not_take_what_its_state_defers(sent):
    model = Model()
    system, user = model.block("Sys"), model.machine("Load")
    if sent:
        system.part("sun", source(model, effect="send Flare", rate=0.04))
    else:
        model.signal("Flare", rate=0.04)
    busy = defer(user.state("Busy"), "Flare")
    user.initial(busy)
    user.transition(busy, "Off").trigger(Element(model, "packagedElement", "AnyReceiveEvent"))
    user.transition(busy, "Idle", rate=0.01)
    user.transition("Idle", "Off", on="Flare")
    system.part("load", user)
    assert mttf(model, "Off") == close(1 / 0.01 + 1 / 0.04 - 1 / 0.05)  # the later of the two


@pytest.mark.parametrize("holder_sends", [True, False])
def test_a_connector_to_the_port_of_a_reference_carries_signals_both_ways(holder_sends):
    model = Model()
    psu, user = source(model), load(model, at="a")
    ends = [(psu, psu.out), (user, user.ports["a"])]
    (held, near), (referred, far) = ends if holder_sends else reversed(ends)
    system, bay = model.block("Sys"), model.block("Bay")
    reference = bay.part("peer", referred, aggregation="none")
    connect(bay, [bay.part("held", held), near], [reference, far])
    system.part("bay", bay)
    system.part("referred", referred)
    assert mttf(model, "Off") == close(100)


def test_the_port_of_a_reference_with_two_possible_instances_is_named_as_unconnected():
    model = Model()
    psu, user = source(model), load(model, at="a")
    system, bay = model.block("Sys"), model.block("Bay")
    reference = bay.part("peer", user, aggregation="none")
    connect(bay, [bay.part("psu", psu), psu.out], [reference, user.ports["a"]])
    for name, kind in {"bay": bay, "left": user, "right": user}.items():
        system.part(name, kind)
    said = warnings(analyze(model, machine="Sys", down="left.Off"))
    assert "'Lost' is lost there" in said and "'peer' can stand for several parts" in said
