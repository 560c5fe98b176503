"""Trees whose events are repaired, against closed forms and chains that are solved here."""

import math
import random
from itertools import product

import numpy as np
import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run

PAIR = "a lambda=0.01 repair=1; b lambda=0.01 repair=1;"


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "t.dft").write_text(f"toplevel T; {text}")
        return tmp_path / "t.dft"

    return write


@pytest.mark.parametrize(
    ("text", "mttf", "unavailability"),
    [
        (f"T and a b; {PAIR}", 5150, 101**-2),
        (f"T or a b; {PAIR}", 50, 1 - 1.01**-2),
        (f"T xor a b; {PAIR}", 50, 200 / 101**2),
        (f"T or g p; g and a b; p prob=0.25; {PAIR}", 0.75 * 5150, 0.25 + 0.75 * 101**-2),
        (f"T and a p; p prob=0.25; {PAIR}", math.inf, 0.25 / 101),
        ("T and a b; a lambda=1e-12 repair=1; b lambda=1e-12 repair=1;", 5e23, 1e-24),
        ("T or a s; s csp b c; a lambda=1 repair=9; b lambda=1; c lambda=1;", 0.75, 1),
        ("T or a s; s pand b c; a lambda=1 repair=9; b lambda=1; c lambda=1;", 5 / 6, 0.55),
        ("T or a b; a lambda=1 repair=9; b lambda=1 phases=2;", 0.75, 1),
    ],
)
def test_closed_forms(text, mttf, unavailability, written):
    report = sysml2ram.tree(written(text), 1)
    expected = mttf, unavailability
    assert (report.mttf, report.steady_unavailability) == approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_random_trees_against_their_whole_chain(seed, written):
    chance, count = random.Random(seed), 7
    rates = [(chance.choice([0.1, 0.3]), chance.choice([0, 1, 1, 2])) for _ in range(count)]
    groups = [chance.sample(range(count), 3) for _ in range(3)]
    text = "T or g0 h; h and g1 g2;" + "".join(
        f"g{n} 2of3 {' '.join(f'e{e}' for e in group)};" for n, group in enumerate(groups)
    )
    text += "".join(f"e{n} lambda={a} repair={b};" for n, (a, b) in enumerate(rates))
    states = list(product((0, 1), repeat=count))
    votes = ([sum(state[e] for e in group) >= 2 for group in groups] for state in states)
    up = np.array([not (first or (second and third)) for first, second, third in votes])
    generator = np.zeros((1, 1))
    for failure, repair in rates:
        own = np.array([[-failure, failure], [repair, -repair]])
        generator = np.kron(generator, np.eye(2)) + np.kron(np.eye(len(generator)), own)
    mttf = np.linalg.solve(-generator[np.ix_(up, up)], np.ones(up.sum()))[0]
    assert sysml2ram.tree(written(text)).mttf == approx(mttf, rel=1e-6)


def test_independent_pairs_are_solved_one_by_one(written):
    """The survival of a pair is a sum of two exponentials, so that of 20 is a binomial sum."""
    pairs = "".join(
        f"g{n} and a{n} b{n}; a{n} lambda=0.01 repair=1; b{n} lambda=0.01 repair=1;"
        for n in range(20)
    )
    path = written(f"T or {' '.join(f'g{n}' for n in range(20))}; {pairs}")
    fast, slow = sorted(-np.roots([1, 1.03, 2e-4]), reverse=True)
    expected = sum(
        math.comb(20, k) * fast ** (20 - k) * (-slow) ** k / (slow * (20 - k) + fast * k)
        for k in range(21)
    )
    assert sysml2ram.tree(path, max_states=9).mttf == approx(
        expected / (fast - slow) ** 20, rel=1e-6
    )


def test_a_chain_past_its_limit_leaves_the_other_measures(written):
    events = "".join(f"e{n} lambda={n + 1} repair={n + 1};" for n in range(8))
    path = written(f"T and {' '.join(f'e{n}' for n in range(8))}; {events}")
    report = sysml2ram.tree(path, max_states=100)
    assert (report.probability, list(report.undefined)) == (approx(2**-8, rel=1e-9), ["mttf"])
    result = run("tree", path, "--only", "mttf", "--max-states", 100)
    assert (result.status, "--max-states" in result.err, "--bounds" in result.err) == (3, 1, 0)


def test_analyze_takes_the_tree_as_a_chain(written):
    model = sysml2ram.load(written(f"T and a b; {PAIR}"))
    found = model.analyze(only=["mttf", "steady_unavailability"]).measures
    assert (found["mttf"], found["steady_unavailability"]) == approx((5150, 101**-2), rel=1e-6)


def test_an_mttr_from_a_table(written, tmp_path):
    path, table = written(f"T and a b; {PAIR}"), tmp_path / "r.csv"
    table.write_text("event,rate,MTTR\na,0.1/h,30 min\nb,0.1/h,30 min")
    assert sysml2ram.tree(path, rates=table).mttf == approx(2.3 / 0.02, rel=1e-6)
    table.write_text("event,rate\na,0.1/h")
    assert "no longer repaired" in sysml2ram.tree(path, rates=table).warnings[0].message


@pytest.mark.parametrize(
    "entry", ['rate = "0.1/h", MTTR = "30 min"', 'mttf = 600, mttr = 30, unit = "min"']
)
def test_an_mttr_from_a_study(written, tmp_path, entry):
    path, study = written("T and a b; a lambda=1; b lambda=1;"), tmp_path / "s.toml"
    study.write_text(f"model = '{path}'\n[events]\na = {{{entry}}}\nb = {{{entry}}}")
    assert sysml2ram.tree(study).mttf == approx(2.3 / 0.02, rel=1e-6)


def test_a_large_tree_is_solved_between_bounds(written):
    """Two trains of 20 events with one rate of repair. Each is a chain of the number failed."""
    failure, repair = 1e-6, 0.5
    # Rates that differ in the tenth digit keep the events from being counted as identical.
    events = "".join(f"e{n} lambda={failure * (1 + n * 1e-10)} repair={repair};" for n in range(40))
    first, second = (" ".join(f"e{n}" for n in range(start, start + 20)) for start in (0, 20))
    report = sysml2ram.tree(written(f"T and x y; x or {first}; y or {second}; {events}"))
    up, down = np.arange(20, 0, -1) * failure, np.arange(1, 21) * repair
    up[0] *= 2
    generator = np.diag(up, 1) + np.diag(down, -1)
    generator -= np.diag(generator.sum(axis=1) + np.append(0, np.full(20, 20 * failure)))
    assert report.mttf == approx(np.linalg.solve(-generator, np.ones(21))[0], rel=1e-6)
    assert any("bounds" in each.method for each in report.methods)
