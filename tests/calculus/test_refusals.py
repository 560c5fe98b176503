"""What has no meaning is refused, and what is probably a slip is pointed out."""

import pytest

from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import machine


def started(**parameters):
    life = machine(**parameters)
    life.initial("Ok")
    life.state("Failed", down=True)
    return life


def test_all_problems_come_at_once_with_their_lines():
    life = started()
    life.transition("Ok", "Failed", on="Overheat")
    life.transition("Ok", "Failed", on="Flood")
    life.transition("Ok", "Failed", rate="24 h")
    life.transition("Ok", "Failed", rate=-1)
    life.transition("Ok", "Failed", rate=1, probability=90)
    life.transition("Ok", "Failed", rate=1, guard="temperature > 3")
    life.transition("Failed", "Ok", mean=0)
    life.transition("Failed", "Ok", after="-3 h")
    life.transition("Failed", "Ok", delay="weibull(5 h)")
    lines = refusal(life).splitlines()
    words = ("Overheat", "Flood", "24 h", "-1", "'90'", "temperature", "'0'", "3 h", "weibull")
    assert len(lines) == len(words)
    for word in words:
        assert any(word in line and "model.xmi:" in line and " -> " in line for line in lines)


def test_a_choice_with_no_true_branch_is_shown_with_its_path():
    life = started(n=0)
    life.choice("which")
    life.transition("Ok", "which", rate=1, effect="n = n + 1")
    life.transition("which", "Ok", guard="n < 2")
    message = refusal(life)
    assert "no branch's guard is true" in message
    assert "Ok -> which; which -> Ok; Ok -> which" in message
    assert "n = 2" in message


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {}, "compete"),
        ({"guard": "true"}, {"guard": "1 < 2"}, "compete"),
        ({"probability": 0.5}, {"probability": 0.4}, "do not sum to 1"),
        ({"probability": 0.5}, {}, "do not sum to 1"),
        ({"rate": 1}, {}, "has no rate"),
    ],
)
def test_branches_that_do_not_settle_which_one_goes(first, second, words):
    life = started()
    life.choice("which")
    life.transition("Ok", "which", rate=1)
    life.transition("which", "Failed", **first)
    life.transition("which", "Spare", **second)
    message = refusal(life)
    assert words in message
    assert "which -> Failed" in message


def test_regions_that_leave_their_state_for_different_targets_compete():
    life = machine()
    both = life.state("Both")
    life.initial("Both")
    life.model.signal("Shock", rate=1)
    for name in "AB":
        region = both.region(name)
        region.initial(inside := region.state("Ok"))
        life.transition(inside, f"Lost{name}", on="Shock")
    assert "compete" in refusal(life, up="Both")


def test_a_variable_out_of_range():
    life = started()
    life.property("n", 0, max=2)
    life.transition("Ok", "Ok", rate=1, effect="n = n + 1")
    assert "sets the variable 'n' to 3" in refusal(life, up="n >= 0")


def test_a_rate_that_turns_negative():
    life = started(n=0)
    life.transition("Ok", "Ok", rate="1.5 - n", effect="n = n + 1")
    assert "is -0.5" in refusal(life)


def test_a_rate_of_zero_never_fires():
    life = started(n=2)
    life.transition("Ok", "Ok", rate="n", effect="n = n - 1")
    assert analyze(life, up="n > 0").measures["mttf"] == close(1.5)


@pytest.mark.parametrize("effect", ["send Ping", "send Ping; send Ping"])
def test_signals_that_never_end(effect):
    life = started()
    life.transition("Ok", "Failed", rate=1, effect="send Ping")
    life.transition("Failed", "Failed", on="Ping", effect=effect)
    message = refusal(life)
    assert "for ever" in message or "without end" in message
    assert "Ok -> Failed" in message


@pytest.mark.parametrize(
    "effect",
    ["while (n > 0) {\nn = n - 1;\n}", "decrement(n); n = 0", "for (;;) send Go", "n = 1 +"],
)
def test_a_behaviour_that_matters_is_never_skipped(effect):
    life = started(n=1)
    life.transition("Ok", "Failed", rate=1, effect=effect)
    assert "is not one that can be analysed" in refusal(life, up="n > 0")


def test_other_behaviour_text_is_skipped_with_a_note():
    life = started(spares=1)
    life.transition("Ok", "Failed", rate=1, effect='log("oh"); spars = 0 // a slip')
    notes = warnings(analyze(life))
    assert 'log("oh")' in notes
    assert "Did you mean 'spares'" in notes


def test_a_statement_can_run_over_lines():
    life = started(n=5)
    life.transition("Ok", "Failed", rate=1, effect="n = n\n  - 2\nn = n *\n 2")
    assert analyze(life, down="n = 6").measures["mttf"] == close(1)


def test_the_product_asks_what_is_down():
    life = machine()
    life.initial("Nominal")
    life.transition("Nominal", "Broken", rate=1)
    assert "'Broken' may be down" in refusal(life)


def test_a_region_with_no_initial_pseudostate():
    life = started()
    life.state("Repair").state("Inside")
    life.transition("Ok", "Repair", rate=1)
    assert "no initial pseudostate" in refusal(life)


def test_a_submachine_that_contains_itself():
    life = started()
    life.state("Again", submachine=life)
    assert "contains itself" in refusal(life)


def test_a_forgotten_repair_rate_is_pointed_out():
    life = started()
    life.transition("Ok", "Failed", rate=1)
    life.transition("Failed", "Ok")
    life.transition("Failed", "Scrap", rate=1)
    notes = warnings(analyze(life))
    assert "always left in zero time" in notes
    assert "'Failed -> Scrap' can never fire" in notes
