"""One round of `init`: whatever stops an analysis has a blank."""

import csv
import tomllib

import pytest

import sysml2ram
from tests.support.chart_xmi import defer
from tests.support.filling import fill_study, init_and_fill
from tests.support.outcomes import close, warnings
from tests.support.xmi import Element, Model, machine


class Blanks:
    def __init__(self, model, folder, **options):
        self.study, self.table = sysml2ram.load(model.write(folder)).init(**options)
        self.text = self.study.read_text(encoding="utf-8")
        self.keys = tomllib.loads(self.text)
        rows = csv.DictReader(self.table.read_text(encoding="utf-8-sig").splitlines())
        self.rows = {row["element"]: row["note"] for row in rows}

    def report(self, down="Failed", answers=(), means=()):
        """The report with a mean of 1 h in every row, unless `means` has another."""
        fill_study(self.study, down, answers)
        with self.table.open("w", encoding="utf-8", newline="") as file:
            rows = ((key, dict(means).get(key, 1)) for key in self.rows)
            csv.writer(file).writerows([("element", "mean"), *rows])
        return sysml2ram.load(self.study).analyze()


def open_part(owner, name, block, lower=1, **attributes):
    part = owner.attribute(name, type=block.id, aggregation="composite", **attributes)
    Element(part, "lowerValue", "LiteralInteger", value=lower)
    Element(part, "upperValue", "LiteralUnlimitedNatural", value="*")
    return part


def unit(model, name="Unit", **details):
    life = model.machine(name)
    life.initial("Ok")
    life.transition("Ok", "Failed", **(details or {"on": "Fault"}))
    return life


def test_open_multiplicities_and_all_that_lies_behind_them(tmp_path):
    model = Model()
    rack = model.block("Rack")
    open_part(rack, "card", unit(model, on="Fault", guard="under load").block)
    open_part(model.block("Site"), "main rack", rack, lower=0)
    blanks = Blanks(model, tmp_path)
    assert blanks.keys["parameters"] == {"main rack": "", "card": ""}
    assert (list(blanks.keys["guards"]), list(blanks.rows)) == (
        ["under load"],
        ["Ok -> Failed [Fault]"],
    )
    assert blanks.report(answers={"main rack": 2, "card": 3}).measures["mttf"] == close(1 / 6)


@pytest.mark.parametrize("name", ["unit", None])
def test_parts_of_one_name_or_none_get_a_blank_each(tmp_path, name):
    model = Model()
    life, site = unit(model, rate=1), model.block("Site")
    for side in ("Left", "Right"):
        open_part(half := model.block(side), name, life.block)
        site.part(side.lower(), half)
    blanks = Blanks(model, tmp_path)
    answers = dict(zip(blanks.keys["parameters"], (2, 3), strict=True))
    assert blanks.report(answers=answers).measures["mttf"] == close(1 / 5)


def test_a_part_that_contains_itself_ends_where_no_subset_fills_it(tmp_path):
    model = Model()
    node = unit(model, "Node", rate=1).block
    below = open_part(node, "below", node, lower=0)
    Element(tree := model.block("Tree"), "generalization", "Generalization", general=node.id)
    for name in ("a", "b"):
        tree.part(name, node).node.set("subsettedProperty", below.id)
    blanks = Blanks(model, tmp_path, machine="Tree")
    assert blanks.keys["parameters"] == {"a.below": "0", "b.below": "0"}
    assert blanks.report().measures["mttf"] == close(1 / 3)


@pytest.mark.parametrize("how", ["when", "guard"])
@pytest.mark.parametrize("text", ["temp > 100", "[temp > limit]", "Ok & !(temp < 2 * limit)"])
def test_a_condition_on_an_input_that_nothing_assigns(tmp_path, how, text):
    life = machine(temp=20, limit=100)
    life.initial("Ok")
    life.transition("Ok", "Failed", **{how: text})
    blanks = Blanks(life, tmp_path)
    assert list(blanks.keys["guards"]) == [text]
    assert "Nothing assigns 'temp'" in blanks.text
    assert blanks.report(means=dict.fromkeys(blanks.rows, 40)).measures["mttf"] == close(40)


