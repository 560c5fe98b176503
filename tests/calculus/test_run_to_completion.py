"""Completions before signals, conflicts and deferred events, against closed forms and Storm."""

import math

import pytest

import sysml2ram
from tests.calculus.test_independence import sharing
from tests.support.chart_xmi import defer
from tests.support.outcomes import analyze, close, cycle, refusal, shares, warnings
from tests.support.storm import confirm
from tests.support.xmi import Element, Model, machine


def passing_through(**leaving):
    """A signal waits while the token is in Detected; only Armed takes it to Repair."""
    life = machine(spares=1)
    life.initial("Ok")
    life.transition("Ok", "Detected", mean=9, effect="send Switch")
    life.transition("Detected", "Armed", **leaving)
    life.transition("Armed", "Repair", on="Switch")
    life.transition("Armed", "Ok", mean=5)
    life.transition("Repair", "Ok", mean=1)
    return life


@pytest.mark.parametrize("guard", [None, "spares > 0", "Detected"])
def test_a_completion_goes_before_a_waiting_signal(guard):
    assert shares(analyze(passing_through(guard=guard), up="Ok")) == cycle(Ok=9, Repair=1)


def test_a_change_transition_goes_after_a_waiting_signal():
    assert shares(analyze(passing_through(when="spares > 0"), up="Ok")) == cycle(Ok=9, Armed=5)


@pytest.mark.parametrize("effect", ["send Start", "send Alarm"])
@pytest.mark.parametrize("kind", ["guard", "when"])
def test_a_guard_that_only_watches_is_read_after_the_signals(kind, effect, tmp_path):
    life = machine()
    duty, spare, watch = map(life.region, ("Duty", "Spare", "Watch"))
    duty.initial("Run")
    duty.transition("Run", "Dead", rate=1, effect=effect)
    duty.transition("Dead", "Noted", on="Alarm", effect="send Start")
    spare.initial("Idle")
    spare.transition("Idle", "On", on="Start")
    spare.transition("On", "Off", rate=1)
    spare.transition("Off", "Gone", rate=1, effect="send Alarm")
    watch.initial("Fine")
    watch.transition("Fine", "Lost", **{kind: "not Run and not On"})
    report = analyze(life, down="Lost")
    assert report.measures["mttf"] == close(2)
    assert "waiting signal" not in warnings(report)
    model = sysml2ram.load(life.write(tmp_path), down="Lost")
    confirm(model.analyze(3), model.export("prism", 3))


def test_a_guard_that_gets_ahead_of_a_signal_is_warned_of():
    life = machine()
    duty, spare = map(life.region, ("Duty", "Spare"))
    duty.initial("Run")
    duty.transition("Run", "Dead", rate=1, effect="send Start")
    duty.transition("Dead", "Lost", guard="not On")
    spare.initial("Idle")
    spare.transition("Idle", "On", on="Start")
    spare.transition("On", "Off", rate=1)
    report = analyze(life, down="Lost")
    assert report.measures["mttf"] == close(1)
    assert "fires before a waiting signal" in warnings(report)


def test_a_guard_that_no_signal_touches_is_not_warned_of():
    assert "waiting signal" not in warnings(analyze(passing_through(guard="spares > 0"), up="Ok"))


def test_signals_pile_up_while_completions_go_on():
    life = machine()
    life.initial("Sending")
    life.transition("Sending", "Sending", guard="sent < 60", effect="sent++; send Tick")
    life.transition("Sending", "Counting", guard="else")
    life.transition("Counting", "Counting", on="Tick", effect="got++")
    for name in ("sent", "got"):
        life.property(name, 0, min=0, max=60)
    assert analyze(life, up="got = 60").measures["steady_availability"] == close(1)


def joining():
    life = machine(spares=1)
    life.initial("Ok")
    both, join = life.state("Both"), life.join("met")
    life.transition("Ok", both, mean=9, effect="send Switch")
    for name in "AB":
        both.region(name).initial(state := both.region(name).state(name))
        life.transition(state, join)
    life.transition(join, "Armed", guard="spares > 0")
    life.transition("Armed", "Repair", on="Switch")
    life.transition("Repair", "Ok", mean=1)
    return life


def test_a_join_goes_before_a_waiting_signal():
    assert shares(analyze(joining(), up="Ok")) == cycle(Ok=9, Repair=1)


def test_a_completion_beats_a_change_transition_of_its_state():
    life = machine(n=1)
    life.initial("Ok")
    life.transition("Ok", "Passed", mean=9)
    life.transition("Passed", "Repair")
    life.transition("Passed", "Lost", when="n = 1")
    life.transition("Repair", "Ok", mean=1)
    assert shares(analyze(life, up="Ok")) == cycle(Ok=9, Repair=1)


