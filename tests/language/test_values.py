import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.arithmetic import compute
from sysml2ram.language.binding import Binder, Typed
from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import Apply, Literal, Symbol, apply, fix_constants
from sysml2ram.language.units import BARE_PARAMETER, DURATION, PURE, RATE, time_unit
from tests.support.outcomes import close


class Scope:
    """Has the bare parameter k = 4, and the duration life = 10."""

    def __init__(self, unit="h"):
        self.time_unit = time_unit(unit)

    def lookup(self, reference):
        known = {"k": Typed(Literal(4), BARE_PARAMETER), "life": Typed(Literal(10), DURATION)}
        return known.get(str(reference))

    def unknown(self, reference):
        return Problem(f"unknown {reference}")

    def warn(self, message, remedy):
        self.warning = message


def value(text, dimension, unit="h", column=""):
    return float(fix_constants(Binder(text, Scope(unit)).number(dimension, column), {}).value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-4", 1e-4),
        ("2.5e-6/h", 2.5e-6),
        ("2.5E-06 / hour", 2.5e-6),
        ("250 FIT", 2.5e-7),
        ("250fit", 2.5e-7),
        ("3 FPMH", 3e-6),
        ("1/(30 d)", 1 / 720),
        ("1/30 d", 1 / 720),
        ("2 per year", 2 / 8760),
        ("1/month", 1 / 730),
        ("2 h^-1", 2),
        ("2 d⁻¹", 2 / 24),
        ("1e-4 1/h", 1e-4),
        ("5 failures/10^6 h", 5e-6),
        ("5\N{MULTIPLICATION SIGN}10⁻⁶", 5e-6),
        ("2x10^-6", 2e-6),
        ("2,5 X 10^(-6) /h", 2.5e-6),
        ("2x10⁻⁶ per day", 2e-6 / 24),
        ("k * 2x10^3 FIT", 8e-6),
        ("5 failures per million hours", 5e-6),
        ("5/billion h", 5e-9),
        ("1 per 2 million hours", 5e-7),
        ("1/1,200,000 h", 1 / 1.2e6),
        ("1/2 h 30 min", 0.4),
        ("0,001", 0.001),
        ("1,5e-3/h", 0.0015),
        ("(0,5 + 1,25)/h", 1.75),
        ("-ln(0.9)/life", -math.log(0.9) / 10),
        ("90% * k", 3.6),
        ("max(1,2)/h", 2),
        ("k > 3 ? 1/s : 1/min", 3600),
        ("-2^2 + 2^3^2", 508),
        ("10 - 6 - 1", 3),
        ("log10(1000) + log(8, 2) + mod(7, 3) + floor(2.5) + ceil(2.5) + abs(-1)", 13),
    ],
)
def test_rates(text, expected):
    assert value(text, RATE) == close(expected, 1e-14)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("1,200,000", 1.2e6),
        ("1,000.5 h", 1000.5),
        ("1.200.000 h", 1.2e6),
        ("1.200,5", 1200.5),
        ("1 200 000 h", 1.2e6),
        ("1'200'000", 1.2e6),
        ("8\N{NARROW NO-BREAK SPACE}760,5", 8760.5),
        ("1.2 million hours", 1.2e6),
        ("2 h 30 min", 2.5),
        ("2h05min", 2 + 5 / 60),
        ("1 day 12 Hours 36 s", 36.01),
        ("2 * 1 h 30 min - 1 h 15 min", 1.75),
        ("max(1,200,300)", 300),
    ],
)
def test_durations_as_people_write_them(text, hours):
    assert value(text, DURATION) == close(hours, 1e-14)


def test_durations_are_in_the_models_unit():
    assert value("15y", DURATION) == 131400
    assert value("30 min", DURATION, unit="s") == 1800
    assert value("30", DURATION, unit="s") == 30
    assert value("250 FIT", RATE, unit="y") == close(250e-9 * 8760)


def test_a_columns_unit_applies_only_to_a_value_with_none():
    assert value("2", DURATION, column="d") == 48
    assert value("2 h", DURATION, column="d") == 2
    assert value("5", RATE, column="1/10^6 h") == close(5e-6)
    assert value("90", PURE, column="%") == close(0.9)


