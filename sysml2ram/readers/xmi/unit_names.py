"""What the name of a unit means: ISO 80000's names and symbols, with SI prefixes."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from sysml2ram.language.spelling import MAGNITUDES, with_carets
from sysml2ram.language.units import UNITS, find_unit

_EXPONENTS = {
    "yocto zepto atto femto pico nano micro milli": range(-24, 0, 3),
    "centi deci deca deka hecto": (-2, -1, 1, 1, 2),
    "kilo mega giga tera peta exa zetta yotta": range(3, 27, 3),
}
PREFIXES = {
    name: Fraction(10) ** exponent
    for names, exponents in _EXPONENTS.items()
    for name, exponent in zip(names.split(), exponents, strict=True)
}
# Letter case tells these apart: Ms is a megasecond, and mS no time at all.
_PREFIXED_SYMBOL = re.compile(
    r"([pnu\u03bcmkMG])(s|secs?|Hz)|([kKMG]) ?(h|hrs?|[Hh]ours?|Hrs?)|(k)(a|yr?|FIT)"
)
_PREFIX_SYMBOLS = {
    "p": "pico",
    "n": "nano",
    "u": "micro",
    "\u03bc": "micro",
    "m": "milli",
    "k": "kilo",
    "K": "kilo",
    "M": "mega",
    "G": "giga",
}
_SYNONYMS = {
    "hertz": "Hz",
    "percent": "%",
    "per cent": "%",
    "failure in time": "FIT",
    "failures in time": "FIT",
    "one": "events",
    "1": "events",
}
_MULTIPLE = re.compile(
    r"(?:10 ?\^ ?\(?(?P<exponent>-?\d\d?)\)?|(?P<digits>\d{1,12}(?:e-?\d\d?)?))? ?"
    rf"(?P<magnitude>{'|'.join(MAGNITUDES)})? ?(?:(?:operating|flight|calendar) )?"
    rf"(?P<prefix>{'|'.join(PREFIXES)})? ?(?P<word>.*)"
)
_INVERSE = re.compile(
    r"(?i)(?:reciprocal|inverse) ?(.+)"
    r"|(.+?) ?(?:to the power (?:of )?(?:minus (?:one|1)|-1)|\^ ?\(?-1\)?|-1)"
)
_QUOTIENT = re.compile(r"(?i)(.*?) ?(?:/|(?:^|(?<= )|(?<=failures))per) ?\(?(.+?)\)?")
# What is counted, and so has no size of its own.
_COUNTED = re.compile(
    r"(?i)(?:failure|fault|repair|event|demand|cycle|occurrence|count|piece|item|euro|dollar)s?"
    r"|f|eur|usd|gbp|chf|jpy|(?:US)?[$€£¥]"
)
_TIMELESS = re.compile(
    rf"(?i)(?:square |cubic )?(?:{'|'.join(PREFIXES)})? ?(?:met(?:re|er)|gram|tonne|lit(?:re|er)"
    r"|kelvin|ampere|volt|ohm|watt|joule|newton|pascal|bar|mole|candela|radian|bit|byte|inch|foot"
    r"|mile|pound|degree(?: \w+)?|celsius|decibel)s?|(?-i:[kmcM]?(?:m|g|l|L|K|A|V|W|J|N|Pa)|°[CF]?)"
    r"|(?-i:dB|lb|ft|psi|mm)"
)


@dataclass(frozen=True, slots=True)
class Measure:
    """A unit as a `factor` times the hour to the `power`."""

    factor: Fraction = Fraction(1)
    power: int = 0

    def times(self, other: Measure) -> Measure:
        return Measure(self.factor * other.factor, self.power + other.power)

    def to_the(self, exponent: int) -> Measure:
        return Measure(self.factor**exponent, self.power * exponent)

    @property
    def text(self) -> str:
        """The unit in the expression language; empty for the unit one."""
        for unit in UNITS.values():
            if (unit.factor, unit.power) == (self.factor, self.power):
                return unit.symbol
        for unit in UNITS.values():
            if self.power == -1 == -unit.power and unit.factor * self.factor == 1:
                return f"/{unit.symbol}"
        suffix = {0: "", 1: " {}", -1: "/{}"}.get(self.power, f" {{}}^{self.power}")
        texts = (
            f"{float(self.factor / UNITS[symbol].factor ** self.power):.16g}{suffix.format(symbol)}"
            for symbol in ("h", "s", "d")
        )
        return min(texts, key=len)


def measure_named(name: str) -> Measure | None:
    """The unit of time, of rate or of a pure number that has this name or symbol, if any."""
    name = unicodedata.normalize("NFKC", with_carets(name)).strip()
    if found := _multiple(name):
        return found
    text = _spaced(name)
    if inverse := _INVERSE.fullmatch(text):
        above, below = "", inverse[1] or inverse[2]
    elif quotient := _QUOTIENT.fullmatch(text):
        above, below = quotient.groups()
    else:
        return None
    top = Measure() if not above or _COUNTED.fullmatch(above) else _multiple(above)
    bottom = _multiple(below)
    if top is None or top.power or bottom is None or not bottom.power:
        return None
    return top.times(bottom.to_the(-1))


def is_timeless(name: str) -> bool:
    """Whether this is a known unit that has nothing to do with time, such as the kilogram."""
    text = _spaced(name)
    return any(kind.fullmatch(each) for kind in (_TIMELESS, _COUNTED) for each in (name, text))


def _spaced(name: str) -> str:
    """The name with spaces between its words, however those were joined."""
    joints = r"_|(?<=[a-zA-Z])-(?=[a-zA-Z])|(?<=[a-z]{2})(?=[A-Z][a-z])"
    return " ".join(re.sub(joints, " ", name).split())


def _multiple(name: str) -> Measure | None:
    """A unit with any prefix or number before it: `kilohour`, `kh`, `million hours`."""
    if symbol := _PREFIXED_SYMBOL.fullmatch(name):
        letter, word = filter(None, symbol.groups())
        name = f"{_PREFIX_SYMBOLS[letter]} {word}"
    # D or S is more likely a block than a day or a second, and mS is the millisiemens.
    elif re.fullmatch("[A-Z]|mS", name):
        return None
    text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", _spaced(name).casefold())
    if unit := find_unit(_SYNONYMS.get(text, text)):
        return Measure(unit.factor, unit.power)
    parts = _MULTIPLE.fullmatch(text)
    if parts is None or not (unit := find_unit(_SYNONYMS.get(parts["word"], parts["word"]))):
        return None
    if parts["prefix"] and len(parts["word"]) == 1 and " " not in text:  # "decad", "teras"
        return None
    exponent = int(parts["exponent"] or 0) + MAGNITUDES.get(parts["magnitude"], 0)
    factor = Fraction(parts["digits"] or 1) * Fraction(10) ** exponent
    factor *= PREFIXES.get(parts["prefix"], 1)
    return Measure(factor * unit.factor, unit.power) if factor else None
