"""The value of an event's formula, with the built-ins of Open-PSA, and the laws among formulas.

Values are worked out in decimal. Where a probability or its complement is tiny, that is done again
with so many digits that no difference can cancel within the range of a float.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable
from decimal import Decimal

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.arithmetic import OPERATIONS, Value, number
from sysml2ram.language.expressions import Apply, Expr, Literal, symbols
from sysml2ram.model.delays import Law
from sysml2ram.model.fault_tree import BUILT_INS, TIME, EventParameters

_USUAL, _WIDE = (decimal.Context(prec=n, Emax=9999, Emin=-9999, traps=[]) for n in (60, 400))
_TINY = Decimal("1e-25")
_EARLIER = 1 - Decimal("1e-14")  # a time that only rounding puts after a test is on it


def chances(formula: Expr, time: float) -> tuple[float, float]:
    """One less the formula's value at the time, and that value."""
    found = value_of(formula, time)
    return float(_WIDE.subtract(1, found)), float(found)


def value_of(formula: Expr, time: float = 0.0) -> Value:
    """The value of a formula that reads nothing but TIME."""
    if isinstance(formula, Literal):
        return formula.value
    for context in (_USUAL, _WIDE):
        with decimal.localcontext(context):
            found = _evaluated(formula, {TIME: Decimal(f"{time:.15g}")})
            near_one = 0 < abs(found - 1) < _TINY
            if not (abs(found) < _TINY or abs(found - 1) < _TINY):
                break
    return found if near_one else number(found)


def folded(formula: Expr) -> Expr:
    """The formula with a number for each part that does not read the time."""
    if not symbols(formula):
        return Literal(value_of(formula))
    if isinstance(formula, Apply):
        return Apply(formula.op, tuple(map(folded, formula.args)))
    return formula


def law_of(formula: Expr) -> EventParameters | None:
    """The life or the repair cycle that a function of the time describes, if it is one."""
    match formula:
        case Apply("-", (one, Apply("exp", (exponent,)))) if not symbols(one):
            if value_of(one) == 1 and (slope := _slope(exponent)) is not None and slope <= 0:
                return EventParameters(rate=abs(slope))
        case Apply(op, (*given, time)) if op in BUILT_INS and not symbols(*given):
            values = [Decimal(value_of(each)) for each in given]
            _check(op, values)
            if (pace := _slope(time)) and pace > 0:
                return _law(op, values, pace)
    return None


def _law(built_in: str, values: list[Decimal], pace: float) -> EventParameters | None:
    """`pace` is the built-in's time for each unit of the mission's."""
    match built_in, list(map(float, values)):
        case "exponential", [rate]:
            return EventParameters(rate=rate * pace)
        case "GLM", [on_demand, 0, 0] if on_demand:
            return EventParameters(probability=Literal(number(values[0])))
        case "GLM", [_, rate, repair]:
            return EventParameters(rate=rate * pace, repair=repair * pace, on_demand=values[0])
        case "Weibull", [scale, 1, 0]:
            return EventParameters(rate=pace / scale)
        case "Weibull", [scale, shape, shift] if shift >= 0:
            return EventParameters(law=Law("weibull", shape, scale / pace), shift=shift / pace)
    return None


def _slope(formula: Expr) -> float | None:
    """The factor, if the formula is a multiple of the time."""
    node = formula
    while isinstance(node, Apply):
        varying = [each for each in node.args if symbols(each)]
        if len(varying) != 1 or node.op not in ("neg", "*", "/"):
            return None
        if node.op == "/" and symbols(node.args[1]):
            return None
        node = varying[0]
    slope = Decimal(value_of(formula, 1.0))
    return float(slope) if node == TIME and slope.is_finite() else None


def _evaluated(node: Expr, known: dict[Expr, Decimal]) -> Decimal:
    if isinstance(node, Literal):
        return Decimal(node.value)
    if node not in known:
        assert isinstance(node, Apply), f"unbound name {node}"
        if node.op == "?":  # the other arm may be out of range
            return _evaluated(node.args[1 if _evaluated(node.args[0], known) else 2], known)
        values = [_evaluated(each, known) for each in node.args]
        if node.op in BUILT_INS:
            _check(node.op, values[:-1])
        known[node] = Decimal((_OWN.get(node.op) or OPERATIONS[node.op])(*values))
    return known[node]


def _check(built_in: str, values: list[Decimal]) -> None:
    """Refuses arguments that are out of range. The time is not among them."""
    for name, value in zip(BUILT_INS[built_in][len(values) + 1], values, strict=False):
        holds, remedy = _RANGES.get(name, (lambda x: x >= 0, "Give 0 or more."))
        if not (value.is_finite() and holds(value)):
            raise InputError(Problem(f"The {name} of its <{built_in}> is {value:.6g}.", remedy))


def _sum(*terms: Decimal) -> Decimal:
    """The sum, which is 0 where only the last digits of the present precision are left."""
    found, digits = sum(terms, Decimal(0)), decimal.getcontext().prec
    return Decimal(0) if abs(found) < max(map(abs, terms)).scaleb(5 - digits) else found


def _exponential(rate: Decimal, time: Decimal) -> Decimal:
    return 1 - (-rate * time).exp()


def _repairable(on_demand: Decimal, rate: Decimal, repair: Decimal, time: Decimal) -> Decimal:
    if not (both := rate + repair):
        return on_demand
    unsettled = (-both * time).exp()
    return rate / both * (1 - unsettled) + on_demand * unsettled


def _weibull(scale: Decimal, shape: Decimal, shift: Decimal, time: Decimal) -> Decimal:
    age = _sum(time, -shift)
    return 1 - (-((age / scale) ** shape)).exp() if age > 0 else Decimal(0)


def _tested(rate: Decimal, *others: Decimal) -> Decimal:
    """The unavailability of a component whose failures only a periodic test reveals.

    A test takes no time, and at its instant it has not yet happened. With no rate of repair, the
    repair takes no time either.
    """
    *repairs, interval, first, time = others
    earlier = ((time * _EARLIER - first) / interval).to_integral_value(decimal.ROUND_CEILING) - 1
    if not earlier >= 0:
        return _exponential(rate, time)
    since = time - first - earlier * interval  # the last test, before which there were `earlier`
    if not (repairs and rate):
        return _exponential(rate, since)
    repair = repairs[0]

    def carried(span: Decimal) -> Decimal:
        """How much likelier it is to be down so long after a test, if it was down at that test."""
        lasts = (-rate * span).exp()
        if not _sum(repair, -rate):
            return lasts * (1 - repair * span)
        return (repair * (-repair * span).exp() - rate * lasts) / (repair - rate)

    ratio = carried(interval)
    kept = ratio**earlier if earlier else 1
    added = _exponential(rate, interval) * (1 - kept) / (1 - ratio) if ratio != 1 else 0
    return _exponential(rate, since) + carried(since) * (_exponential(rate, first) * kept + added)


_RANGES: dict[str, tuple[Callable[[Decimal], bool], str]] = {
    "probability on demand": (lambda x: 0 <= x <= 1, "Give one from 0 to 1."),
    "shift": (Decimal.is_finite, "Give a number."),
    **dict.fromkeys(("scale", "shape", "interval"), (lambda x: x > 0, "Give more than 0.")),
}
_OWN: dict[str, Callable[..., Decimal]] = {
    "+": _sum,
    "-": lambda first, second: _sum(first, -second),
    "exponential": _exponential,
    "GLM": _repairable,
    "Weibull": _weibull,
    "periodic-test": _tested,
}
