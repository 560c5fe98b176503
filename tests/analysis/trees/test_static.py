"""Random small trees against their truth tables, and events against closed forms."""

import math
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import sysml2ram
from tests.support.cli import run

RULES = {
    "and": lambda v, _: all(v),
    "or": lambda v, _: any(v),
    "nand": lambda v, _: not all(v),
    "nor": lambda v, _: not any(v),
    "not": lambda v, _: not v[0],
    "xor": lambda v, _: sum(v) % 2 == 1,
    "iff": lambda v, _: v[0] == v[1],
    "imply": lambda v, _: not v[0] or v[1],
    "atleast": lambda v, k: sum(v) >= k,
    "cardinality": lambda v, k: k <= sum(v) <= k + 1,
}


@st.composite
def trees(draw):
    odds = st.sampled_from([1e-9, 0.01, 0.2, 0.37, 0.5, 0.9, 0.999999])
    events = {f"e{n}": draw(odds) for n in range(draw(st.integers(2, 8)))}
    kinds = draw(st.sampled_from([["and", "or", "atleast"], list(RULES), ["and", "or", "not"]]))
    gates = {}
    for number in range(draw(st.integers(1, 9))):
        kind = draw(st.sampled_from(kinds))
        count = {"not": 1, "iff": 2, "imply": 2}.get(kind) or draw(st.integers(2, 4))
        inputs = draw(st.permutations([*gates, *events, "on", "off"]))[:count]
        if gates and f"g{number - 1}" not in inputs and draw(st.booleans()):
            inputs[0] = f"g{number - 1}"
        gates[f"g{number}"] = (kind, draw(st.integers(1, count)), inputs)
    return events, gates


def document(*definitions):
    body = "".join(definitions)
    return f'<opsa-mef><define-fault-tree name="t">{body}</define-fault-tree></opsa-mef>'


def gate(name, kind, inputs, bounds=""):
    listed = "".join(f'<event name="{each}"/>' for each in inputs)
    return f'<define-gate name="{name}"><{kind} {bounds}>{listed}</{kind}></define-gate>\n'


def event(name, value, tag="basic"):
    body = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f'<define-{tag}-event name="{name}">{body}</define-{tag}-event>\n'


@settings(max_examples=120)
@given(trees())
def test_random_trees_match_their_truth_tables(tmp_path_factory, tree):
    events, gates = tree
    path, top = tmp_path_factory.mktemp("tree") / "t.xml", list(gates)[-1]
    path.write_text(
        document(
            *(gate(n, kind, i, f'min="{k}" max="{k + 1}"') for n, (kind, k, i) in gates.items()),
            *(event(*each) for each in events.items()),
            event("on", '<constant value="true"/>', "house"),
            event("off", '<constant value="false"/>', "house"),
        )
    )
    true = []
    for values in product((False, True), repeat=len(events)):
        known = dict(zip(events, values, strict=True), on=True, off=False)
        for name, (kind, least, inputs) in gates.items():
            known[name] = RULES[kind]([known[each] for each in inputs], least)
        true += [frozenset(name for name in events if known[name])] * known[top]

    def probability(**held):
        odds = events | held
        return math.fsum(
            math.prod(p if n in row else 1 - p for n, p in odds.items()) for row in true
        )

    report = sysml2ram.tree(path, top=top)
    assert report.probability == approx(probability(), rel=1e-9, abs=0)
    minimal = {row for row in true if not any(other < row for other in true)}
    assert report.cut_set_count == len(minimal)
    assert {frozenset(each.events) for each in report.cut_sets} == minimal
    best = sorted((math.prod(events[n] for n in row) for row in minimal), reverse=True)[:3]
    listed = sysml2ram.tree(path, top=top, cut_sets=3).cut_sets
    assert [each.probability for each in listed] == approx(best, rel=1e-9, abs=0)
    for row in report.importance if report.probability else ():
        without, with_it = (probability(**{row.event: held}) for held in (0, 1))
        assert row.birnbaum == approx(
            with_it - without, rel=1e-6, abs=1e-14 * max(with_it, without)
        )
        assert row.risk_achievement == approx(with_it / probability(), rel=1e-9, abs=0)
        assert row.risk_reduction == approx(
            probability() / without if without else math.inf, rel=1e-9
        )
    path.write_text(report.to_open_psa())
    assert sysml2ram.tree(path, only="probability").probability == approx(
        probability(), rel=1e-9, abs=0
    )