def conflicting(way):
    """Go marks one region, and takes the other out of their state: surely, or 1 time in 4."""
    life = machine(marked=False)
    life.model.signal("Go", rate=1)
    life.initial(run := life.state("Run"))
    staying, leaving = run.region("Staying"), run.region("Leaving")
    staying.initial("Clean")
    staying.transition("Clean", "Marked", on="Go", effect="marked = true")
    leaving.initial(first := leaving.state("First"))
    out = life.state("Out") if way != "terminate" else leaving.terminate("Out")
    source, trigger = first, "Go"
    if way == "choice":
        source, trigger = leaving.choice("which"), ()
        leaving.transition(first, source, on="Go")
    if way in ("choice", "chance"):
        leaving.transition(source, "Second", on=trigger, probability=0.75)
    life.transition(source, out, on=trigger, probability=0.25 if way[0] == "c" else None)
    return life


@pytest.mark.parametrize(
    ("way", "marked"), [("plain", 0), ("terminate", 0), ("chance", 0.75), ("choice", 0.75)]
)
def test_conflicting_transitions_never_both_fire(way, marked):
    report = analyze(conflicting(way), down="Run", time=100)
    fired = {each.name: each.mission for each in report.transition_counts}
    assert fired["Run.Staying.Clean -> Run.Staying.Marked"] == close(marked)
    assert "which conflict" in warnings(report)


def test_each_region_has_its_own_chance_to_leave_their_state():
    life = machine(hurt=0)
    life.model.signal("Shock", rate=1)
    life.initial(run := life.state("Run"))
    life.state("Lost")
    for region in map(run.region, "AB"):
        region.initial(ok := region.state("Ok"))
        life.transition(ok, "Lost", on="Shock", probability=0.3)
        region.transition(ok, "Hurt", on="Shock", probability=0.7, effect="hurt = min(hurt + 1, 2)")
    lost = analyze(life, down="Lost & hurt = 0").measures["steady_unavailability"]
    assert lost == close(1 - 0.7**2)


def server(model, arrivals=1, sent=False):
    """An M/M/1 queue whose waiting jobs are deferred events. It serves 2 jobs in a time unit."""
    life = model.machine("Server")
    desk = life.region("Desk")
    desk.initial("Idle")
    defer(desk.state("Busy"), "Job")
    desk.transition("Idle", "Busy", on="Job")
    desk.transition("Busy", "Idle", rate=2)
    if sent:
        life.region("Door").initial("Open")
        life.region("Door").transition("Open", "Open", rate=arrivals, effect="send Job to self")
    else:
        model.signal("Job", rate=arrivals)
    return life


@pytest.mark.parametrize("sent", [False, True])
@pytest.mark.parametrize("load", [0.5, 1.1])
def test_one_kind_of_deferred_event_is_counted_up_to_32(load, sent):
    report = analyze(server(Model(), 2 * load, sent), up="Idle")
    assert report.measures["steady_availability"] == close((1 - load) / (1 - load**34))
    assert "while 32 deferred events wait" in warnings(report)


def sorting(effect):
    """The signals come in Wait, and are let go in Next. The last state spells their order."""
    life = machine()
    life.initial("Ready")
    defer(life.state("Wait"), "A", "B")
    life.transition("Ready", "Wait", rate=1, effect=effect)
    life.transition("Wait", "Next", rate=1)
    for word in ("", "A", "B", "AB", "BA"):
        for signal in "AB":
            life.transition(f"Got{word}" if word else "Next", f"Got{word}{signal}", on=signal)
    return life


@pytest.mark.parametrize("order", ["AB", "BA", "ABA", "BAA", "BAB"])
def test_deferred_events_keep_their_order(order):
    report = analyze(sorting("; ".join(f"send {each}" for each in order)), up="Ready")
    assert shares(report) == close({f"Got{order}": 1})
    assert "deferred" not in warnings(report)


def test_an_event_that_is_still_deferred_is_overtaken_and_keeps_its_place():
    life = machine()
    life.initial("Wait", effect="send A; send B; send C")
    defer(life.state("Wait"), "A", "B", "C")
    defer(life.state("Next"), "A")
    life.transition("Wait", "Next", rate=1)
    life.transition("Next", "GotB", on="B")
    life.transition("GotB", "GotBA", on="A")
    life.transition("GotB", "GotBC", on="C")
    assert shares(analyze(life, up="Wait")) == close({"GotBA": 1})


