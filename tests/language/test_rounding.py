"""Rounding neither makes a transition nor removes one."""

import math

import numpy as np
import pytest

from sysml2ram.language.binding import fixed_number
from sysml2ram.language.evaluation import operate
from sysml2ram.language.units import HOUR
from tests.support.outcomes import analyze, close
from tests.support.xmi import machine


def mttf(rate, guard=None):
    """The MTTF of a unit that fails at this rate, where the variable n is 3."""
    unit = machine("Unit")
    unit.property("n", 0, min=0, max=3)
    unit.state("Failed", down=True)
    unit.initial("Ok", effect="n = 3")
    unit.transition("Ok", "Failed", rate=rate, guard=guard)
    return analyze(unit, only="mttf").measures["mttf"]


@pytest.mark.parametrize(
    "rate",
    [
        "0.9 - 0.3 * n",
        "0.3 - 0.1 * n",
        "0.9 + -0.3 * n",
        "1 - (1/3) * n",
        "max(0, 0.9 - 0.3 * n) * 1e6",
        "mod(0.1 * n, 0.1)",
        "mod(0.9, 0.1 * n)",
        "ceil(0.1 * n / 0.3) - 1",
    ],
)
def test_what_cancels_is_no_rate(rate):
    assert mttf(rate) == math.inf


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("1e-18 * n", 3e-18),
        ("0.9 - 0.3 * n + 1e-18", 1e-18),
        ("1e-18 + 0.9 - 0.3 * n", 1e-18),
        ("1 - pow(1 - 1e-18, n)", 3e-18),
        ("0.900000000001 - 0.3 * n", 1e-12),
        ("floor(0.7 * n / 2.1)", 1),
    ],
)
def test_a_true_rate_stays_however_small(rate, value):
    assert mttf(rate) == close(1 / value)


@pytest.mark.parametrize("guard", ["0.9 - 0.3 * n > 0", "0.1 * n > 0.3", "0.1 * n != 0.3"])
def test_rounding_opens_no_guard(guard):
    assert mttf(1, guard) == math.inf


def test_constants_and_columns_cancel_too():
    assert fixed_number("1 - 3 * (1/3)", HOUR) == 0
    assert operate("-", np.array([0.9, 1e-18]), np.array([0.3 * 3, 0])).tolist() == [0, 1e-18]