def call(tag, *values):
    spelt = (f'<float value="{v}"/>' if v != "t" else "<system-mission-time/>" for v in values)
    return f"<{tag}>{''.join(spelt)}</{tag}>"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (call("exponential", 1e-15, "t"), 2.5e-13),
        (call("Weibull", 1000, 2, 50, "t"), -math.expm1(-0.04)),
        (call("GLM", 0.1, 1e-3, 3e-3, "t"), 0.25 - 0.15 * math.exp(-1)),
        (call("periodic-test", 1e-3, 100, 20, "t"), -math.expm1(-0.03)),
        (call("beta-deviate", 1, 9), 0.1),
        (call("lognormal-deviate", -3, 1), math.exp(-2.5)),
        (f"<ite>{call('gt', 't', 100)}{call('div', 1, 2, 4)}{call('add', 0)}</ite>", 0.125),
    ],
)
def test_the_values_of_open_psa_and_their_export(value, expected, tmp_path):
    (path := tmp_path / "t.xml").write_text(document(gate("top", "or", "a"), event("a", value)))
    assert run("tree", path, "--time", 250, "-o", tmp_path / "out.xml").status == 0
    for each in (path, tmp_path / "out.xml"):
        assert sysml2ram.tree(each, 250).probability == approx(expected, rel=1e-9, abs=0)


def test_multiple_greek_letters(tmp_path):
    """Two of three fail by a double or a triple event, or by two single ones."""
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    factors = '<factor><float value="0.1"/></factor><factor><float value="0.3"/></factor>'
    group = (
        f'<define-CCF-group name="g" model="MGL"><members>{members}</members><distribution>'
        f'<float value="0.01"/></distribution><factors>{factors}</factors></define-CCF-group>'
    )
    (path := tmp_path / "t.xml").write_text(
        document(gate("top", "atleast", "abc", 'min="2"'), group)
    )
    survives = stats.binom(3, 0.009).cdf(1) * (1 - 0.00035) ** 3 * (1 - 0.0003)
    assert sysml2ram.tree(path).probability == approx(1 - survives, rel=1e-9)


@pytest.mark.parametrize(
    ("lives", "expected"),
    [
        (("1e-9/h", "10/h"), 1e9 + 0.1 - 1 / (10 + 1e-9)),
        (("weibull(0.5, 100 h)",) * 2, 200 * (2 - 2**-2)),
        (("lognormal(100 h, 1)",) * 2, 200 * math.exp(0.5) * stats.norm.cdf(0.5**0.5)),
        (("erlang(2, 2 h)",) * 2, 4 - 1.25),
        (("0/h", "1/h"), math.inf),
    ],
)
def test_the_mean_life_of_a_pair_with_lives_from_a_table(lives, expected, tmp_path):
    (path := tmp_path / "t.xml").write_text(
        document(gate("top", "and", "ab"), event("a", ""), event("b", 0.5))
    )
    column = "distribution" if "(" in lives[0] else "rate"
    (tmp_path / "r.csv").write_text(f"event;{column}\na;{lives[0]}\nb;{lives[1]}")
    assert sysml2ram.tree(path, rates=tmp_path / "r.csv").mttf == approx(expected, rel=1e-6)


def test_a_deep_tree_and_a_count_past_all_floats(tmp_path):
    gates = [gate(f"g{n}", "and", [f"p{n}", f"g{n + 1}"]) for n in range(1500)]
    gates += [
        gate(f"p{n}", "or", [f"a{n}", f"b{n}"]) + event(f"a{n}", 0.99) + event(f"b{n}", 0.9)
        for n in range(1500)
    ]
    (path := tmp_path / "t.xml").write_text(document(*gates, event("g1500", 1)))
    report = sysml2ram.tree(path, cut_sets=1)
    assert (report.cut_set_count, report.probability) == (2**1500, approx(0.999**1500, rel=1e-9))