def test_a_threshold_and_a_variable_are_no_open_inputs(tmp_path):
    life = machine(n=0, most=2)
    life.initial("Ok")
    life.transition("Ok", "Ok", rate=1, guard="n < most", effect="n = n + 1")
    life.transition("Ok", "Failed", when="n = most")
    blanks = Blanks(life, tmp_path)
    assert ("guards" in blanks.keys, blanks.rows) == (False, {})


def test_a_variable_that_only_unreadable_code_assigns_becomes_an_input(tmp_path):
    life = machine(n=0)
    life.initial("Ok")
    life.transition("Ok", "Ok", rate=1, effect="n = sensor.read()")
    life.transition("Ok", "Failed", when="n > 3")
    blanks = Blanks(life, tmp_path)
    assert list(blanks.keys["guards"]) == ["n > 3"]
    assert blanks.report().measures["mttf"] == close(1)


@pytest.mark.parametrize("guard", [None, "!Failed"])
def test_the_transitions_of_a_loop_need_a_time(tmp_path, guard):
    life = machine()
    life.initial("Start")
    life.transition("Start", "A")
    life.transition("A", "B", guard=guard)
    life.transition("B", "A", guard=guard)
    life.transition("B", "Failed", rate=1)
    blanks = Blanks(life, tmp_path)
    needed = [key for key, note in blanks.rows.items() if note.startswith("Needs a time")]
    assert needed == ["A -> B", "B -> A"]
    assert blanks.report().measures["mttf"] == close(4)  # Start once, A twice, B twice for 1/2


def test_signals_that_send_one_another_for_ever(tmp_path):
    life = machine()
    life.initial("A")
    life.transition("A", "B", rate=1, effect="send Ping")
    life.transition("B", "C", on="Ping", effect="send Pong")
    life.transition("C", "B", on="Pong", effect="send Ping;")
    life.transition("C", "Failed", rate=1)
    blanks = Blanks(life, tmp_path)
    assert list(blanks.keys["behaviours"]) == ["send Pong"]
    assert blanks.report().measures["mttf"] == close(2)


def test_branches_whose_open_guards_may_both_hold_get_rows(tmp_path):
    life = machine()
    life.initial("Ok")
    life.transition("Ok", check := life.choice("check"), rate=1)
    life.transition(check, "Failed", guard="too hot")
    life.transition(check, "Ok", guard="cool enough")
    blanks = Blanks(life, tmp_path)
    assert list(blanks.rows) == ["check -> Failed", "check -> Ok"]
    answers, none = {"too hot": 0.25, "cool enough": 0.75}, dict.fromkeys(blanks.rows, "")
    assert blanks.report(answers=answers, means=none).measures["mttf"] == close(4)


def test_a_variable_that_leaves_its_range(tmp_path):
    life = machine(n=0)
    life.initial("Ok")
    life.transition("Ok", "Ok", rate=1, effect="n++")
    life.transition("Ok", "Failed", rate=1, guard="n > 1")
    blanks = Blanks(life, tmp_path)
    assert blanks.keys["variables"] == {"n": {"min": "", "max": ""}}
    answers = {"n++": '"n = min(n + 1, 2)"', "n > 1": '""'}
    assert blanks.report(answers=answers).measures["mttf"] == close(3)


def dead_end(life):
    life.transition("Ok", life.choice("nowhere"), rate=1)


def from_a_final_state(life):
    life.transition(life.final(), "Ok")


def no_true_branch(life):
    life.transition("Ok", check := life.choice("check"), rate=1)
    life.transition(check, "Ok", guard="Failed")


def wrong_probabilities(life):
    life.transition("Ok", check := life.choice("check"), rate=1)
    life.transition(check, "Ok", probability=0.5)
    life.transition(check, "Ok", probability=0.7)


def rivals_for_a_signal(life):
    life.transition("Ok", "Busy", rate=1, effect="send Go")
    life.transition("Busy", "Ok", on="Go")
    life.transition("Busy", "Idle", on="Go")


def rate_on_a_sent_signal(life):
    life.transition("Ok", "Busy", rate=1, effect="send Go")
    life.transition("Busy", "Ok", on="Go", rate=1)


def signals_that_multiply(life):
    life.transition("Ok", "Busy", rate=1, effect="send Go")
    life.transition("Busy", "Busy", on="Go", effect="send Go; send Go")


