"""One small model for each rule, against its closed form."""

import pytest

from tests.support.outcomes import analyze, close, cycle, frequencies, shares, warnings
from tests.support.xmi import Model, machine


def two_state(region, fail=1, repair=1):
    region.initial("Ok")
    region.transition("Ok", "Failed", rate=fail)
    region.transition("Failed", "Ok", rate=repair)


def test_a_rated_initial_holds_the_token_and_is_up():
    life = machine()
    life.initial("Failed", rate=0.25)
    life.transition("Failed", "Ok", rate=1)
    assert analyze(life, up="Ok").measures["mttf"] == close(4)
    assert analyze(life, down="Failed").measures["mttf"] == close(4)


@pytest.mark.parametrize(("kind", "swaps"), [("choice", 1), ("junction", 2)])
def test_only_a_choice_sees_the_effect_before_it(kind, swaps):
    life = machine(spares=3)
    life.initial("Run")
    life.pseudostate("left", kind)
    life.transition("Run", "left", mean=10, effect="spares--")
    life.transition("left", "Swap", guard="[spares >= 2]")
    life.transition("left", "Restock", guard="else")
    life.transition("Swap", "Run", mean=1)
    life.transition("Restock", "Run", mean=7, effect="spares := 3")
    assert shares(analyze(life, up="Run")) == cycle(Run=10 * (swaps + 1), Swap=swaps, Restock=7)


def test_a_junction_with_no_true_branch_is_not_taken():
    life = machine(open=False)
    life.initial("Ok")
    life.junction("gate")
    life.transition("Ok", "gate", rate=100)
    life.transition("gate", "Failed", guard="open")
    life.transition("Ok", "Failed", rate=1)
    assert analyze(life, up="Ok").measures["mttf"] == close(1)


def test_a_rated_choice_lends_its_branches_or_holds_the_token():
    def model(**into_choice):
        life = machine()
        life.initial("Idle")
        life.choice("which")
        life.transition("Idle", "which", **into_choice)
        life.transition("which", "A", rate=1)
        life.transition("which", "B", rate=3)
        life.transition("Idle", "C", rate=4)
        return analyze(life, up="Idle")

    assert shares(model()) == close({"A": 1 / 8, "B": 3 / 8, "C": 1 / 2})
    assert shares(model(rate=12)) == close({"A": 3 / 16, "B": 9 / 16, "C": 1 / 4})
    assert model(rate=12).measures["mttf"] == close(1 / 16 + 3 / 4 * 1 / 4)


def test_a_wait_is_booked_to_whichever_state_was_left():
    life = machine()
    life.initial("A")
    life.choice("wait")
    life.transition("A", "wait", rate=1)
    life.transition("A", "B", rate=1)
    life.transition("B", "wait", mean=2)
    life.transition("wait", "A", mean=10)
    assert shares(analyze(life, up="A")) == cycle(A=0.5 + 5, B=1 + 5)


def test_the_papers_semantics_give_each_unrated_step_a_time_unit():
    life = machine()
    life.initial("A")
    life.junction("on")
    life.transition("A", "on")
    life.transition("on", "Failed")
    assert analyze(life, down="Failed", semantics="paper").measures["mttf"] == close(3)


@pytest.mark.parametrize("rated_segments", [False, True])
def test_fork_and_join_wait_for_the_slower_branch(rated_segments):
    life = machine()
    life.initial("Run")
    fix = life.state("Fix")
    life.fork("split")
    life.join("both")
    life.transition("Run", "split", mean=10)
    life.transition("both", "Run")
    for name, rate in (("pump", 2), ("valve", 3)):
        region = fix.region(name)
        life.transition("split", busy := region.state("Busy"))
        if rated_segments:
            life.transition(busy, "both", rate=rate)
        else:
            region.transition(busy, done := region.state("Done"), rate=rate)
            life.transition(done, "both")
    assert analyze(life, up="Run").measures["mttr"] == close(1 / 2 + 1 / 3 - 1 / 5)


def test_tokens_that_meet_merge_with_a_warning():
    life = machine()
    life.fork("split")
    life.initial("split")
    for name in "AB":
        life.transition("split", name)
        life.transition(name, "Done", rate=1)
    report = analyze(life, up="A | B")
    assert report.measures["mttf"] == close(1.5)
    assert "merge" in warnings(report)


def test_a_final_state_clears_its_region():
    life = machine()
    life.fork("split")
    life.initial("split")
    life.final("end")
    life.transition("split", "A")
    life.transition("split", "B")
    life.transition("A", "end", rate=2)
    assert shares(analyze(life, up="B")) == close({"end": 1})


