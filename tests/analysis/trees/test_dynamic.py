"""Dynamic gates against closed forms, and random trees against Storm."""

import math
import os
import random

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "t.dft").write_text(text)
        return tmp_path / "t.dft"

    return write


@pytest.mark.parametrize(
    ("text", "mttf"),
    [
        ("T csp a b; a lambda=2; b lambda=4;", 0.75),
        ("T hsp a b; a lambda=2; b lambda=4;", 0.75 - 1 / 6),
        ("T wsp a b; a lambda=2; b lambda=4 dorm=0.5;", 0.5 + 0.5 * 0.25),
        ("T csp a b; a lambda=2 phases=3; b lambda=4;", 1.75),
        ("T and a b; s seq a b; a lambda=2; b lambda=4;", 0.75),
        ("T or v; f fdep b v; S csp a b; a lambda=2; b lambda=4; v lambda=0;", 0.75),
        ("T csp a b; S csp b T; a lambda=2; b lambda=4;", 0.5),
        ("T seq a b; a lambda=2; b lambda=4;", 0.75),
        ("T or s c; s seq a b; a lambda=1; b lambda=1; c lambda=1;", 0.75),
        ("T or v; f fdep s v; s seq a b; a lambda=2; b lambda=4; v lambda=0;", 0.75),
        ("T and a b; d pdep=0.25 a b; a lambda=1; b lambda=1;", 0.5 + 0.5 + 0.5 * 0.75),
        ("T and a b; d fdep a b; e fdep b a; a lambda=1; b lambda=3;", 0.25),
        ("T and a b; d fdep c T; a lambda=1; b lambda=0; c lambda=5;", 0.2),
        ("T or c S; S csp a b; a lambda=1; b lambda=1; c lambda=1;", 0.75),
        ("T csp a b; a prob=0.5; b lambda=4;", math.inf),
        ("T and a b; m mutex a b; a lambda=1; b lambda=1;", math.inf),
    ],
)
def test_mean_times(text, mttf, written):
    assert sysml2ram.tree(written(f"toplevel T; {text}")).mttf == approx(mttf, rel=1e-6)


@pytest.mark.parametrize(
    ("gate", "expected"), [("pand", 1), ("pand<", 0), ("por", 1), ("por-excl", 0)]
)
def test_a_tie_is_in_order_unless_the_gate_is_strict(gate, expected, written):
    path = written(f"toplevel T; T {gate} g h; g or a; h or a; a lambda=1;")
    assert sysml2ram.tree(path, 2).probability == approx(expected * -math.expm1(-2), rel=1e-6)


@pytest.mark.parametrize("order", ["a b", "b a"])
def test_an_open_order_gives_the_worse_value_and_a_warning(order, written):
    path = written(f"toplevel T; T pand a b; d fdep c {order}; a lambda=0; b lambda=0; c lambda=1;")
    report = sysml2ram.tree(path, 1)
    assert (report.probability, report.mttf) == approx((-math.expm1(-1), 1), rel=1e-6)
    assert "their order matters" in report.warnings[-1].message


def test_only_the_dynamic_modules_become_chains(written):
    """As one chain, thirty pairs would have 3^30 states."""
    pairs = "".join(f"s{n} csp a{n} b{n}; a{n} lambda={n}; b{n} lambda={n};" for n in range(1, 31))
    path = written(f"toplevel T; T or {' '.join(f's{n}' for n in range(1, 31))}; {pairs}")
    survives = math.prod((1 + n / 100) * math.exp(-n / 100) for n in range(1, 31))
    assert sysml2ram.tree(path, 0.01, "probability", max_states=5).complement == approx(
        survives, rel=1e-6
    )


