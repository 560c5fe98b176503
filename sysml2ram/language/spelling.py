"""Numbers as people type them, and slips that would otherwise parse as something else."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from itertools import pairwise

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.units import UNITS

_SIGNS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{LESS-THAN OR EQUAL TO}": "<=",
        "\N{GREATER-THAN OR EQUAL TO}": ">=",
        "\N{NOT EQUAL TO}": "!=",
    }
)
_STRAIGHT_QUOTES = str.maketrans(
    "\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}"
    "\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}",
    "''\"\"",
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_RAISED, "0123456789-+")
_QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")
_PIECE = re.compile(
    r"""'[^']*'|"[^"]*"|(?P<call>(?!(?i:and|or|not|per)\b)[^\W\d]\w*\s*\()|[^\W\d]\w*"""
    r"|(?P<open>\()|(?P<close>\))|(?P<number>[0-9.]+(?:,[0-9.]+)*(?:[eE][+-]?[0-9]+)?)"
)
_DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_TIME = "|".join(sorted((name for name, unit in UNITS.items() if unit.power == 1), key=len)[::-1])
_SPAN = re.compile(rf"(?i)({_DIGITS})\s*({_TIME})(?![^\W\d])")
_SPANS = re.compile(rf"(?i)(?<![\w.^])(?<!\de[+-])(?:{_DIGITS}\s*(?:{_TIME})(?![^\W\d])\s*){{2,8}}")
_POWER_OF_TEN = re.compile(
    rf"(?P<before>[/^]\s*-?|\bper\s+|\*\*\s*-?)?(?<![\w.])(?<!\d[eE][+-])(?P<digits>{_DIGITS})\s*"
    r"(?P<times>[xX\N{MULTIPLICATION SIGN}])\s*10\s*(?:\^|\*\*)\s*"
    r"(?:\((?P<closed>[+-]?\d+)\)|(?P<open>[+-]?\d+))(?![\d.]|[eE][+-]?\d|\s*(?:\^|\*\*))"
)
MAGNITUDES = {"thousand": 3, "million": 6, "billion": 9}
_MAGNITUDE = "|".join(MAGNITUDES)
# One plain space may part two numbers, so it takes two of them to mark groups.
_SPACED = re.compile(
    r"(?<![\w.,'])[1-9]\d{0,2}(?:(?:['\u2019\u00a0\u2009\u202f]\d{3})+|(?: \d{3}){2,})(?![\d'])"
)
_MIXED_FRACTION = re.compile(
    r"(?<![\w.^])(?<!\d[eE][+-])(\d+)(?: +(1/[2348]|2/3|3/4|[357]/8)| ?([¼½¾]))"
    r"(?![\d.^]|[eE][+-]?\d)"
)
_SLIPS = (
    # 1-0E-05 for 1.0E-05; 1.0-05 with the E lost; 0,001 split over two arguments.
    re.compile(r"(?<=[-+])\s*0+\.?[eE][+-]?\d+"),
    re.compile(r"(?<![\w.])(?<!\d[eE][+-])(?<!\d\.[eE][+-])0\d+"),
    # 10-6 and 2.5-6, which lost a superscript or an E.
    re.compile(r"(?<![\w.])(?:10|\d\.\d+)-\d{1,2}(?![\d.%*]|[eE][+-]?\d)"),
)


def normalise(text: str) -> str:
    """The text with plain signs and decimal points."""
    text = unicodedata.normalize("NFC", text)
    if not _QUOTED.search(joined := _SPACED.sub(lambda m: re.sub(r"\D", "", m[0]), text)):
        text = joined
    if not _QUOTED.search(text):
        text = text.translate(_STRAIGHT_QUOTES)
    pieces = _QUOTED.split(_decimal_points(text))
    pieces[::2] = [_plain(piece, text) for piece in pieces[::2]]
    return "".join(pieces)