def test_a_composite_state_completes_when_all_its_regions_are_final():
    life = machine()
    work = life.state("Work")
    life.initial("Work")
    for name in "AB":
        region = work.region(name)
        region.initial("Busy")
        region.transition("Busy", region.final(f"end{name}"), rate=1)
    life.transition("Work", "Idle")
    assert analyze(life, down="Idle").measures["mttf"] == close(1.5)


def test_terminate_ends_every_region_and_is_a_failure():
    life = machine()
    two_state(life.region("A"))
    other = life.region("B")
    other.initial("On")
    other.transition("On", other.terminate("scrap"), mean=5)
    report = analyze(life, down="false")
    assert (report.measures["mttf"], shares(report)) == (close(5), close({"B.scrap": 1}))


def test_a_final_state_can_be_marked_up():
    life = machine()
    life.initial("Run")
    life.final("Done", up=True)
    life.state("Lost", down=True)
    life.transition("Run", "Done", rate=3)
    life.transition("Run", "Lost", rate=1)
    assert analyze(life).measures["steady_availability"] == close(0.75)


@pytest.mark.parametrize(("deep", "life_in_inner"), [(True, 2), (False, 3)])
def test_history(deep, life_in_inner):
    """Two stages of rate 1 and pauses at rate 1: starting again each time takes 3 on average."""
    life = machine()
    on = life.state("On")
    inner = on.state("Inner")
    life.initial("On")
    on.initial("Inner")
    inner.initial("New")
    inner.transition("New", inner.state("Worn"), rate=1)
    life.transition("Worn", life.state("Broken"), rate=1)
    life.transition("On", "Paused", rate=1)
    life.transition("Paused", on.history("H", deep=deep), mean=4)
    assert analyze(life, down="Broken").measures["mttf"] == close(life_in_inner * (1 + 4))


def test_behaviours_run_in_order_through_the_points_of_a_submachine():
    def note(digit):
        return f"trace = trace * 10 + {digit}"

    life = machine()
    life.property("trace", 0, max=10**9)
    sub = life.model.machine("Repair", block=False)
    sub.state("Fix", entry=note(5), exit=note(6))
    sub.transition(sub.entry_point("in"), "Fix", effect=note(4))
    sub.transition("Fix", sub.exit_point("out"), rate=1, effect=note(7))
    life.initial(life.state("Ok", exit=note(1)))
    shop = life.state("Shop", submachine=sub, entry=note(3), exit=note(8))
    life.transition("Ok", shop.connection("in"), rate=1, effect=note(2))
    life.transition(shop.connection("out"), "Done", effect=note(9))
    assert analyze(life, down="trace = 123456789").measures["mttf"] == close(2)


@pytest.mark.parametrize(("kind", "entries"), [("external", 2), ("local", 1)])
def test_a_local_transition_stays_in_its_state(kind, entries):
    life = machine(n=0)
    on = life.state("On", entry="n += 1")
    life.initial("On")
    on.initial("A")
    life.transition("On", on.state("B"), rate=1, guard="A", kind=kind)
    assert analyze(life, down=f"B & n = {entries}").measures["mttf"] == close(1)


def test_an_internal_transition_runs_only_its_effect():
    life = machine(n=0)
    life.initial(life.state("On", entry="n = 0"))
    life.transition("On", "On", rate=2, guard="n < 3", effect="n++", kind="internal")
    assert analyze(life, down="n = 3").measures["mttf"] == close(1.5)


def test_signals_arrive_in_order_and_inner_beats_outer():
    life = machine()
    sender, receiver = life.region("S"), life.region("R")
    sender.initial("Ready")
    sender.transition("Ready", "Sent", rate=1, effect="send First; send Second\nsend First")
    outer = receiver.state("Outer")
    receiver.initial("Outer")
    outer.initial("A")
    outer.transition("A", "B", on="First")
    outer.transition("B", "C", on="Second")
    receiver.transition("Outer", "Out", on="First", guard="!B")
    report = analyze(life, down="Out", time=100)
    counts = {each.name: each.mission for each in report.transition_counts}
    assert counts["R.Outer.B -> R.Outer.C"] == counts["R.Outer -> R.Out"] == close(1)


def test_all_guards_are_read_before_a_signal_moves_anything():
    life = machine()
    life.model.signal("Swap", rate=1)
    for name, other in ("AB", "BA"):
        region = life.region(name)
        region.initial("Old")
        region.transition("Old", "New", on="Swap", guard=f"{other}.Old")
    assert analyze(life, down="A.New & B.New").measures["mttf"] == close(1)


def test_a_shock_hits_each_instance_with_its_probability():
    model = Model()
    unit = model.machine("Unit")
    model.signal("Flare", rate=1)
    unit.initial("Ok")
    unit.transition("Ok", "Failed", on="Flare", probability=0.5)
    model.block("System").part("unit", unit, 2)
    # The later of two geometric numbers of shocks.
    assert analyze(model, up="count(Ok) > 0").measures["mttf"] == close(2 + 2 - 1 / 0.75)


