"""The solar array of Ammar, Hoque and Ait Mohamed. Their tables print fractions with a % sign."""

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run

# X1 to X14 in ten-thousandths: Table III for the DTMC, and Table IV for the MDP.
PUBLISHED = {
    "5%": (
        (361, 541, 868, 342, 21, 21, 685, 514, 722, 270, 451, 722, 722, 685),
        (361, 541, 902, 342, 41, 41, 685, 514, 722, 270, 451, 722, 722, 685),
    ),
    "10%": (
        (324, 486, 749, 291, 18, 18, 583, 437, 648, 243, 405, 648, 648, 583),
        (324, 486, 810, 291, 34, 34, 583, 437, 648, 243, 405, 648, 648, 583),
    ),
}


@pytest.fixture
def array(fixtures):
    return fixtures / "trees" / "solar-array.xml"


def reach(path, masking):
    return {row.event: row for row in sysml2ram.tree(path, masking=masking).propagation}


@pytest.mark.parametrize("masking", PUBLISHED)
def test_tables_three_and_four(masking, array):
    """The figures are cut off after four decimals, so that is the tolerance."""
    found = reach(array, masking)
    rows = [found[f"X{number}"] for number in range(1, 15)]
    dtmc, mdp = ([each / 1e4 for each in table] for table in PUBLISHED[masking])
    assert [row.dtmc for row in rows] == approx(dtmc, abs=1e-4)
    assert [row.mdp_max for row in rows] == approx(mdp, abs=1e-4)


def test_closed_forms_with_a_gate_of_its_own(array):
    rows = reach(array, {"*": 0.1, "X21": "50%"})
    assert rows["X9"].dtmc == approx(0.08 * 0.5 * 0.9, rel=1e-6)
    x3, x5 = rows["X3"], rows["X5"]
    assert (x3.mdp_min, x3.dtmc, x3.mdp_max) == approx(
        (0.045, (0.045 + 3 * 0.0729) / 4, 0.0729), rel=1e-6
    )
    assert (x5.mdp_min, x5.dtmc, x5.mdp_max) == approx(
        (0, 0.0024 * 0.729, 0.0048 * 0.729), rel=1e-6
    )


def test_the_redundancy_experiment(array):
    found = reach(array.with_name("solar-array-redundant.xml"), "10%")
    assert found["X3"].dtmc == approx(0.1 * 0.08 * 0.81, rel=1e-6)


def test_events_whose_probabilities_sum_past_one(tmp_path):
    (path := tmp_path / "t.dft").write_text("toplevel T; T or a b; a prob=0.9; b prob=0.6;")
    assert [row.dtmc for row in reach(path, 0.5).values()] == approx([0.45, 0.3], rel=1e-6)


@pytest.mark.parametrize(("kind", "operator", "factor"), [("dtmc", "P", 1), ("mdp", "Pmax", 2)])
def test_the_papers_query_on_the_tree_and_on_its_export(kind, operator, factor, array, tmp_path):
    flags, query = (
        ("--masking", "5%", "--kind", kind),
        f'{operator}=? [ (F "X5") & (F "X6") & (F "X24") ]',
    )
    assert run("export", array, *flags, "-o", tmp_path / "array.prism").status == 0
    for given in ((array, *flags), (tmp_path / "array.prism",)):
        (answer,) = run("check", *given, query, "--json").json["results"]
        assert answer["value"] == approx(factor * 0.0024 * 0.95**3, rel=1e-6)


def test_storm_reads_the_export(array, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    exported = sysml2ram.load(array, masking="10%", kind="mdp").export("prism")
    (tmp_path / "array.prism").write_text(exported.text)
    program = stormpy.parse_prism_program(str(tmp_path / "array.prism"))
    queries = stormpy.parse_properties(exported.properties, program)
    model = stormpy.build_model(program, queries)
    assert stormpy.model_checking(model, queries[2]).get_value(model.initial_states[0]) == approx(
        0.081, rel=1e-6
    )
