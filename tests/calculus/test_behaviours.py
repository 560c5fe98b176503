"""Conditions in behaviours, do activities, and variables that nothing reads."""

import math

import pytest

import sysml2ram
from tests.support.outcomes import analyze, close, refusal, shares, warnings
from tests.support.xmi import Element, Model, machine


def availability(element, **options):
    return analyze(element, **options).measures["steady_availability"]


def repairable(failing=None, repairing=None, **parameters):
    """A unit that is up 90% of the time."""
    life = machine("Unit", **parameters)
    life.initial("Ok")
    life.transition("Ok", "Failed", rate=1, effect=failing)
    life.transition("Failed", "Ok", rate=9, effect=repairing)
    return life


def with_load(life):
    """Adds a region that `Lost` switches off and `Back` switches on."""
    load = life.region("load")
    load.initial("On")
    load.transition("On", "Off", on="Lost")
    load.transition("Off", "On", on="Back")
    return life


def studied(element, folder, study, **options):
    (folder / "study.toml").write_text(f'model = "{element.write(folder).name}"\n{study}')
    return sysml2ram.load(folder / "study.toml").analyze(**options)


def agrees_with_storm(element, folder, **options):
    from tests.support.storm import confirm

    model = sysml2ram.load(element.write(folder))
    confirm(model.analyze(time="2 h", **options), model.export("prism", time="2 h", **options))


EVERY_THIRD = [
    "if (n == 2) { n = 0; send Lost } else { n++ }",
    "if (n < 2) n++; else { n = 0; send Lost; }",
    "if (n < 2)\n{\n  n++; // else { \n}\nelse\n{\n  n = 0;\n  send Lost;\n}",
    "if (n == 0) n = 1\nelse if (n == 1) n = 2\nelse { send Lost; n = 0 }",
    "n++; if (n > 1) if (n > 2) { send Lost; n = 0 }",
    "if (n > 0) if (n > 1) n = 3; else n = 2; else n = 1; if (n == 3) { n = 0; send Lost }",
    "if n = 2 then n := 0; send Lost else n := n + 1 endif",
    "IF (n = 0) THEN\n n = 1\nELSIF n = 1 THEN\n n = 2\nELSE\n n = 0\n send Lost\nEND IF",
    "if n = 0 then n = 1 else if n = 1 then n = 2 else n = 3 endif endif\n"
    "if n = 3 then send Lost; n = 0 end",
]


@pytest.mark.parametrize("effect", EVERY_THIRD)
def test_every_third_failure_stops_the_load(effect):
    life = with_load(repairable(effect, "send Back", n=0))
    assert availability(life, up="On") == close(1 - 0.1 / 3)


def test_a_conditional_send_agrees_with_storm(tmp_path):
    agrees_with_storm(with_load(repairable(EVERY_THIRD[0], "send Back", n=0)), tmp_path, up="On")


@pytest.mark.parametrize(
    "effect",
    [
        "if (n > 0) return; n = 1",
        "if (n > 0) { n = 0",
        "if (n > 0) && (n < 2) n = 0",
        "if n > 0 then n = 0; n = 1",
        "if n > 0:\n  n = 0",
        "else n = 1",
        "log = ++n",
        "log = n = 0",
        "if (n++ > 0) log = 1",
        "if (" * 200 + "n",
        "if (n > 0) " * 200 + "n = 0",
    ],
    ids=lambda effect: effect[:30],
)
def test_what_may_change_a_variable_is_never_passed_over(effect):
    life = repairable(effect, "n = 1", n=0, log=0)
    assert "is not one that can be analysed" in refusal(life, down="n = 1")


def test_a_condition_that_cannot_be_read_matters_only_round_what_does():
    life = repairable("if (sensor > 3) log = 1", "n = 1", n=0, log=0)
    assert availability(life, down="Failed & n = 1") == close(0.9)
    assert "'sensor' is no state" in refusal(life, down="log = 1")