def test_queries_parameters_and_export(written, tmp_path):
    path = written('param x; toplevel "T"; "T" pand "a" "b"; "a" lambda=x; "b" lambda=2*x;')
    assert run("export", path, "--set", "x=1", "-o", tmp_path / "t.prism").status == 0
    for model, flags in ((path, ("--set", "x=1")), (tmp_path / "t.prism", ())):
        found = run("check", model, 'P=? [ F "failed" ]', 'P=? [ F<=1 "a" ]', *flags, "--json").json
        assert [each["value"] for each in found["results"]] == approx(
            [1 / 3, -math.expm1(-1)], rel=1e-6
        )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("T or a;\na lambda=1 cov=0.9;", "t.dft:2: a: An event with 'lambda' and 'cov'"),
        ("T pand a b; a lambda=1 repair=2; b lambda=1;", "no repair"),
        ("T 2of3 a b; a lambda=1; b lambda=1;", "has 2 inputs"),
        ("T or a; a lambda=-1;", "Its rate is -1"),
        ("T or a b\na lambda=1; b lambda=1;", "'lambda=1' is not defined"),
        ("T or b; f fdep m b; m mutex a b; a lambda=1; b lambda=1;", "'m' is no input"),
        ("T mutex a b; a lambda=1; b lambda=1;", "'T' is a constraint, which has no output"),
        ("T nand a;", "no gate 'nand'"),
    ],
)
def test_refusals(text, said, written):
    result = run("tree", written(f"toplevel T; {text}"), "--time", 1)
    assert result.status == 2
    assert said in result.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("T or s c; s seq a b;", "Storm gives it no output"),
        ("T and f a b; f fdep c b;", "'f' is no input"),
        ("T or m c; m mutex a b;", "'m' is no input"),
        ("T or c; f fdep C c; C or S p; p and a d; S wsp a b;", "wakes 'S'"),
        ("T wsp a b; R wsp c b; unused or c R;", "wakes 'R'"),
        ("T wsp a b; unused and T a;", "wakes 'T'"),
        ("T wsp a p; p pand b c;", "Storm passes it over"),
        ("T and g h; s seq g h; g or a b; h or a c;", "share an event"),
        ("T csp a x; x lambda=1;", "In Storm it is hot"),
        ("T wsp a x; x lambda=1 phases=2 dorm=0.5;", "slows each of its phases"),
        ("T wsp a x; x lambda=1 dorm=50;", "50% is 0.5"),
        ("T or c; f fdep S c; S wsp a b;", None),
        ("T and S p; p or b c; S wsp a b;", None),
        ("T and a b; s seq a b;", None),
    ],
)
def test_what_is_doubtful_or_differs_from_storm_gets_a_warning(text, said, written):
    events = "".join(f"{name} lambda=1 dorm=0;" for name in "abcd")
    report = sysml2ram.tree(written(f"toplevel T; {text} {events}"), 1)
    assert [said in str(each) for each in report.warnings] == [True] * bool(said)


def random_tree(chance):
    """Spares are units of their own, as Storm demands, and none is a priority gate."""
    lines, free, events = [], [], []

    def event():
        events.append(f"e{len(events)}")
        lines.append(
            f"{events[-1]} lambda={chance.choice([0.5, 1, 1, 2])} dorm={chance.choice([0, 0.5, 1])}"
        )
        return events[-1]

    def gate(kind, inputs):
        lines.append(f"g{len(lines)} {kind} {' '.join(inputs)}")
        return f"g{len(lines) - 1}"

    def unit():
        return (
            gate(chance.choice(["and", "or", "wsp"]), [event(), event()])
            if chance.random() < 0.3
            else event()
        )

    free += [event() for _ in range(chance.randint(2, 3))]
    plain, spare = list(free), unit()
    free += [
        gate("wsp", [unit(), spare, *[event() for _ in range(chance.randint(0, 1))]])
        for _ in range(chance.randint(0, 2))
    ]
    used = list(free)
    while len(free) > 1:
        chance.shuffle(free)
        inputs = list(
            dict.fromkeys([free.pop(), free.pop(), *chance.sample(used, chance.randint(0, 1))])
        )
        free.append(gate(chance.choice(["and", "or", "or", "vot2", "pand", "por"]), inputs))
        used.append(free[-1])
    for _ in range(chance.randint(0, 2)):
        first, second = chance.sample(plain, 2)
        if chance.random() < 0.3:
            gate(chance.choice(["seq", "mutex"]), [first, second])
        else:
            gate(
                chance.choice(["fdep", "pdep=0.3"]),
                [chance.choice([n for n in used if n != second]), second],
            )
    return "".join(f"{line};\n" for line in (f"toplevel {free[0]}", *lines))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYSML2RAM_TREES", "25"))))
def test_random_trees_agree_with_storm(seed, written):
    stormpy, dft = pytest.importorskip("stormpy"), pytest.importorskip("stormpy.dft")
    path = written(random_tree(random.Random(seed)))
    theirs = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    queries = stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Pmax=? [F<=1 "failed"]')
    environment = dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = False
    # Storm's pruning of events that no longer matter changes its answer for some of these.
    everything = dft.compute_relevant_events(queries, additional_relevant_names=["all"])
    try:
        low, high = dft.analyze_dft(
            theirs, queries, relevant_events=everything, environment=environment
        )
    except RuntimeError as error:
        pytest.skip(f"Storm fails on this tree: {error}")
    report = sysml2ram.tree(path, 1)
    assert low * (1 - 1e-4) <= report.probability <= high * (1 + 1e-4)
    if not any("order matters" in each.message for each in report.warnings):
        whole = sysml2ram.load(path).analyze(1, only=["unreliability", "mttf"]).measures
        assert (report.probability, report.mttf) == approx(tuple(whole.values()), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("T pand b a c; f fdep x a b c;", -math.expm1(-1)),
        ("T and p q; p pand a b; q pand c d; f fdep x a b; g fdep y d c;", math.expm1(-1) ** 2),
        ("T or p q; p pand a b; q pand b a; f fdep x a b;", -math.expm1(-1)),
    ],
)
def test_the_worst_order_is_found_among_all(text, expected, written):
    rates = "".join(f"{n} lambda={int(n in 'xy')};" for n in "abcdxy" if f" {n}" in text)
    report = sysml2ram.tree(written(f"toplevel T; {text} {rates}"), 1)
    assert report.probability == approx(expected, rel=1e-6)
    assert any("order matters" in each.message for each in report.warnings) == ("or" not in text)