def _plain(piece: str, whole: str) -> str:
    piece = _POWER_OF_TEN.sub(_with_exponent, with_carets(piece))
    piece = _MIXED_FRACTION.sub(_as_decimal, piece)
    piece = _SPANS.sub(_summed, _with_magnitudes(piece))
    piece = re.sub(r"(?<=\d)\s*[xX]\s*(?=10-\d)", "*", piece)  # to be found as a slip
    piece = re.sub(r"(?<=\d)\s+1\s*/", " /", piece.translate(_SIGNS))  # 1e-4 1/h
    if any(slip.search(piece) for slip in _SLIPS):
        raise InputError(
            Problem(
                f"'{whole}' looks like a mistyped number.",
                "Write numbers as in 1000 and 1.0E-5, and a subtraction with spaces: 10 - 6.",
            )
        )
    return piece


def with_carets(text: str) -> str:
    """The text with each superscript written as a power, and with plain minus signs."""
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", text)
    return re.sub(f"[{_RAISED}]+", lambda m: f"^({m[0].translate(_LOWERED)})", text)


def superscript(text: str) -> str:
    """Text that is set as a superscript, in the characters that say so."""
    return with_carets(text).translate(str.maketrans("0123456789-+", _RAISED))


def _with_exponent(found: re.Match[str]) -> str:
    """2x10^-6 as 2e-6."""
    if not found["before"]:
        return f"{found['digits']}e{found['closed'] or found['open']}"
    if found["times"] in "xX":
        raise InputError(
            Problem(
                f"'{found[0]}' is ambiguous: its x may end the divisor or the exponent.",
                "Write the number as in 2e6, or put brackets round it.",
            )
        )
    return found[0]


def _as_decimal(found: re.Match[str]) -> str:
    """1 1/2 as 1.5."""
    part = Fraction(found[2]) if found[2] else unicodedata.numeric(found[3])
    return repr(float(found[1]) + float(part))


def _with_magnitudes(piece: str) -> str:
    """'1.2 million h' as '1.2e6 h', and 'per million hours' as 'per 1e6 hours'."""
    piece = re.sub(rf"(?i)(/|\bper\s)\s*(?=(?:{_MAGNITUDE})\s+(?:{_TIME})\b)", r"\g<1>1 ", piece)
    return re.sub(
        rf"(?i)(?<![\w.^])(?<!\de[+-])({_DIGITS})\s*({_MAGNITUDE})\b",
        lambda found: f"{found[1]}e{MAGNITUDES[found[2].lower()]}",
        piece,
    )


def _summed(found: re.Match[str]) -> str:
    """'2 h 30 min' as a sum. Units that do not fall are left for the parser to refuse."""
    spans = _SPAN.findall(found[0])
    if any(
        UNITS[a.casefold()].factor <= UNITS[b.casefold()].factor
        for (_, a), (_, b) in pairwise(spans)
    ):
        return found[0]
    terms = (re.sub(r"^0+(?=\d)", "", digits) + f" {unit}" for digits, unit in spans)
    return f"({' + '.join(terms)}) "


def _decimal_points(text: str) -> str:
    """The text with decimal points.

    Commas separate a function's arguments; anywhere else they are decimal commas.
    """
    in_call: list[bool] = []

    def respell(piece: re.Match[str]) -> str:
        if piece["call"] or piece["open"]:
            in_call.append(bool(piece["call"]))
        elif piece["close"] and in_call:
            in_call.pop()
        elif piece["number"] and "," in piece[0] and not (in_call and in_call[-1]):
            return _decimal_point(piece[0])
        elif piece["number"] and re.fullmatch(r"[1-9]\d{0,2}(\.\d{3}){2,}", piece[0]):
            return piece[0].replace(".", "")
        elif piece["number"] and "," in piece[0] and ", " in text:
            raise InputError(
                Problem(
                    f"'{piece[0]}' is ambiguous: it may be one number or two arguments.",
                    "Inside a call, write decimals with a point, and a space after each comma.",
                )
            )
        return piece[0]

    return _PIECE.sub(respell, text)


def _decimal_point(number: str) -> str:
    if re.fullmatch(r"[1-9]\d{0,2}((,\d{3}){2,}|(,\d{3})+\.\d+)", number):
        return number.replace(",", "")
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", number):
        return number.replace(".", "").replace(",", ".")
    if "." in number or number.count(",") > 1 or re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        raise InputError(
            Problem(
                f"'{number}' is ambiguous: its comma may mark decimals or thousands.",
                "Write it with a decimal point and no thousands separator.",
            )
        )
    return number.replace(",", ".")