def reporting(do):
    life = machine("Unit", n=0)
    life.initial("Ok")
    life.state("Failed", entry="n = 1", do=do)
    life.transition("Ok", "Failed", rate=1)
    life.transition("Failed", "Ok", rate=9, effect="send Back")
    return with_load(life)


def test_a_do_activity_runs_after_the_entry_behaviour(tmp_path):
    life = reporting("if (n == 1) send Lost; n = 0")
    assert availability(life, up="On") == close(0.9)
    agrees_with_storm(life, tmp_path, up="On")


def test_a_do_activity_that_waits_before_it_sends():
    assert "only transitions take time" in refusal(reporting("wait(2 h); send Lost"), up="On")


def doing(ends=False, with_region=False):
    """`On` does a machine that wears out in two stages, and is left at the rate 1."""
    model = Model()
    life, wear = model.machine("Unit"), model.machine("Wear", block=False)
    wear.initial("New")
    wear.transition("New", "Worn", rate=1)
    if ends:
        wear.transition("Worn", wear.final(), rate=1)
    life.initial(outer := life.state("Outer"))
    outer.initial(state := outer.state("On"))
    wear.node.tag = "doActivity"
    state.node.append(wear.node)
    if with_region:
        state.initial("Busy")
        state.transition("Busy", state.final("Done"), rate=1)
    life.transition(state if ends else outer, "Idle", rate=None if ends else 1)
    life.transition("Idle", outer.history("H", deep=True) if not ends else outer, rate=1)
    return life, wear


@pytest.mark.parametrize("with_region", [False, True])
def test_a_do_machine_starts_afresh_even_under_a_deep_history(with_region, tmp_path):
    life, _ = doing(with_region=with_region)
    assert availability(life, down="Worn") == close(1 - 0.5 * 0.5)
    agrees_with_storm(life, tmp_path, down="Worn")


# The mean of the greater of an Erlang(2, 1) and an exponential time is 2 + 1 - 3/4.
@pytest.mark.parametrize(("with_region", "mean"), [(False, 2), (True, 2.25)])
def test_a_state_completes_when_its_do_machine_does(with_region, mean):
    life, _ = doing(ends=True, with_region=with_region)
    assert shares(analyze(life, down="Idle"))["Idle"] == close(1 / (1 + mean))


def test_terminate_in_a_do_machine():
    life, wear = doing()
    wear.transition("Worn", wear.terminate("Stop"), rate=1)
    assert "in the do activity of" in refusal(life, down="Idle")


def test_a_study_switches_a_do_machine_off(tmp_path):
    report = studied(doing()[0], tmp_path, '[behaviours]\nWear = "false"', down="Idle")
    assert not any("Worn" in name for name in shares(report))


@pytest.mark.parametrize(
    ("effect", "start"),
    [
        ("x = -4.71", 0),
        ("x += 0.25", 1.5),
        ('x = "broken"', '"fine"'),
        ("x = Colour::red", None),
        ("count++; x = 1 / count", 0),
        ("count++; if (count > 7) x = clock(count)", 0),
        ("while (x < 9) { x++ }", 0),
    ],
)
def test_a_variable_that_nothing_reads_is_dropped(effect, start):
    life = repairable(effect, count=0, x=start)
    assert availability(life, down="Failed") == close(0.9)


def feeding():
    life = repairable("b = a; total++", "a = 1 - a", a=0, b=0, total=0)
    life.property("odd", "b = 1")
    return life


def test_a_variable_that_feeds_one_that_is_read_stays():
    assert availability(feeding(), down="Failed & odd") == close(0.95)


def test_a_reward_or_a_query_keeps_a_variable(tmp_path):
    life = feeding()
    (answer,) = sysml2ram.load(life.write(tmp_path)).check("S=? [ b = 1 ]").results
    assert answer.value == close(0.5)
    life.state("Failed", rewards={"cost": "b"})
    assert analyze(life, down="Failed").rewards[0].long_run == close(0.05)


