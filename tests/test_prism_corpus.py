"""The published values of the PRISM test suites and the Quantitative Verification Benchmark Set.

Rows above 200,000 states run only with SYSML2RAM_LARGE=1.
"""

import csv
import os
from itertools import groupby
from pathlib import Path

import pytest

import sysml2ram
from tests.support.corrections import CORRECTED, instance

FOLDER = Path(os.environ.get("SYSML2RAM_SHARED", "")) / "corpus" / "prism"
WORDS = {"true": True, "false": False, "Infinity": float("inf")}


def instances():
    """The rows, by model and constants."""
    if not os.environ.get("SYSML2RAM_SHARED"):
        return [pytest.param([], id="none")]
    lines = (FOLDER / "cases.tsv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    groups = groupby(sorted(rows, key=instance), key=instance)
    return [pytest.param(list(group), id=name) for name, group in groups]


@pytest.mark.parametrize("rows", instances())
def test_published_values(shared, rows):
    states = int(rows[0]["states"] or 0)
    if states > 200_000 and not os.environ.get("SYSML2RAM_LARGE"):
        pytest.skip("above 200,000 states; set SYSML2RAM_LARGE=1")
    constants = dict(each.split("=") for each in rows[0]["constants"].split(",") if each)
    model = sysml2ram.load(FOLDER / rows[0]["model"], parameters=constants)
    found = model.check([row["property"] for row in rows])
    assert found.states == states or not states
    for row, answer in zip(rows, found.results, strict=True):
        expected = WORDS[row["expected"]] if row["expected"] in WORDS else float(row["expected"])
        expected = CORRECTED.get(instance(row), {}).get(row["property"], expected)
        if isinstance(expected, bool):
            assert answer.value is expected, row["property"]
        else:
            close = pytest.approx(expected, rel=1e-5, abs=0 if expected else 1e-12)
            assert answer.value == close, row["property"]
