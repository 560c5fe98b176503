"""The published values of the Aralia set, SCRAM, Storm, DFTCalc and the benchmark set.

The slowest run only with SYSML2RAM_LARGE=1.
"""

import csv
import os
from decimal import Decimal
from pathlib import Path

import pytest

import sysml2ram

FOLDER = Path(os.environ.get("SYSML2RAM_SHARED", "")) / "corpus" / "trees"
KEYS = {"unreliability": "probability", "cut_sets": "cut_set_count"}
SLOW = ("das9701", "ftpp_large", "ftpp_complex")


def rows():
    if not os.environ.get("SYSML2RAM_SHARED"):
        return [pytest.param({}, id="none")]
    lines = (FOLDER / "cases.tsv").read_text(encoding="utf-8").splitlines()
    table = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    return [pytest.param(row, id=f"{row['model']} {row['measure']}") for row in table]


@pytest.mark.parametrize("row", rows())
def test_published_values(shared, row):
    """To the printed digits, or as the row's note says."""
    if Path(row["model"]).stem in SLOW and not os.environ.get("SYSML2RAM_LARGE"):
        pytest.skip("slow; set SYSML2RAM_LARGE=1")
    key, files = KEYS.get(row["measure"], row["measure"]), row["model"].split("+")
    report = sysml2ram.tree([FOLDER / each for each in files], row["time"] or None, only=key)
    found, expected = getattr(report, key), row["expected"]
    if key == "cut_set_count" or expected in ("inf", "0"):
        assert found == float(expected)
    elif "reproduced as" in row["note"]:
        assert_to_its_digits(found, row["note"].rpartition(" ")[2])
    elif "abs tolerance" in row["note"]:
        assert abs(found - float(expected)) <= float(row["note"].rpartition(" ")[2])
    else:
        assert_to_its_digits(found, expected)


def assert_to_its_digits(found, printed):
    """A figure with few digits is an exact one, and none is held to more than the promised 1e-6."""
    half = float(Decimal(1).scaleb(Decimal(printed).as_tuple().exponent)) / 2 / float(printed)
    assert found == pytest.approx(float(printed), rel=max(half if half < 1e-4 else 0, 1e-6))