def test_a_variable_that_only_a_later_phase_reads(tmp_path):
    life = repairable("hit = true", hit=False)
    study = """up = "true"
    [mission.a]\nduration = "1 h"
    [mission.b]\nduration = "1 h"\nup = "!hit"
    """
    assert studied(life, tmp_path, study).measures["reliability"] == close(math.exp(-2))


def test_a_new_parameter_that_only_a_dropped_assignment_uses(tmp_path):
    report = studied(repairable("n += k"), tmp_path, "[parameters]\nn = 0\nk = 2", down="Failed")
    assert "Nothing uses 'k'" in warnings(report)


def guarded(name, body):
    life = machine("Unit", ready=False)
    life.initial("Ok")
    guard = Element(life.transition("Ok", "Failed", rate=1), "guard", "Constraint", name)
    if body is not None:
        guard.opaque("specification", "OpaqueExpression", body)
    life.transition("Failed", "Ok", rate=9)
    return life


@pytest.mark.parametrize(
    ("name", "body", "lost"),
    [
        ("unnamed1", "", False),
        (None, " \n", False),
        ("Guard", "[ ]", False),
        ("pressure is low", "", True),
        ("State1Transition2Guard", None, True),
    ],
)
def test_an_empty_guard_is_none(name, body, lost):
    report = analyze(guarded(name, body), down="Failed")
    assert report.measures["steady_availability"] == close(0.9)
    assert ("The guard has no text" in warnings(report)) == lost


@pytest.mark.parametrize("name", ["ready", "1 > 2"])
def test_an_empty_guard_whose_name_is_its_condition(name):
    assert availability(guarded(name, ""), down="Failed") == 1


def test_a_study_fills_an_empty_guard_by_its_name(tmp_path):
    report = studied(guarded("unnamed1", ""), tmp_path, '[guards]\nunnamed1 = "50%"', down="Failed")
    assert report.measures["steady_availability"] == close(9 / 9.5)


@pytest.mark.parametrize("action_name", [None, "tell the load"])
def test_a_signal_outside_the_export_is_sent_and_accepted(action_name):
    life = machine("Unit")
    life.initial("Ok")
    effect = Element(life.transition("Ok", "Failed", rate=1), "effect", "Activity")
    Element(effect, "node", "SendSignalAction", action_name, signal="Lost")
    life.transition("Failed", "Ok", rate=9, effect="send Back")
    signal, _ = with_load(life).model.events["Lost"]
    life.model.node.remove(signal.node)
    report = analyze(life, up="On")
    assert report.measures["steady_availability"] == close(0.9)
    assert "Its signal cannot be found" in warnings(report)


def special(link):
    """A plant whose one part has a machine that redefines another's, in the given way."""
    base = repairable()
    life = base.model.machine("Special")
    life.node.set("redefinedBehavior", base.id)
    if link:
        life.initial("Ok")
        step = life.transition("Ok", "Failed", rate=1)
        life.transition("Failed", "Ok", rate=1)
        holders = {"extendedRegion": life.main, "redefinedTransition": step, "whole": None}
        if holder := holders.get(link, life if "Machine" in link else life.state("Ok")):
            holder.node.set(link, "elsewhere")
    plant = base.model.block("Plant")
    plant.part("a", base)
    plant.part("b", life)
    return plant


@pytest.mark.parametrize(
    "link",
    [
        *("extendedStateMachine", "extendedRegion", "redefinedState", "redefinedVertex"),
        *("redefinedTransition", None),
    ],
)
def test_each_form_of_extension_is_refused(link):
    assert f"by {link or 'redefinedBehavior'}," in refusal(special(link), down="a.Failed")


def test_a_machine_that_replaces_another_whole():
    report = analyze(special("whole"), down="b.Failed")
    assert report.measures["steady_availability"] == close(0.5)
    assert "inherit no state" in warnings(report)
