"""The explorer's shortcuts find what plain exploration finds."""

import math

import numpy as np
import pytest

from sysml2ram import LimitError
from sysml2ram.language.expressions import Symbol
from sysml2ram.statespace import build, explorer, guards, successors
from sysml2ram.statespace.layout import Layout
from sysml2ram.statespace.sampling import Sampler, fewest_states
from sysml2ram.statespace.symmetry import Symmetry
from tests.statespace.networks import from_prism, units, with_a_crew
from tests.support.outcomes import analyze, close


@pytest.mark.parametrize("states", [10, 1000, 100_000])
@pytest.mark.parametrize("walkers", [100, 10_000, 1_000_000])
@pytest.mark.parametrize("spread", [0, 2])
def test_a_sample_never_shows_more_states_than_there_are(states, walkers, spread):
    random = np.random.default_rng(states + walkers)
    weights = random.lognormal(0, spread, states)
    visits = random.poisson(walkers * weights / weights.sum())
    assert fewest_states((visits == 1).sum(), (visits == 2).sum()) <= states


@pytest.mark.parametrize(("limit", "shown"), [(2**18, False), (2**10, True)])
def test_a_chain_is_shown_to_be_past_a_limit_only_if_it_is(limit, shown):
    network = units(range(1, 19))
    start = Layout(network.variables).initial()
    assert Sampler(network, Symmetry(), start, limit).shows_too_many(8, start) is shown


def test_a_chain_far_past_the_limit_is_refused_before_the_limit_is_reached(monkeypatch):
    known = []
    monkeypatch.setattr(explorer, "check_memory", lambda states, *_: known.append(states))
    with pytest.raises(LimitError, match="more than 20,000,000 states"):
        build(units(range(1, 51)), 20_000_000)
    assert 0 < max(known) < 2_000_000


@pytest.mark.parametrize("at_once", [False, True])
def test_a_scouted_multiplicity_is_the_plain_one(monkeypatch, at_once):
    count = successors.LARGE_GROUP + 6
    plant = with_a_crew(count, at_once, up=f"count(unit.Ok) >= {count - 2}")
    only = ["steady_unavailability", "mttf", "downtime"]
    scouted = analyze(plant, time=1000, only=only)
    for module in (explorer, successors):
        monkeypatch.setattr(module, "LARGE_GROUP", math.inf)
    plain = analyze(plant, time=1000, only=only)
    assert (scouted.states, scouted.transitions) == (plain.states, plain.transitions)
    assert scouted.measures == close(plain.measures)


@pytest.mark.parametrize("seed", range(4))
def test_indexed_guards_enable_what_their_values_do(seed):
    size, random = 3 * guards._MANY_KEYS, np.random.default_rng(seed)
    expected, commands = np.zeros((size, 2, size, 2)), []
    for x in range(size):
        for target, y in (((x + 1) % size, None), (random.integers(size), random.integers(2))):
            rate, also = random.integers(1, 10), "" if y is None else f" & y={y}"
            commands.append(f"[] x={x}{also} -> {rate} : (x'={target});")
            for value in (0, 1) if y is None else (y,):
                expected[x, value, target, value] += rate
        expected[x, 0, x, 1] = 0.5 * (x > 5)
    flip = "[] x>5 & y=0 -> 0.5 : (y'=1);"
    text = f"ctmc module m x : [0..{size}]; y : [0..1]; {''.join(commands)}{flip} endmodule"
    chain = build(from_prism(f'{text} label "up" = true;'), 1000)
    frame = chain.frame()
    order = 2 * frame.column(Symbol("x")) + frame.column(Symbol("y"))
    expected = expected.reshape(2 * size, -1)[np.ix_(order, order)]
    between = ~np.eye(2 * size, dtype=bool)
    assert chain.rates.toarray()[between] == close(expected[between])
