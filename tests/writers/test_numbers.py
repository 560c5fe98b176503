import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sysml2ram.writers.numbers import duration, number, percentage, probability


@pytest.mark.parametrize(
    ("value", "complement", "shown"),
    [
        (0.5, None, "0.5"),
        (0.9996543577696, 0.0003456422304, "0.9996544"),
        (0.99999996, None, "0.99999996"),
        (0.99999996, 4e-8, "0.99999996"),
        (1.0, 2.4e-16, "1 - 2.4e-16"),
        (1.0, 1e-300, "1 - 1e-300"),
        (1.0, None, "> 0.999999999"),
        (1.0, 0.0, "1"),
        (2.4e-16, 1.0, "2.4e-16"),
        (0.0, 1.0, "0"),
    ],
)
def test_probability(value, complement, shown):
    assert probability(value, complement) == shown


@given(st.floats(-300, -3))
def test_a_probability_near_one_keeps_three_digits_of_the_risk(exponent):
    risk = 10**exponent
    shown = probability(1 - risk, risk)
    read = float(shown.removeprefix("1 - ")) if shown.startswith("1 - ") else 1 - float(shown)
    assert read == pytest.approx(risk, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("share", "shown"),
    [
        (0.1234, "12.3%"),
        (0.9996, "99.96%"),
        (0.999996, "> 99.99%"),
        (1.0, "> 99.99%"),
        (1e-12, "1e-10%"),
    ],
)
def test_a_share_is_never_rounded_to_all_or_nothing(share, shown):
    assert percentage(share) == shown


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (10, "h", "10 h"),
        (0, "h", "0 h"),
        (0.5, "h", "30 min (0.5 h)"),
        (480, "h", "20 d (480 h)"),
        (87600, "h", "10 y (87600 h)"),
        (7200, "s", "2 h (7200 s)"),
        (1e-15, "h", "3.6e-12 s (1e-15 h)"),
        (math.inf, "h", "infinite"),
    ],
)
def test_duration(value, unit, shown):
    assert duration(value, unit) == shown


def test_number():
    assert [number(v) for v in (1e10, 1234.5678, -2e-7, -0.0)] == ["1e10", "1234.57", "-2e-7", "0"]