def unreadable_reward(life):
    life.transition("Ok", life.state("Busy", rewards={"cost": "a lot"}), rate=1)


def block_with_two_machines(life):
    twin = life.model.block("Twin")
    for name in ("One", "Two"):
        twin.machine(name).initial("Idle")
    del twin.node.attrib["classifierBehavior"]
    life.part("twin", twin)


def unreadable_probability(life):
    life.transition("Ok", "Busy", rate=1, probability="most of them")


def guarded_fork(life):
    life.transition("Ok", fork := life.fork("fork"), rate=1)
    life.transition(fork, "Ok", guard="!Failed")


@pytest.mark.parametrize(
    "fault",
    [
        dead_end,
        from_a_final_state,
        no_true_branch,
        wrong_probabilities,
        rivals_for_a_signal,
        rate_on_a_sent_signal,
        signals_that_multiply,
        unreadable_reward,
        block_with_two_machines,
        unreadable_probability,
        guarded_fork,
    ],
)
def test_whatever_else_stops_an_analysis_has_a_blank(tmp_path, fault):
    life = unit(Model(), rate=1)
    fault(life)
    with pytest.raises(sysml2ram.InputError):
        sysml2ram.load(life.write(tmp_path), machine="Unit").analyze(down="Failed")
    report = Blanks(life, tmp_path, machine="Unit").report(answers={"twin": 0})
    assert report.measures["unreliability"] > 0.1


def test_a_state_is_left_out_with_what_is_inside_and_its_transitions(tmp_path):
    life = unit(Model(), rate=1)
    (test := life.state("Test")).initial("Probe")
    test.transition("Probe", "Failed", rate=9)
    life.transition("Ok", test, rate=9)
    life.write(tmp_path)
    (study := tmp_path / "s.toml").write_text('model = "model.xmi"\nstates.Test.enabled = false')
    assert sysml2ram.load(study).analyze(down="Failed").measures["mttf"] == close(1)


def test_one_study_serves_each_system_of_a_file(tmp_path):
    model = Model()
    open_part(model.block("Site"), "card", unit(model, "Card", rate=2).block)
    unit(model, "Pump", rate="lam").property("lam")
    study = init_and_fill(sysml2ram.load(model.write(tmp_path)), tmp_path / "s.toml")
    for name, mttf, idle in (("Site", 0.5, "lam"), ("Pump", 1, "card")):
        report = sysml2ram.load(study).analyze(machine=name, down="Failed")
        assert report.measures["mttf"] == close(mttf)
        assert f"Nothing uses '{idle}'" in warnings(report)


def test_what_init_is_given_goes_into_the_study(tmp_path):
    model = Model()
    open_part(model.block("Site"), "card", unit(model, rate=1).block)
    blanks = Blanks(model, tmp_path, parameters={"card": 4})
    assert blanks.report().measures["mttf"] == close(1 / 4)


def test_a_deferred_event_gets_one_row_and_its_state_stays(tmp_path):
    life = machine()
    life.initial("Idle")
    life.transition("Idle", defer(life.state("Busy"), "request"), on="request")
    life.transition("Busy", "Idle", on="done")
    life.transition("Busy", "Failed", on="fail")
    blanks = Blanks(life, tmp_path)
    assert list(blanks.rows) == ["request", "Busy -> Idle [done]", "Busy -> Failed [fail]"]
    # An M/M/1 busy period ends before the failure with the value of its Laplace transform at 1.
    survives = (3 - 5**0.5) / 2
    assert blanks.report().measures["mttf"] == close(1 + 1 / (1 - survives))


def test_each_trigger_beside_a_deferred_one_gets_a_row(tmp_path):
    life = machine()
    life.initial("Idle")
    life.transition("Idle", defer(life.state("Busy"), "request"), on=["request", "call"])
    life.transition("Busy", "Idle", on="done")
    life.transition("Busy", "Failed", on="fail")
    blanks = Blanks(life, tmp_path)
    assert list(blanks.rows) == ["request", "call", "Busy -> Idle [done]", "Busy -> Failed [fail]"]
    # As above, but an idle spell ends at the rate 2.
    survives = (3 - 5**0.5) / 2
    assert blanks.report().measures["mttf"] == close(1 + 0.5 / (1 - survives))
