"""Requirements: their verdicts, margins and refusals."""

import json
import math

import pytest
from pytest import approx
from scipy import stats

import sysml2ram
from tests.support.cli import pump, run
from tests.support.xmi import Model


@pytest.fixture
def path(tmp_path):
    return pump().write(tmp_path)


@pytest.mark.parametrize(
    ("text", "margin"),
    [
        ("reliability at 100 h >= 0.9", math.exp(-0.1) - 0.9),
        ("Reliability after 1 week shall be at least 90%.", math.exp(-0.168) - 0.9),
        ("The probability of failure shall not exceed 1% within 5 h", 0.01 + math.expm1(-0.005)),
        ("availability > 99.5%", 1 / 1.01 - 0.995),
        ("The MTTR shall be less than 1 d", 14),
        ("The system shall have an MTBF of at least 900 hours.", 110),
        ("The mean time to repair (MTTR) shall be not less than 8 h.", 2),
        ("The downtime shall not exceed 87.6 hours per year.", 0.01 - 1 / 101),
        ("probability that Ok for 200 h >= 0.9", math.exp(-0.2) - 0.9),
        ("mttf ≥ 1 y", 1000 - 8760),
        ("maintainability at 20 h >= 0.8", -math.expm1(-2) - 0.8),
    ],
)
def test_verdict_margin_and_exit_status(text, margin, path):
    result = run("analyze", path, "--require", text, "--json")
    (row,) = json.loads(result.out)["requirements"]
    assert row["margin"] == approx(margin, rel=1e-6)
    assert (row["verdict"], result.status) == (("pass", 0) if margin > 0 else ("fail", 1))


def test_a_bound_of_many_nines_keeps_its_digits(path):
    model = sysml2ram.load(path, parameters={"lam": 1e-19})
    bounds = ("0.99999999999999999", "0.9999999999999999999")
    report = model.analyze(require=[f"availability >= {each}" for each in bounds])
    assert [row.verdict for row in report.requirements] == ["pass", "fail"]


def test_a_bound_that_is_met_exactly_passes(path):
    assert run("analyze", path, "--set", "mttr=12h", "--require", "mttr <= 12 h").status == 0


def test_requirements_of_the_model_keep_their_ids(tmp_path):
    model = Model()
    link = model.machine("Link")
    link.initial("Ok")
    link.transition("Ok", "Lost", rate=1e-3)
    block = model.block("Relay").analysis(up="count(link.Ok) >= 1")
    block.part("link", link, 4)
    model.requirement("R-1", "At least 3 of 4 link.Ok at 100 h >= 95%")
    model.requirement("R-2", "The availability of the coffee machine shall be 3 cups.")
    model.requirement("R-3", "The mass shall not exceed 900 kg.")
    report = sysml2ram.load(block.write(tmp_path)).analyze()
    assert [(r.id, r.verdict) for r in report.requirements] == [
        ("R-1", "pass"),
        ("R-2", "not checked"),
    ]
    assert report.requirements[0].value == approx(stats.binom(4, math.exp(-0.1)).sf(2), rel=1e-6)
    assert any("R-2" in each.message for each in report.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "reliability >= 0.9",
        "reliability at 1 y >= 90",
        "beauty >= 1",
        "mttr <= 3/h",
        "probability of Failed within 9 h <= 0.1",
        "mttf",
    ],
)
def test_a_requirement_that_cannot_be_checked_is_an_error(text, path):
    result = run("analyze", path, "--require", text)
    assert (result.status, result.out) == (2, "")
    assert "--require" in result.err
