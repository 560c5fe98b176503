"""Numbers as an engineer reads them. Rounding never hides that something can go wrong."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from sysml2ram.language.units import UNITS

# Past nine nines, nobody counts them, and a double holds few digits of what is left.
_NINE_NINES = 1e-9
# Each unit serves from this many hours upwards.
_READABLE_UNITS = (("y", 8760.0), ("d", 240.0), ("h", 1.0), ("min", 1 / 60), ("s", 0.0))


def number(value: float, digits: int = 6) -> str:
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    rounded = float(f"{value + 0.0:.{digits}g}")
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{rounded:.{max(digits, 6)}g}")


def probability(value: float, complement: float | None = None) -> str:
    """The probability as text, with digits beyond its leading nines.

    `complement` is one minus the value, where that was computed directly.
    """
    rest = 1 - value if complement is None else complement
    if rest > 1e-3:
        return number(value)
    if rest >= _NINE_NINES:
        return f"{1 - Decimal(f'{rest:.3e}'):f}".rstrip("0")
    if complement is None:
        return "> 0.999999999"
    return f"1 - {number(complement, 4)}" if complement > 0 else "1"


def percentage(share: float, whole: bool = False) -> str:
    """A share in percent. `whole` says that nothing else has a share."""
    if whole:
        return "100%"
    if share > 0.9999:
        return "> 99.99%"
    return f"{number(100 * share, 4 if share > 0.99 else 3)}%"


def hours_in(time_unit: str) -> float:
    return float(UNITS[time_unit].factor)


def duration(value: float, time_unit: str) -> str:
    """The time in a unit that suits its size, then in the model's own where that is another."""
    if math.isinf(value):
        return number(value)
    exact = f"{number(value)} {time_unit}"
    unit = readable_unit(value, time_unit)
    if unit == time_unit or value == 0:
        return exact
    return f"{number(value * hours_in(time_unit) / hours_in(unit), 3)} {unit} ({exact})"


def readable_unit(value: float, time_unit: str) -> str:
    hours = value * hours_in(time_unit)
    return next((unit for unit, least in _READABLE_UNITS if hours >= least), time_unit)


def with_its_unit(figure: str, unit: str) -> str:
    return figure + unit if unit.startswith("/") else f"{figure} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