@pytest.mark.parametrize(("send", "mttf"), [("send Stop", 0.5), ("send Stop to self", 1.5)])
def test_a_signal_reaches_every_instance_unless_it_is_addressed(send, mttf):
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Ok", rate=1, effect=send)
    unit.transition("Ok", "Off", on="Stop")
    model.block("System").part("unit", unit, 2)
    report = analyze(model, up="count(unit.Ok) > 0")
    assert report.measures["mttf"] == close(mttf)
    assert ("reaches every instance" in warnings(report)) == (send == "send Stop")


def test_a_change_trigger_leaves_a_composite_that_is_not_complete():
    life = machine()
    on = life.state("On")
    life.initial("On")
    for name in "AB":
        two_state(on.region(name), fail=1, repair=4)
    life.transition("On", "Lost", when="A.Failed and B.Failed")
    assert analyze(life, down="Lost").measures["mttf"] == close((3 * 1 + 4) / (2 * 1**2))


def test_units_that_wait_for_one_crew_get_equal_chances():
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Waiting", rate=1)
    unit.transition("Waiting", "InRepair", guard="crews > 0", effect="crews -= 1")
    unit.transition("InRepair", "Ok", rate=2, effect="crews += 1")
    model.block("System", crews=1).part("unit", unit, 3)
    report = analyze(model, up="count(Ok) > 0", without=["symmetry"])
    weights = [1, 3 / 2, 6 / 4, 6 / 8]  # the machine repairman model
    assert report.measures["steady_unavailability"] == close(weights[3] / sum(weights))
    assert shares(report)["unit[1].Ok"] == close(shares(report)["unit[3].Ok"])
    assert "depends on which goes first" in warnings(report)


def test_an_order_that_does_not_matter_brings_no_warning():
    model = Model()
    unit = model.machine("Unit")
    model.signal("Flare", rate=1)
    unit.initial("Ok")
    unit.transition("Ok", "Failed", on="Flare", effect="lost = lost + 1")
    model.block("System", lost=0).part("unit", unit, 3)
    report = analyze(model, down="lost = 3")
    assert (report.measures["mttf"], report.warnings) == (close(1), ())


def test_zero_time_transitions_are_counted():
    life = machine()
    life.initial("Ok")
    life.choice("retry")
    life.transition("Ok", "retry", rate=2)
    life.transition("retry", "retry", probability="75%")
    life.transition("retry", "Ok", guard="else")
    assert frequencies(analyze(life, up="Ok")) == close(
        {"start -> Ok": 0, "Ok -> retry": 2, "retry -> retry": 6, "retry -> Ok": 2}
    )


def test_a_signal_is_not_lost_on_a_state_that_is_only_passed_through():
    life = machine()
    sender, receiver = life.region("S"), life.region("R")
    sender.initial(sender.state("Ready", entry="send Wake up"))
    receiver.initial("Boot")
    receiver.transition("Boot", "Idle")
    receiver.transition("Idle", "Run", on="Wake up")
    receiver.transition("Run", "Failed", rate=2)
    assert analyze(life, down="Failed").measures["mttf"] == close(0.5)


def test_a_spare_wakes_before_a_guard_sees_that_nothing_runs():
    life = machine()
    life.initial(on := life.state("On"))
    main, spare = on.region("Main"), on.region("Spare")
    main.initial("Ok")
    main.transition("Ok", "Failed", rate=1, effect="send Wake")
    spare.initial("Cold")
    spare.transition("Cold", "Ok", on="Wake")
    spare.transition("Ok", "Failed", rate=1)
    life.transition("On", "Lost", when="!Main.Ok & !Spare.Ok")
    assert analyze(life, down="Lost").measures["mttf"] == close(2)


def test_the_history_of_a_region_with_many_states():
    count, life = 400, machine()
    running = life.state("Running")
    life.initial(running)
    ring = [running.state(f"S{n}") for n in range(count)]
    running.initial(ring[0])
    for n, state in enumerate(ring):
        running.transition(state, ring[(n + 1) % count], rate=1)
    life.transition(running, life.state("Off", down=True), mean=3)
    life.transition("Off", running.history("last"), mean=1)
    assert shares(analyze(life))["Running.S399"] == close(0.75 / count)


def test_a_condition_of_two_thousand_terms():
    life = machine()
    two_state(life, fail=1, repair=3)
    for op, tail in (("&", ""), ("|", ""), ("+", ">= 1")):
        up = f" {op} ".join(["Ok"] * 2000) + tail
        assert analyze(life, up=up).measures["steady_availability"] == close(0.75)
