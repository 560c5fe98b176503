import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from sysml2ram.statespace import build, symmetry
from sysml2ram.statespace.symmetry import find_symmetry
from tests.statespace.networks import units, with_a_crew
from tests.support.outcomes import analyze, close, frequencies, shares


def classes(network, named=None):
    groups = find_symmetry(network, named or {}).groups
    return sorted([int(name[1:]) for name in group.names] for group in groups)


@pytest.mark.parametrize(
    ("up", "guards", "expected"),
    [
        ("x0+x1+x2+x3+x4+x5 < 3", {}, [[0, 1, 2, 3, 4, 5]]),
        ("x0+x1+x2+x3+x4+x5 < 3 & x2=0", {}, [[0, 1, 3, 4, 5]]),
        ("x0+x2+x4 < 2 & x1+x3+x5 < 2", {}, [[0, 2, 4], [1, 3, 5]]),
        ("2*x0 + x1 + 2*x2 + x3 + 3*x4 + x5 < 4", {}, [[0, 2], [1, 3, 5]]),
        ("x0-x1 < 1", {}, [[2, 3, 4, 5]]),
        ("true", {1: "x0=0", 2: "x0=0", 4: "x3=0", 3: "x4=0"}, [[1, 2], [3, 4]]),
        ("true", {n: f"x{(n + 1) % 6}=0" for n in range(6)}, []),
    ],
)
def test_instances_that_can_be_swapped_form_groups(up, guards, expected):
    assert classes(units([2] * 6, up, guards)) == expected


def test_an_instance_that_halts_the_chain_is_told_apart():
    halt = units([2] * 3, "x1=1").labels["up"]
    assert classes(replace(units([2] * 3), halt=halt)) == [[0, 2]]


def test_a_named_condition_needs_an_image():
    named = {n: units([2] * 4, f"x{n}=1").labels["up"] for n in (0, 3)}
    assert classes(units([2] * 4), named) == [[0, 3], [1, 2]]
    pairs = find_symmetry(units([2] * 4), named).pairs_among(named)
    assert sorted(pairs) == [(0, 3), (3, 0)]


@pytest.mark.parametrize("seed", range(25))
def test_the_groups_are_those_whose_swaps_keep_the_whole_chain(seed):
    draw = random.Random(seed)

    def any_failed():
        return "(" + "|".join(f"x{n}=1" for n in draw.sample(range(6), draw.randint(2, 4))) + ")"

    watched = "!" + any_failed()
    guards = {n: watched for n in draw.sample(range(6), 3) if f"x{n}" not in watched}
    network = units(draw.choices([2, 2, 2, 3], k=6), any_failed(), guards)
    chain = build(network, 100)
    states = np.array([chain.graph.layout.read(chain.states, f"x{n}") for n in range(6)])
    rates, up = chain.rates.toarray(), chain.label("up")
    numbers = {tuple(state): n for n, state in enumerate(states.T)}

    def keeps(a, b):
        swapped = states[[{a: b, b: a}.get(n, n) for n in range(6)]]
        order = [numbers[tuple(state)] for state in swapped.T]
        return (rates[order][:, order] == rates).all() and (up[order] == up).all()

    found = {pair for each in classes(network) for pair in itertools.combinations(each, 2)}
    assert found == {pair for pair in itertools.combinations(range(6), 2) if keeps(*pair)}


def test_many_small_groups_do_not_need_every_pair_tried(monkeypatch):
    tried, twins = [], symmetry._Search._twins
    monkeypatch.setattr(symmetry._Search, "_twins", lambda *a: tried.append(a) or twins(*a))
    up = " & ".join(f"x{n}+x{n + 40} < 2" for n in range(40))
    assert classes(units([2] * 80, up)) == [[n, n + 40] for n in range(40)]
    assert len(tried) <= 2 * 80


def test_a_multiplicity_with_one_instance_singled_out():
    model = with_a_crew(6, up="count(unit.Ok) >= 4 & unit[3].Ok")
    counted, whole = analyze(model, time=1e4), analyze(model, time=1e4, without="all")
    assert (counted.states, whole.states) == (2 * 11 + 6, 2**6 + 6 * 2**5)
    for key in ("steady_unavailability", "downtime", "mttf"):
        assert counted.measures[key] == close(whole.measures[key], 1e-7)
    assert shares(counted) == close(shares(whole), 1e-7)
    assert frequencies(counted) == close(frequencies(whole), 1e-7)