@pytest.mark.parametrize(
    ("definitions", "said"),
    [
        (
            (gate("top", "or", "ag"), gate("g", "or", "ha"), gate("h", "or", "g"), event("a", 0.1)),
            "g -> h -> g",
        ),
        (
            (gate("top", "or", ["a", "pomp"]), event("a", 0.1), event("pump", 0.1)),
            "'pomp' is not defined. Did you mean 'pump'?",
        ),
        ((gate("top", "or", "a"), event("a", 1.5)), "t.xml:2: a: Its probability is 1.5"),
        (
            (gate("top", "or", "a"), event("a", call("mul", 0.1, "t"))),
            "a: Its probability is 10 at that time",
        ),
        ((gate("top", "or", "a"), event("a", 0.1), event("a", 0.2)), "defined already"),
        ((gate("top", "or", "a"), event("a", '<parameter name="q"/>')), "'q' has no value"),
        ((gate("top", "atleast", "a", 'min="2"'), event("a", 0.1)), "needs 2 inputs"),
        (
            (gate("top", "or", "a"), event("a", 0.1), '<define-substitution name="s"/>'),
            "not supported",
        ),
    ],
)
def test_errors_name_the_culprit(definitions, said, tmp_path):
    (path := tmp_path / "t.xml").write_text(document(*definitions))
    result = run("tree", path, "--time", 100)
    assert result.status == 2
    assert said in result.err


def test_a_diagram_past_its_limit(tmp_path):
    names = [f"e{n}" for n in range(40)]
    (path := tmp_path / "t.xml").write_text(
        document(gate("top", "atleast", names, 'min="20"'), *(event(n, 0.4) for n in names))
    )
    assert run("tree", path, "--max-nodes", 200).status == 3
    found = run("tree", path, "--json").json
    assert found["cut_set_count"] == math.comb(40, 20)
    assert found["probability"] == approx(stats.binom(40, 0.4).sf(19), rel=1e-9)


def test_references_go_by_type_and_only_what_is_used_must_be_supported(tmp_path):
    (tmp_path / "t.xml").write_text(
        """<opsa-mef><define-fault-tree name="t">
        <define-gate name="top"><and><basic-event name="a"/><house-event name="a"/></and>
        </define-gate>
        <define-house-event name="a" role="private"><constant value="true"/></define-house-event>
        </define-fault-tree><model-data>
        <define-basic-event name="a"><exponential><parameter name="rate"/><parameter name="t"/>
        </exponential></define-basic-event>
        <define-parameter name="rate"><switch><float value="0.25"/></switch></define-parameter>
        <define-parameter name="t"><system-mission-time/></define-parameter>
        <define-parameter name="odd"><cos><pi/></cos></define-parameter>
        </model-data></opsa-mef>"""
    )
    report = sysml2ram.tree(tmp_path / "t.xml", 2)
    assert (report.probability, report.mttf) == approx((-math.expm1(-0.5), 4), rel=1e-6)
    assert "<cos> with 1 arguments" in run("tree", tmp_path / "t.xml", "--set", "rate=odd").err


def test_a_common_cause_is_masked_at_the_drawn_gates_only(tmp_path):
    members = '<basic-event name="a"/><basic-event name="b"/>'
    (tmp_path / "t.xml").write_text(
        document(
            f'<define-gate name="top"><or>{members}</or></define-gate>',
            f'<define-CCF-group name="g" model="beta-factor"><members>{members}</members>',
            '<distribution><parameter name="q"/></distribution>',
            '<factor><float value="0.5"/></factor></define-CCF-group>',
        )
    )
    report = sysml2ram.tree(tmp_path / "t.xml", masking=0.25, parameters={"q": 0.1})
    assert [row.dtmc for row in report.propagation] == approx([0.05 * 0.75] * 3, rel=1e-6)
    assert "Its probability is 1.5" in run("tree", tmp_path / "t.xml", "--set", "q=1.5").err
