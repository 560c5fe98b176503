"""The values of a sweep: `1..9:2`, `0..15y:6month`, `1e-6..1e-2:x10` or `24h,48h`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn

from sysml2ram.errors import InputError, LimitError, Problem
from sysml2ram.language.spelling import normalise
from sysml2ram.language.units import find_unit

MAX_POINTS = 100_000
_INTERVALS = 20  # of a range with no step
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(/?\s*[A-Za-z%]*)\s*")
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?::\s*([x*])?(.+))?")
_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*\))")


@dataclass(frozen=True, slots=True)
class Series:
    """Numbers in one unit, or else texts."""

    values: tuple[Decimal, ...] | tuple[str, ...]
    unit: str = ""
    logarithmic: bool = False
    stepped: bool = True  # false for a range that gave only its ends

    def written(self, value: Decimal | float | str) -> str:
        if isinstance(value, str):
            return value
        return f"{Decimal(str(value)).normalize():f} {self.unit}".strip()


def parse_series(text: str) -> Series:
    if ".." not in text:
        return _listed([item.strip() for item in _OUTSIDE_BRACKETS.split(text)], text)
    found = _RANGE.fullmatch(text.strip())
    if found is None:
        _refuse(text, "is no range")
    low, high, factor, step = found.groups()
    quantities = in_one_unit([low, high, *([step] if step and not factor else [])])
    if quantities is None:
        _refuse(text, "needs plain numbers, all with a unit or all without")
    (first, last, *given), unit = quantities
    if factor:
        ratio = in_one_unit([step])
        if not ratio or ratio[1] or ratio[0][0] <= 1 or not 0 < first <= last:
            _refuse(text, "must rise from above 0, by a factor above 1")
        count = _count((last / first).ln() / ratio[0][0].ln())
        return Series(tuple(first * ratio[0][0] ** n for n in range(count)), unit, logarithmic=True)
    whole = (
        first % 1 == last % 1 == 0 and 1 < abs(last - first) <= 100
        if abs(last) + abs(first) < 10**20
        else False
    )
    stride = abs(given[0]) if given else Decimal(1) if whole else abs(last - first) / _INTERVALS
    if not stride:
        _refuse(text, "has a step of zero")
    steps = (stride.copy_sign(last - first) * n for n in range(_count(abs(last - first) / stride)))
    return Series(tuple(_tidy(first + each) for each in steps), unit, stepped=bool(given))


def _listed(items: list[str], text: str) -> Series:
    if not all(items):
        _refuse(text, "has an empty value")
    quantities = in_one_unit(items)
    if quantities is None:
        return Series(tuple(items))
    values, unit = quantities
    spread = len(values) > 2 and min(values) > 0 and max(values) >= 100 * min(values)
    return Series(tuple(map(_tidy, values)), unit, logarithmic=spread)


def in_one_unit(items: list[str]) -> tuple[list[Decimal], str] | None:
    """The numbers of the items in one unit, and that unit.

    It is the unit of the largest. Zero needs none.
    """
    matches = [_QUANTITY.fullmatch(normalise(item)) for item in items]
    pairs = [(Decimal(each[1]), each[2].replace(" ", "")) for each in matches if each]
    sizes = {unit: _size(unit) for value, unit in pairs if value or unit}
    kinds = {size and size[1] for size in sizes.values()}
    if len(pairs) < len(items) or len(kinds) > 1 or None in kinds:
        return None
    factors = {unit: size[0] for unit, size in sizes.items() if size}
    _, common = max(pairs, key=lambda pair: (abs(pair[0]) * factors.get(pair[1], 0), pair[1]))
    return [v * factors[u] / factors[common] if v else v for v, u in pairs], common


def _size(spelling: str) -> tuple[Decimal, int | str] | None:
    if not spelling:
        return Decimal(1), "bare"
    unit, sign = find_unit(spelling.lstrip("/")), -1 if spelling.startswith("/") else 1
    if unit is None:
        return None
    return (Decimal(unit.factor.numerator) / unit.factor.denominator) ** sign, unit.power * sign


def _tidy(value: Decimal) -> Decimal:
    return Decimal(f"{value:.17g}")


def _count(intervals: Decimal) -> int:
    if intervals >= MAX_POINTS:
        raise LimitError(
            Problem(f"A sweep has at most {MAX_POINTS:,} points.", "Take larger steps.")
        )
    return int(intervals + Decimal("1e-9")) + 1


def _refuse(text: str, fault: str) -> NoReturn:
    remedy = "Write FROM..TO:STEP as in 0..15y:1y, FROM..TO:xFACTOR, or a list as in 0.8,0.9."
    raise InputError(Problem(f"'{text}' {fault}.", remedy))
