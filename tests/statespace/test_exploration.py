import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sysml2ram
from sysml2ram import processor
from sysml2ram.analysis.ram import report as ram_report
from sysml2ram.statespace import explorer, memory
from sysml2ram.statespace.elimination import Elimination
from sysml2ram.statespace.index import StateIndex
from tests.support.outcomes import analyze, close, refusal
from tests.support.plant import plant
from tests.support.prism import load
from tests.support.xmi import machine


@pytest.mark.parametrize("compiled_from", [1000, 10**9])
@pytest.mark.parametrize("words", [1, 3])
def test_states_are_numbered_in_the_order_of_discovery(monkeypatch, words, compiled_from):
    monkeypatch.setattr(processor, "COMPILED_FROM", compiled_from)
    random, index, seen = np.random.default_rng(1), StateIndex(words), {}
    for size in (1, 5, 3000, 20000, 0, 700):
        states = random.integers(0, 6000 // words**5, (words, size)) << 40
        expected = [seen.setdefault(tuple(column), len(seen)) for column in states.T]
        assert index.number(states).tolist() == expected
    assert list(map(tuple, index.states.T)) == list(seen)


@given(st.integers(1, 12), st.integers(0, 1000))
def test_elimination_agrees_with_the_fundamental_matrix(size, seed):
    random = np.random.default_rng(seed)
    steps = random.random((size, size + 3)) * (random.random((size, size + 3)) < 0.3)
    steps[np.arange(size), np.arange(1, size + 1)] += 0.2  # so that each can reach the outside
    steps /= steps.sum(axis=1, keepdims=True)
    among, out, amounts = steps[:, :size], steps[:, size:], random.random(size)
    fundamental = np.linalg.inv(np.eye(size) - among)
    elimination = Elimination(sparse.csr_array(among), sparse.csr_array(out))
    assert elimination.outcomes().toarray() == pytest.approx(fundamental @ out, 1e-8, 1e-12)
    assert elimination.visits(amounts) == close(amounts @ fundamental, 1e-8)
    assert elimination.accrued(amounts) == close(fundamental @ amounts, 1e-8)


def test_a_loop_that_is_nearly_endless_costs_no_digits():
    life = machine()
    life.initial("Ok")
    life.choice("again")
    life.transition("Ok", "again", rate=1)
    life.transition("again", "again", guard="else")
    life.transition("again", "Ok", probability="3e-15")
    life.transition("again", "Failed", probability="1e-15")
    report = analyze(life, down="Failed", time="1e9")
    assert report.measures["mttf"] == close(4)
    assert {c.name: c.mission for c in report.transition_counts}["again -> again"] == close(1e15)


def test_a_state_wider_than_one_word():
    life = machine()
    life.initial("Counting")
    for name in "abcde":
        life.property(name, 0, min=-(10**9), max=10**9)
    effect = "a = a + 1; b = -a; c = a * 1000; d = 10^9 - a; e = b"
    life.transition("Counting", "Counting", rate=2, guard="a < 5", effect=effect)
    report = analyze(life, down="e = -5 & d = 999999995 & c = 5000")
    assert (report.states, report.measures["mttf"]) == (6, close(2.5))


def test_a_long_queue_is_enumerated_and_faults_beyond_its_reach_do_not_count(monkeypatch):
    calls, enumerate_reachable = [], explorer.enumerate_reachable
    monkeypatch.setattr(
        explorer, "enumerate_reachable", lambda *a: calls.append(a) or enumerate_reachable(*a)
    )
    text = """ctmc module queue n : [-5..400] init 0;
    [] n < 300 -> (n < 0 ? -1 : 2) : (n' = n + 1); [] n > 0 -> 2 : (n' = n - 1);
    [] n > 350 -> (n' = 999); endmodule"""
    answers = load(text).check("S=? [ n < 7 ]")
    assert (len(calls), answers.states, answers.results[0].value) == (1, 301, close(7 / 301))


@pytest.mark.parametrize("compiled_from", [100, 10**9])
def test_the_plant_of_eight_units(monkeypatch, compiled_from):
    """The figures are Storm's and an independent solver's, to 13 digits."""
    monkeypatch.setattr(processor, "COMPILED_FROM", compiled_from)
    monkeypatch.setattr(ram_report, "_ON_TWO_CORES", range(compiled_from, 10**9))
    report = analyze(plant(8), time=129600)
    assert report.states == 3072
    assert report.measures["steady_unavailability"] == close(2.953194450921e-5, 1e-7)
    assert report.measures["downtime"] == close(3.825436999919, 1e-7)
    assert report.measures["mttf"] == close(490456.458623, 1e-7)


def test_the_state_limit_is_exact():
    states = 2**4 + 4 * 2**3 + 6 * 2**2
    assert analyze(plant(4), max_states=states).states == states
    assert "--max-states" in refusal(plant(4), sysml2ram.LimitError, max_states=states - 1)


def test_a_chain_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_size", lambda: 2**20)
    assert "memory" in refusal(plant(10), sysml2ram.LimitError, only="steady_availability")
