"""Random statecharts give the same results in the product as in the reference interpreter.

SYSML2RAM_EXAMPLES sets how many are tried.
"""

import os
import re
from collections import Counter

import pytest
from hypothesis import given, note, settings

import sysml2ram
from tests.support import reference_measures
from tests.support.chart_xmi import draw, spell
from tests.support.reference import MOST_DEFERRED, OutOfScopeError, RefusedError
from tests.support.strategies import sampler, systems

EXAMPLES = int(os.environ.get("SYSML2RAM_EXAMPLES", "200"))
MISSION_TIME = 3
FEATURES = {
    *("standard", "paper", "orthogonal", "submachine", "connection point", "parts"),
    *("across levels", "internal", "local", "change", "completion of a composite"),
    *("choice with guards", "choice with probabilities", "else", "zero-time loop"),
    *("junction with guards", "junction with probabilities", "path not enabled"),
    *("rated choice of a state", "rated initial", "booking", "state-dependent rate"),
    *("orthogonal fork", "orthogonal join", "flat fork", "flat join", "rated leg", "merged tokens"),
    *("final", "terminate", "shallow history", "deep history", "default of a history"),
    *("entryPoint", "exitPoint", "entry point as a fork", "exit point as a join"),
    *("effect", "entry behaviour", "exit behaviour"),
    *("signal", "addressed signal", "chain of signals", "inner beats outer", "common cause"),
    *("completion guard on another region", "tie", "completion before a signal"),
    *("conflict", "conflict behind a choice"),
    *("deferred signal", "deferral overridden", "overtaken in the pool", "full pool"),
    *("failure", "maintenance", "interruption", "down for want of an Up mark", "up condition"),
}


@pytest.fixture(autouse=True)
def small_pools(monkeypatch):
    monkeypatch.setattr("sysml2ram.calculus.deferral.CAPACITIES", (MOST_DEFERRED,))


def close_to(expected):
    return {
        key: None if value is None else pytest.approx(value, rel=1e-7, abs=0)
        for key, value in expected.items()
    }


def analyze(system, folder, keep_n=False):
    block = draw(system)
    for step in block.model.transitions if keep_n else ():
        step.reward({"cost": "0 * n"})  # the range of a variable that nothing reads is not checked
    model = sysml2ram.load(block.write(folder))
    return model.analyze(
        time=MISSION_TIME, machine="System", up=spell(system.up), semantics=system.semantics
    )


def table(rows):
    """Amounts by name and horizon, added up over equal names, with no zeros."""
    amounts = Counter()
    for name, long_run, mission in rows:
        amounts.update({(name, "long run"): long_run, (name, "mission"): mission})
    return dict(+amounts)


def assert_agreement(report, expected):
    assert {key: report.measures[key] for key in expected.measures} == close_to(expected.measures)
    assert table((a.name, a.long_run, a.mission) for a in report.time_in_state) == close_to(
        table((state.full_name, *time) for state, time in expected.time_in_state.items())
    )
    # The copies of a transition in parts and submachines share its name.
    assert table(
        (re.search(r"\bt\d+", a.name)[0], a.long_run, a.mission) for a in report.transition_counts
    ) == close_to(table((t.name, *count) for t, count in expected.transition_counts.items()))
    assert table((a.name, a.long_run, a.mission) for a in report.rewards) == close_to(
        table([("cost", *expected.cost)])
    )


def compare(system, folder):
    """What became of the system, and the features that it used if it was analysed."""
    try:
        expected = reference_measures.analyze(system, MISSION_TIME)
    except OutOfScopeError:
        return {"out of scope"}
    except RefusedError:
        with pytest.raises(sysml2ram.InputError):
            analyze(system, folder, keep_n=True)
        return {"refused"}
    assert_agreement(analyze(system, folder), expected)
    return {"analysed", *expected.features}


def test_a_sampler_of_every_feature_agrees_with_the_reference_interpreter(tmp_path):
    tally = Counter(fate for system in sampler() for fate in compare(system, tmp_path))
    assert FEATURES - tally.keys() == set()
    assert tally["refused"] > 0


def test_random_statecharts_agree_with_the_reference_interpreter(tmp_path):
    tally = Counter()

    @settings(max_examples=EXAMPLES)
    @given(systems())
    def agree(system):
        note(f"The last model tried is in {tmp_path}.")
        tally.update(compare(system, tmp_path))

    agree()
    assert tally["analysed"] > 0.6 * EXAMPLES