def test_a_deferred_event_goes_after_completions_and_before_newer_signals():
    life = machine()
    life.initial("Wait", effect="send Old")
    defer(life.state("Wait"), "Old")
    life.transition("Wait", "Passed", rate=1, effect="send New")
    life.transition("Passed", "Next")
    life.transition("Next", "GotOld", on="Old")
    life.transition("Next", "GotNew", on="New")
    assert shares(analyze(life, up="Wait")) == close({"GotOld": 1})


@pytest.mark.parametrize(("source", "mttf"), [("Busy", 1), ("Inner", 1), ("Beside", 1 + 4 / 1.25)])
def test_only_a_transition_from_the_deferring_state_or_within_it_overrides(source, mttf):
    life = machine()
    life.model.signal("Stop", rate=1)
    main, other = life.region("Main"), life.region("Other")
    main.initial(busy := defer(main.state("Busy"), "Stop"))
    busy.initial(busy.state("Inner"))
    other.initial(other.state("Beside"))
    if source == "Beside":  # the later of two exponential times
        main.transition(busy, "Free", mean=4)
    (other if source == "Beside" else main).transition(source, "Off", on="Stop")
    assert analyze(life, down="Off").measures["mttf"] == close(mttf)


def test_a_part_defers_a_broadcast_for_itself_alone():
    model = Model()
    plant, lamp = model.block("Plant"), model.machine("Lamp")
    lamp.initial("Dark")
    lamp.transition("Dark", "Lit", on="Job")
    lamp.transition("Lit", "Dark", rate=3)
    plant.part("server", server(model))
    plant.part("lamp", lamp)
    assert analyze(plant, up="lamp.Dark").measures["steady_availability"] == close(0.75)


def test_parts_that_defer_their_own_signals_stay_apart(tmp_path):
    plant = Model().block("Plant")
    plant.part("server", server(plant.model, 0.02, sent=True), 30)
    plant.analysis(up="count(server.Idle) >= 29")
    assert len(sharing(plant, tmp_path)) == 30
    measures = analyze(plant, only="steady_availability").measures
    assert measures["steady_availability"] == close(0.99**30 + 30 * 0.01 * 0.99**29)


def test_identical_parts_with_pools_are_counted(monkeypatch):
    monkeypatch.setattr("sysml2ram.calculus.deferral.CAPACITIES", (2,))
    plant = Model().block("Plant")
    plant.part("server", server(plant.model), 8)
    report = analyze(plant, up="count(server.Idle) > 0", max_states=40 * math.comb(8 + 3, 3))
    assert shares(report)["server[1].Idle"] == close(0.5 / (1 - 0.5**4))


def test_a_deferred_event_whose_rate_is_on_a_transition_is_refused():
    life = machine()
    life.initial("Ok")
    defer(life.state("Safe"), "Shock")
    life.transition("Ok", "Failed", on="Shock", rate=1)
    life.transition("Ok", "Safe", rate=1)
    assert "Move the rate to the signal" in refusal(life, down="Failed")


def test_a_deferred_time_event_is_named():
    life = passing_through()
    timeout = Element(life.model, "packagedElement", "TimeEvent", "after(1 h)")
    Element(life.state("Ok"), "deferrableTrigger", "Trigger", event=timeout.id)
    assert "are not deferred" in warnings(analyze(life, up="Ok"))


def two_kinds():
    life = server(Model())
    life.model.signal("Check", rate=0.5)
    desk = life.region("Desk")
    defer(desk.state("Busy"), "Check")
    desk.transition("Idle", "Checking", on="Check")
    desk.transition("Checking", "Idle", rate=4)
    return life


@pytest.mark.parametrize(
    ("make", "up"),
    [
        (lambda: passing_through(guard="spares > 0"), "Ok"),
        (joining, "Ok"),
        (lambda: conflicting("plain"), "Run"),
        (lambda: conflicting("chance"), "Run"),
        (lambda: conflicting("choice"), "Run"),
        (lambda: server(Model()), "Idle"),
        (lambda: server(Model(), sent=True), "Idle"),
        (two_kinds, "Idle"),
    ],
)
def test_the_export_is_modular_and_agrees_with_storm(make, up, tmp_path):
    from tests.support.storm import confirm, is_flat

    model = sysml2ram.load(make().write(tmp_path), up=up)
    export = model.export("prism", 3)
    assert not is_flat(export)
    confirm(model.analyze(time=3), export)


def test_the_export_keeps_the_order_of_deferred_events(tmp_path, monkeypatch):
    from tests.support.storm import confirm

    monkeypatch.setattr("sysml2ram.calculus.deferral.CAPACITIES", (2,))
    model = sysml2ram.load(sorting("send B; send A").write(tmp_path), down="GotBA")
    confirm(model.analyze(time=3), model.export("prism", 3))
