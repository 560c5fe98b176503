"""Units of time and rate, and the dimension of a value."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from sysml2ram.errors import InputError, Problem, did_you_mean

_HOUR = Fraction(1)
# A year of 8760 h and a month of a twelfth of it, as reliability handbooks count.
_TIME_UNITS = {
    "ms": (_HOUR / 3_600_000, "millisecond milliseconds msec"),
    "s": (_HOUR / 3600, "second seconds sec secs"),
    "min": (_HOUR / 60, "minute minutes mins"),
    "h": (_HOUR, "hour hours hr hrs"),
    "d": (_HOUR * 24, "day days"),
    "week": (_HOUR * 168, "weeks wk"),
    "month": (_HOUR * 730, "months mo"),
    "y": (_HOUR * 8760, "year years yr yrs a annum"),
}


@dataclass(frozen=True, slots=True)
class Unit:
    """`factor` hours to the `power`."""

    symbol: str
    factor: Fraction
    power: int

    def measured_in(self, time_unit: Unit) -> Fraction:
        return self.factor / time_unit.factor**self.power


UNITS = {
    **{
        spelling: Unit(symbol, hours, 1)
        for symbol, (hours, others) in _TIME_UNITS.items()
        for spelling in (symbol, *others.split())
    },
    "fit": Unit("FIT", Fraction(1, 10**9), -1),
    "fits": Unit("FIT", Fraction(1, 10**9), -1),
    "fpmh": Unit("FPMH", Fraction(1, 10**6), -1),
    "hz": Unit("Hz", Fraction(3600), -1),
    "%": Unit("%", Fraction(1, 100), 0),
    **{noun: Unit("", Fraction(1), 0) for noun in ("failure", "failures", "repairs", "events")},
}
HOUR = UNITS["h"]


def find_unit(name: str) -> Unit | None:
    return UNITS.get(name.casefold())


def time_unit(name: str) -> Unit:
    unit = find_unit(name.strip())
    if unit is None or unit.power != 1:
        raise InputError(
            Problem(
                f"'{name}' is not a unit of time.",
                f"{did_you_mean(name, UNITS)}Use one of {', '.join(_TIME_UNITS)}.",
            )
        )
    return unit


@dataclass(frozen=True, slots=True)
class Dimension:
    """The powers of time that a value may have.

    A parameter given as a bare number may be a rate, a duration or a pure number, so it has all
    three. Until a unit is `stated` somewhere in it, a value fits anywhere.
    """

    powers: frozenset[Fraction]
    stated: bool

    @staticmethod
    def of(*powers: int) -> Dimension:
        return Dimension(frozenset(map(Fraction, powers)), stated=True)

    def fits(self, other: Dimension) -> bool:
        return not (self.stated and other.stated) or bool(self.powers & other.powers)

    def shared_with(self, other: Dimension) -> Dimension:
        """The dimension of a sum."""
        if self.stated and other.stated:
            return Dimension(self.powers & other.powers, stated=True)
        if self.stated or other.stated:
            return self if self.stated else other
        return Dimension(self.powers | other.powers, stated=False)

    def times(self, other: Dimension) -> Dimension:
        # A percentage of a bare number is still a bare number.
        timed = any(side.stated and side.powers != {0} for side in (self, other))
        powers = frozenset(a + b for a in self.powers for b in other.powers)
        return Dimension(powers, stated=timed or (self.stated and other.stated))

    def to_the(self, exponent: Fraction) -> Dimension:
        return Dimension(frozenset(power * exponent for power in self.powers), self.stated)

    def __str__(self) -> str:
        middle = sorted(self.powers)[len(self.powers) // 2]
        names = {Fraction(-1): "a rate", Fraction(0): "a pure number", Fraction(1): "a duration"}
        return names.get(middle, f"time to the power {middle}")


BARE_NUMBER = Dimension(frozenset({Fraction(0)}), stated=False)
BARE_PARAMETER = Dimension(frozenset(map(Fraction, (-1, 0, 1))), stated=False)
RATE, PURE, DURATION = Dimension.of(-1), Dimension.of(0), Dimension.of(1)
