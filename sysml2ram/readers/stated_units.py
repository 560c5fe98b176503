"""Units as tables state them: `[FIT]`, `per million hours`, `(x10^-6/h, 2024)`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from sysml2ram.errors import InputError
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.spelling import MAGNITUDES, with_carets
from sysml2ram.language.units import HOUR, UNITS, Dimension
from sysml2ram.readers.decoding import narrowed

_LONGEST = 120
_TIME = "|".join(name for name, unit in UNITS.items() if unit.power == 1)
_MAGNITUDE = "|".join(MAGNITUDES)
# Words that tell where a number comes from, and leave its size as it is.
REMARK = (
    r"predicted|estimated?|est\.|assumed|observed|measured|calculated|calc\.|nominal|typical|typ\."
    r"|average|avg\.?|mean|base|basic|constant|field|data|vendor|supplier|manufacturer|datasheet"
    r"|handbook|generic|historical|past|actual|current|new|updated|approx\.?|component|item"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:19|20)\d\d"
_NO_UNIT = re.compile(
    rf"(?i)(?<![\w.^])(?:{REMARK}|(?:as\s+)?per\s+(?=MIL|IEC|SN|OREDA)|oreda|fides|telcordia"
    r"|(?:MIL|IEC|SN|SR|NPRD|EPRD)[-\s]?(?:HDBK[-\s]?)?\d+\w*(?:-\d+)?"
    r"|(?:(?:at|@)\s*)?\d+\s*°\s*C|\d+\s*%\s*(?:CL|UCL|confidence)"
    r"|(?:rev\.?|issue|version|(?:see\s+)?note|ref\.?)\s*\w{1,2}(?:\.\d+)?"
    rf"|(?<!/)(?<!/\s)(?<!per\s)(?:(?:in|since|from|as\s+of|FY|Q[1-4]|{_MONTH})\s*){{0,2}}"
    rf"(?:\d\d?[./]){{0,2}}"
    rf"{_YEAR}(?:\s*(?:[-/]|to)\s*(?:{_YEAR}|\d\d?)\b){{0,2}}(?!\.\d))(?!\w)|[*†‡]+\s*$"
)
_RESPELLINGS = tuple(
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(?i)^(?:in\s+|units?\s*[:=]\s*)", ""),
        (r"(?i)\bfailures?\s+in\s+time\b|\bfit\s+rate\b", "FIT"),
        (r"(?i)\b(?:per\s*cent|pct)\b", "%"),
        (
            r"(?i)^(?:(?:no\.|number)\s+of\s+)?(?:fail(?:ure)?s?|faults?|events?|repairs?|f)\b\.?",
            "",
        ),
        (r"(?i)(?<=\d)\s+(?:failures?|faults?|events?)\b", ""),
        (r"(?i)\b(?:operating|operational|running|calendar|of\s+operation)\b", ""),
        (r"(?i)\b(?:device|component|part|unit)[- ](?=hours|hrs|years)", ""),
        (r"^['\u2019]000s?(?=\s)|^000s(?=\s)", "thousand"),
        (r"(?i)\b(h|hrs?|mins?|secs?|yrs?|mio)\.", r"\1"),
        (r"(?i)^p\.\s?a\.?$|^annual(?:ly)?$|^yearly$", "/y"),
        (r"(?i)^hourly$", "/h"),
        (r"(?i)\bmio\b", "million"),
        (r"(?i)\b(?:one\s+)?hundred\s+thousand\b", "1e5"),
        (r"(?i)\b(?:one\s+)?hundred\b", "100"),
        (r"(?i)\bten\s+thousand\b", "1e4"),
        (r"(?<![A-Za-z])M\s?(?=(?:h|hrs?|hours)\b|$)", " million "),
        (r"(?<![A-Za-z])[kK]\s?(?=(?:h|hrs?|hours)\b|$)", " thousand "),
        (rf"(?i)\b(?:one\s+)?({_MAGNITUDE})s?(?:\s+of)?\b", r"\1"),
        (r"(?i)^\s*ppm\b", "1e-6"),
        (r"(?<![\d.])10-(\d\d?)\b", r"10^-\1"),  # the superscript was lost
        (rf"(?i)\b({_TIME})-1\b", r"\1^-1"),
        (r"(?<![\w.])[eE]([-+]?\d+)\b", r"1e\1"),
        (r"^\s*[xX*\N{MULTIPLICATION SIGN}]\s*(?=\d)", ""),
        (r"^(\D.*?)\s*[xX*\N{MULTIPLICATION SIGN}]\s*(1[\d^()eE+-]*)$", r"\2 \1"),
        (r"(?<![\d.,])1[, ]000(?![\d.,]| \d)", "1000"),
        (r"(?<![\d.,])(10{1,2})[, ]000(?![\d.,]| \d)", r"\g<1>000"),
        (rf"(?i)^\s*(?={_MAGNITUDE})", "1 "),
        (r"^\s*-\s*(?=/)", ""),
    )
)
# 106 has lost its superscript, and 1.000 may be a thousand.
_MISLEADING = re.compile(r"(?<![\d.^])(?:10[3-9]|[1-9]\d{0,2}\.000)(?![\d.])")
_PIECES = re.compile(r"(?:/\s*\([^()]*\)|\^\([^()]*\)|(?<=\d),(?=\d{3}\b)|[^][(),;])+")
_MARK = re.compile(
    r"\d\d?|[-\N{EN DASH}\N{EM DASH}]|\^\(\d\d?\)|0\s*(?:-|\.\.+|to)\s*1|n/a"
    r"|pcs?|ea|each|hh?:mm(?::ss)?|"
)
# What a rate or a life may be counted in, other than time.
NOT_TIME = re.compile(r"(?i)\b(?:cycles?|km|kilomet\w+|miles?|demands?|operations|starts|revs)\b")
_STARTS_UNIT = re.compile(
    r"(?i)(?<=\bin\s)|(?<=[(\[:=])|\b(?=(?:per|FITs?|FPMH)\b)|(?<!\w)(?=[x\u00d7]\s*1[0e]|1e-|10\^)"
)
# "Issue: A", "in 10 years"
_NO_MENTION = re.compile(rf"(?i)(per )?a|[sdy]|[\d.]{{1,3}}\s*(?!{_MAGNITUDE})[a-z]+")


@dataclass(frozen=True, slots=True)
class StatedUnit:
    """A unit, a mere factor, or nothing at all."""

    text: str = ""  # in the expression language
    size: float = 1.0  # in hours to the `power`
    power: int = 0
    ignored: str = ""  # words beside it that were not understood

    def agrees(self, other: StatedUnit) -> bool:
        return self.power == other.power and math.isclose(self.size, other.size, rel_tol=1e-9)

    def together_with(self, other: StatedUnit) -> StatedUnit | None:
        """What two statements about one number say, or None if they contradict each other."""
        if not other.text or not self.text or self.agrees(other):
            return self if self.text else other
        factor, unit = sorted((self, other), key=lambda each: abs(each.power))
        if not factor.power and math.isclose(factor.size, unit.size):
            return unit  # "x10^-9" spells FIT out
        # Another factor beside a unit that has one may replace that or add to it.
        if factor.power or not re.fullmatch(
            rf"(?i)(1?\s*/|per\s)?\s*({_TIME})(\^\(?-1\)?)?", unit.text
        ):
            return None
        text = f"{factor.size:g} {unit.text.removeprefix('1')}"
        return StatedUnit(text, factor.size * unit.size, unit.power)


@lru_cache(maxsize=1024)
def read_unit(written: str) -> StatedUnit | None:
    """The unit that a text states, or None if it is not understood.

    Years, footnote marks and remarks such as "predicted" state nothing.
    """
    if len(written) > _LONGEST:
        return None
    found, ignored = StatedUnit(), []
    for piece in _PIECES.findall(_NO_UNIT.sub(" ", with_carets(narrowed(written)))):
        if (unit := _unit(piece.strip(" :.").removesuffix("^(1)"))) is None:
            ignored.append(piece.strip())
        elif (both := found.together_with(unit)) is None:
            return None
        else:
            found = both
    # Other words may be a unit that is not known here, unless they go with a unit or a year.
    explained = found.power or (re.search(_YEAR, written) and not NOT_TIME.search(written))
    if ignored and (not explained or re.search(r"[\d/]|\bper\b", " ".join(ignored))):
        return None
    return replace(found, ignored=", ".join(ignored))


def _unit(text: str) -> StatedUnit | None:
    if _MARK.fullmatch(text):
        return StatedUnit()
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text).strip()
    if not (text := " ".join(text.split())):
        return StatedUnit()
    sizes = {}
    for power in (0, -1, 1):  # a bare number fits each, and is a factor
        with suppress(InputError):
            one = text if text[0].isdigit() else f"1 {text}"
            sizes[power] = float(fixed_number(one, HOUR, expected=Dimension.of(power)))
    power, size = next(iter(sizes.items()), (0, 0.0))
    if not 0 < size < math.inf or _MISLEADING.search(text):
        return None
    if not power and not math.isclose(size, 10 ** round(math.log10(size))):
        return None
    return StatedUnit(text, size, power)


def lone_unit(text: str) -> StatedUnit | None:
    """The unit that a note or a title consists of, as "* per million hours". "8 h" is a value."""
    text = re.sub(r"^(?:[*†‡]+|\(?\d\)|(?i:notes?)\s*:)\s*", "", text)
    if re.match(r"(?i)\W*(?:\w\W*$|annual|yearly|hourly|second$)", text):
        return None
    unit = read_unit(text)
    if not unit or not unit.power or unit.ignored or re.match(r"(?!1\s*/)[\d.]", unit.text):
        return None
    return unit


def units_in(prose: str) -> Iterator[tuple[str, StatedUnit]]:
    """The units and factors that a title or a footnote mentions, each with the words before it."""
    if lone := lone_unit(prose):
        yield "values in", lone
        return
    prose, done = with_carets(prose[:2000]), 0
    prose = re.sub(r"(?i)\b(?:annual|annuali[sz]ed|yearly) (failure rates?)", r"\1 (/y)", prose)
    for start in (found.end() for found in _STARTS_UNIT.finditer(prose)):
        rest = _PIECES.match(prose, start, start + 60) if start >= done else None
        ends = [start + word.end() for word in re.finditer(r"\S+", rest[0])] if rest else []
        for end in reversed(ends):
            unit = read_unit(prose[start:end].strip())
            if unit and (unit.power or re.search(rf"(?i)\^|1e|^1 (?:{_MAGNITUDE})$", unit.text)):
                if not _NO_MENTION.fullmatch(unit.text):
                    yield re.split(r"[.;]\s", prose[done:start])[-1], unit
                    done = end
                break
