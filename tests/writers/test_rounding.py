"""Rounding in another tool's doubles makes no structure in an export."""

import math

import pytest

import sysml2ram
from tests.support.outcomes import close
from tests.support.prism_games import confirm, export, needs_prism
from tests.support.xmi import machine


def wearing(rate, guard):
    """It takes a step of wear at the first rate, and fails at rate 1 where the guard holds."""
    made = machine(a=0.9, b=0.3, tenth=0.1, left="a - 3*b")
    made.property("n", 0, min=0, max=10)
    made.initial("Ok")
    made.state("Failed", down=True)
    made.transition("Ok", "Ok", rate=rate, guard=f"n < 10 and not ({guard})", effect="n = n + 1")
    made.transition("Ok", "Failed", rate=1, guard=guard)
    return made


# The MTTF is the mean time of the steps that the guard waits for, plus 1.
TIES = [
    ("a - b*n", "n >= 4", math.inf),
    ("-b*n + a", "n >= 4", math.inf),
    ("left", "n >= 4", math.inf),
    (1, "tenth*n > 0.3", 5),
    (1, "tenth*n == 0.3", 4),
    (1, "n >= floor(0.7/tenth)", 8),
    (1, "ceil(tenth*n/b) > 1", 5),
]


@pytest.mark.parametrize(("rate", "guard", "mttf"), TIES)
def test_storm_in_doubles_keeps_a_tie(tmp_path, rate, guard, mttf):
    from tests.support.storm import Storm

    storm = Storm(sysml2ram.load(wearing(rate, guard).write(tmp_path)).export("prism"))
    assert storm.model.nr_states == (mttf + 1 if mttf < math.inf else 1 if rate == "left" else 4)


@needs_prism
@pytest.mark.parametrize(("rate", "guard", "mttf"), TIES)
def test_prism_keeps_a_tie(tmp_path, rate, guard, mttf):
    found = confirm(export(tmp_path, wearing(rate, guard).write(tmp_path), "--time", "5"))
    assert found["mttf"] == close(mttf, 1e-6)


def test_what_rounding_cannot_decide_is_written_plainly(tmp_path):
    text = sysml2ram.load(wearing("1 - b", "tenth*n > 0.35").write(tmp_path)).export("prism").text
    assert "(1 - b) :" in text
    assert "tenth*n>0.35" in text


@needs_prism
def test_a_game_with_a_rare_failure_is_played_to_its_last_round(tmp_path):
    game = machine()
    side = game.region("Operator").apply("Player")
    side.initial("Ok")
    side.state("Failed", down=True)
    side.choice("luck")
    side.transition("Ok", "luck", decision=True)
    side.transition("luck", "Failed", probability=1e-7)
    side.transition("luck", "Ok", guard="else")
    found = confirm(export(tmp_path, game.write(tmp_path), "--time", "12000"))
    assert found["least_unreliability_all"] == close(-math.expm1(12000 * math.log1p(-1e-7)), 1e-6)