def test_small_differences_keep_their_digits():
    assert value("1 - exp(-1e-14)", PURE) == close(-math.expm1(-1e-14), 1e-14)
    assert value("1 - 99.9999999999%", PURE) == close(1e-12, 1e-14)
    assert compute("rest", [compute("/", (1, 3))] * 3) == 0


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("24 h", RATE, "is a duration, but a rate belongs"),
        ("k * life", RATE, "a rate belongs"),
        ("250 FIT", DURATION, "is a rate, but a duration belongs"),
        ("1/(30 d)", PURE, "a pure number belongs"),
        ("40%", RATE, "a rate belongs"),
        ("1 h + 1/h", DURATION, "mixes"),
        ("exp(-life)", PURE, "applies exp to a duration"),
        ("1-0E-05", RATE, "mistyped"),
        ("1.0-05", RATE, "mistyped"),
        ("5*10-6", RATE, "mistyped"),
        ("max(0,001)", RATE, "mistyped"),
        ("1,000", DURATION, "ambiguous"),
        ("1,20,000", DURATION, "ambiguous"),
        ("1.5,000", DURATION, "ambiguous"),
        ("1/2x10^6 h", RATE, "ambiguous"),
        ("2x10-6", RATE, "mistyped"),
        ("30 min 2 h", DURATION, "Cannot read"),
        ("2 h 30", DURATION, "Cannot read"),
        ("1 000", DURATION, "mistyped"),
        ("1 500", DURATION, "Cannot read"),
        ("1 e-4", RATE, "only a unit can stand"),
        ("max(1e-6, 2,5e-6)", RATE, "ambiguous"),
        ("2 * d", DURATION, "unknown d"),
        ("5 m", DURATION, "only a unit can stand"),
        ("log(5)", RATE, "ln(x)"),
        ("k > 1", RATE, "is a condition"),
        ("k & true", PURE, "number where a condition belongs"),
        ("__import__('os')", RATE, "not a function"),
        ("", RATE, "empty"),
        ("-" * 500 + "1", RATE, "nests"),
    ],
)
def test_refusals(text, dimension, words):
    with pytest.raises(InputError) as raised:
        value(text, dimension)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        "k = 4 & k == 4 && k != 5 and k <> 5",
        "k < 0 | k < 1 || k < 2 or k < 5",
        "NOT k > 4 AND !False",
        "true or true and false",
        "k > 5 => false",
        "(k > 1) = (k > 2)",
        "(k > 1) + (k > 2) + (k > 9) = 2",
        "3 * (1/3) = 1",
    ],
)
def test_conditions_that_hold(text):
    assert fix_constants(Binder(text, Scope()).condition(), {}) == Literal(True)


def trees():
    def comparison(sides):
        return st.builds(Apply, st.sampled_from(["=", "!=", "<", ">="]), st.tuples(sides, sides))

    def grow(numbers):
        tests = comparison(numbers) | st.booleans().map(Literal)
        tests |= st.builds(Apply, st.sampled_from("&|"), st.tuples(tests, tests))
        tests |= st.builds(Apply, st.just("!"), st.tuples(tests))
        operators = st.sampled_from(["+", "-", "*", "min", "max"])
        return st.builds(Apply, operators, st.tuples(numbers, numbers)) | st.builds(
            Apply, st.just("?"), st.tuples(tests, numbers, numbers)
        )

    return st.recursive(st.just(Symbol("n")) | st.integers(-2, 2).map(Literal), grow, max_leaves=8)


@given(trees())
def test_simplifying_and_both_evaluators_agree(tree):
    def simplified(node):
        return apply(node.op, *map(simplified, node.args)) if isinstance(node, Apply) else node

    def plainly(node, n):
        if isinstance(node, Apply):
            return compute(node.op, [plainly(arg, n) for arg in node.args])
        return n if isinstance(node, Symbol) else node.value

    numbers = np.arange(-3, 4)
    frame = Frame(len(numbers), lambda name: numbers)
    assert frame.column(simplified(tree)).tolist() == [plainly(tree, int(n)) for n in numbers]
