"""Numbers as people type them, and slips that would otherwise parse as something else."""

from __future__ import annotations

import re
import unicodedata

from sysml2ram.errors import InputError, Problem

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
    if not _QUOTED.search(text):
        text = text.translate(_STRAIGHT_QUOTES)
    pieces = _QUOTED.split(_decimal_points(text))
    pieces[::2] = [_plain(piece, text) for piece in pieces[::2]]
    return "".join(pieces)


def _plain(piece: str, whole: str) -> str:
    piece = re.sub(f"[{_RAISED}]+", lambda m: f"^({m[0].translate(_LOWERED)})", piece)
    piece = re.sub(r"(?<=\d)\s+1\s*/", " /", piece.translate(_SIGNS))  # 1e-4 1/h
    if any(slip.search(piece) for slip in _SLIPS):
        raise InputError(
            Problem(
                f"'{whole}' looks like a mistyped number.",
                "Write numbers as in 1000 and 1.0E-5, and a subtraction with spaces: 10 - 6.",
            )
        )
    return piece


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
    if "." in number or number.count(",") > 1 or re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        raise InputError(
            Problem(
                f"'{number}' is ambiguous: its comma may mark decimals or thousands.",
                "Write it with a decimal point and no thousands separator.",
            )
        )
    return number.replace(",", ".")
