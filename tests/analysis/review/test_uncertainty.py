"""Uncertain parameters: percentiles, and the confidence that a requirement is met."""

import math

import pytest
from pytest import approx
from scipy import stats

import sysml2ram
from tests.support.cli import pump


@pytest.fixture
def path(tmp_path):
    return pump().write(tmp_path)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("lognormal(1e-3/h, 3)", stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=1e-3)),
        ("gamma(2, 1e-3)", stats.gamma(2, scale=5e-4)),
        ("beta(2, 1500)", stats.beta(2, 1500)),
        ("uniform(500 FPMH, 2000 FPMH)", stats.uniform(5e-4, 1.5e-3)),
        ("triangular(1e-4, 5e-4, 3e-3)", stats.triang(4 / 29, 1e-4, 2.9e-3)),
    ],
)
def test_percentiles_and_confidence(text, law, path):
    """A Latin hypercube has one sample in each of 400 strata, which limits the error."""
    report = sysml2ram.load(path).analyze(
        only="mttf", require="reliability at 100 h >= 0.9", uncertain={"lam": text}, samples=400
    )
    (spread,) = report.uncertainty.measures
    found = law.sf(
        [1 / each for each in (spread.percentile_5, spread.median, spread.percentile_95)]
    )
    assert found == approx([0.05, 0.5, 0.95], abs=2 / 400)
    assert report.requirements[0].confidence == approx(law.cdf(-math.log(0.9) / 100), abs=1 / 400)


def test_a_seed_fixes_the_samples(path):
    model, laws = sysml2ram.load(path), {"lam": "gamma(2, 1e-3)", "mttr": "uniform(1 h, 1 d)"}
    first, again, other = (
        model.analyze(uncertain=laws, samples=20, seed=seed).uncertainty for seed in (1, 1, 2)
    )
    assert first == again
    assert first.measures != other.measures
