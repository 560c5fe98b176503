"""Parts and regions that do not affect one another share no variable in the network."""

import pytest

import sysml2ram
from sysml2ram.api.model import system_of
from sysml2ram.model.interference import components
from tests.support.outcomes import analyze, close
from tests.support.xmi import Model, machine


def sharing(made, folder, **options):
    """The regions, in groups that commands link."""
    network = system_of(sysml2ram.load(made.write(folder), **options), None)[0].network
    names = {variable.name for variable in network.variables}
    component = components(dict(enumerate(network.commands)), names)
    groups = {}
    for variable in network.variables:
        if variable.values:
            groups.setdefault(component[variable.name], set()).add(variable.name)
    return sorted(map(sorted, groups.values()))


def watched_unit(model, receiver=" to self"):
    """It is down for 1 h in 10, which its second region learns from signals."""
    unit = model.machine("Unit")
    body, lamp = unit.region("Body"), unit.region("Lamp")
    body.initial("Ok")
    body.state("Ok", entry=f"send Mended{receiver}")
    body.transition("Ok", "Failed", mean=9, effect=f"send Broken{receiver}")
    body.transition("Failed", "Ok", mean=1)
    lamp.initial("Red")
    lamp.transition("Red", "Clearing", on="Mended")
    lamp.transition("Clearing", "Green")
    lamp.transition("Green", "Red", on="Broken")
    return unit


def test_parts_that_signal_to_themselves_have_a_queue_each(tmp_path):
    plant = Model().block("Plant")
    plant.part("unit", watched_unit(plant.model), 30)
    plant.analysis(up="count(unit.Green) >= 29")
    assert [len(group) for group in sharing(plant, tmp_path)] == [2] * 30
    measures = analyze(plant, only="steady_availability").measures
    assert measures["steady_availability"] == close(0.9**30 + 30 * 0.1 * 0.9**29)


def test_a_broadcast_links_its_senders_and_receivers_only(tmp_path):
    plant = Model().block("Plant")
    plant.part("unit", watched_unit(plant.model, receiver=""), 2)
    other = plant.model.machine("Other")
    other.initial("On")
    other.transition("On", "Passing", rate=1)
    other.transition("Passing", "On")
    plant.part("other", other)
    plant.analysis(up="count(unit.Green) >= 1")
    assert sorted(map(len, sharing(plant, tmp_path))) == [1, 4]


@pytest.mark.parametrize("sends_at_start", [True, False])
def test_a_waiting_signal_does_not_order_the_completions_of_others(sends_at_start):
    plant = Model().block("Plant")
    racer = plant.model.machine("Racer")
    plain, guarded = racer.region("Plain"), racer.region("Guarded")
    plain.initial("Early")
    plain.transition("Early", "Late")
    guarded.initial("Waiting")
    guarded.transition("Waiting", "Won", guard="Early")
    sender = plant.model.machine("Sender")
    sender.initial("Idle", effect="send Go to self" if sends_at_start else None)
    sender.transition("Idle", "Busy", on="Go")
    sender.transition("Idle", "Idle", rate=1, effect="send Go to self")
    plant.part("racer", racer)
    plant.part("sender", sender)
    measures = analyze(plant, down="racer.Won").measures
    assert measures["steady_unavailability"] == close(0.5)


def orthogonal(entered_by, count):
    """Region n is down for 1 h in n + 2."""
    life = machine()
    outer = life.state("Outer")
    running = outer.state("Running")
    life.initial(outer, rewards={"cost": 5})
    outer.initial(outer.fork("split") if entered_by == "fork" else running)
    for n in range(count):
        region = running.region(f"R{n}")
        ok = region.state(f"Ok{n}")
        if entered_by == "fork":
            outer.transition("split", ok)
        else:
            region.initial(ok)
        region.transition(ok, region.state(f"Failed{n}", down=True), mean=n + 1)
        region.transition(f"Failed{n}", ok, mean=1)
    return life, running


@pytest.mark.parametrize("entered_by", ["default", "fork"])
def test_regions_of_a_state_that_is_never_left_are_apart(entered_by, tmp_path):
    life, _ = orthogonal(entered_by, 30)
    assert all(len(group) == 1 for group in sharing(life, tmp_path))
    measures = analyze(life, only="steady_availability").measures
    assert measures["steady_availability"] == close(1 / 31)


def test_the_start_is_still_paid_for():
    life, _ = orthogonal("default", 2)
    assert [each.mission for each in analyze(life, time=3).rewards] == close([5])


def test_regions_of_a_state_that_is_entered_again_stay_together(tmp_path):
    life, running = orthogonal("default", 3)
    running.owner.transition(running, running, rate=1)
    assert max(map(len, sharing(life, tmp_path))) >= 3


def test_the_tokens_of_a_fork_within_one_region_are_apart():
    life = machine()
    life.initial(life.fork("split"))
    for n in range(30):
        life.transition("split", f"Ok{n}")
        life.transition(f"Ok{n}", life.state(f"Failed{n}", down=True), mean=n + 1)
        life.transition(f"Failed{n}", f"Ok{n}", mean=1)
    measures = analyze(life, only="steady_availability").measures
    assert measures["steady_availability"] == close(1 / 31)
