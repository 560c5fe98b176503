"""How a table writes its numbers: separators, clock times and footnote marks."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sysml2ram.errors import Diagnostics, InputError, Location, Problem
from sysml2ram.language.spelling import normalise
from sysml2ram.language.units import UNITS
from sysml2ram.readers.cells import Cell
from sysml2ram.readers.decoding import narrowed

FOOTNOTE_MARK = re.compile(r"\s*(?:[*†‡]+|[¹²³⁴⁵⁶⁷⁸⁹]\)?|\[\w\]|(?<=\s)\(\w\)|(?<=\s)[1-9a-z]\))$")
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?![\d.,]|[eE][-+]?\d|\s*[xX*\u00d7]\s*10)")
_DECIMAL_POINT = re.compile(r"\d*\.\d+(?![\d.,])|[1-9]\d{0,2}(,\d{3}){2}|[\d,]+,\d{3}\.\d")
_DECIMAL_COMMA = re.compile(r"\d+,\d+(?![\d.,])|[1-9]\d{0,2}(\.\d{3}){2}|[\d.]+\.\d{3},\d")
_SPACED = re.compile(r"[1-9]\d{0,2}(?: \d{3})+(?!\d)")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s*h)?")
_BETWEEN_SPANS = re.compile(r"(?<=[a-z])(?:,| and) (?=\d+ ?[a-z]+\b)")  # 2 hours and 30 minutes
_PLAIN = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?")
_END = r"\.?\d(?:[\d.,']| (?=\d{3}))*(?:e[-+]?\d+)?(?: ?[x*\u00d7] ?10\^-?\d+)?"
_UNIT = rf"(?: ?(?:million|thousand))?(?: ?(?:1?/|per )? ?(?:{'|'.join(UNITS)})\.?)?"
_RANGE = re.compile(
    rf"(?i)(?P<first>{_END}{_UNIT}) ?(?:[-\u2010-\u2015\u2212~\u2026]|to|\.{{2,3}}) ?{_END}{_UNIT}"
)


def check_not_range(cell: Cell, timed: bool) -> None:
    """Refuses `600-400`, which would else be a subtraction. `timed` is for a time or a rate."""
    found = _RANGE.fullmatch(FOOTNOTE_MARK.sub("", narrowed(cell.text))) if cell.typed else None
    if not found or (not timed and found["first"] in ("1", "1.0", "100%")):  # a complement
        return
    if re.fullmatch(r"[\d.]+-[\d.eE-]+", found[0]):
        normalise(found[0])  # which knows 10-6 for a lost exponent
    raise InputError(
        Problem(
            f"'{cell.text}' looks like a range, and one value belongs here.",
            "Give one number. If a subtraction is meant, put brackets round it.",
        )
    )


class Notation:
    """Respells a table's numbers for the expression language.

    Whether 1,200 or 8.760 has decimals is told by the table's other numbers, and never in silence.
    """

    def __init__(self, cells: Iterable[Cell], delimiter: str, diagnostics: Diagnostics) -> None:
        """`delimiter` is empty for a workbook."""
        texts = [cell.text for cell in cells if cell.typed and not _ONE_GROUP.match(cell.text)]
        self._points = any(map(_DECIMAL_POINT.match, texts))
        self._commas = any(map(_DECIMAL_COMMA.match, texts))
        self._grouping_points = any(re.match(r"\d{1,3}\.\d{3}[.,]\d", text) for text in texts)
        self._delimiter, self._diagnostics = delimiter, diagnostics

    def plain(self, cell: Cell, at: Location) -> str:
        if cell.fault:
            raise InputError(Problem(cell.fault, "Enter the number, and save the file again."))
        if not cell.typed:
            return cell.text
        text = self._unmarked(cell.text, at)
        if narrowed(text)[0].isdigit():
            text = _BETWEEN_SPANS.sub(" ", narrowed(text))
            text = re.sub(r"(?i)\b(h|hrs?|mins?|secs?|yrs?)\.(?!\d)", r"\1", text)
            text = re.sub(r"^([\d.,]+) (?=E[-+]\d+\b)", r"\1", text)  # 2.0 E-06
        if spaced := _SPACED.match(text):
            return spaced[0].replace(" ", "") + text[spaced.end() :]
        if clock := _CLOCK.fullmatch(text):
            spans = f"{clock[1]} h {clock[2]} min" + (f" {clock[3]} s" if clock[3] else "")
            if not (clock[3] or text.endswith("h")):
                self._diagnostics.warn(at, f"'{text}' is read as {spans}.", "Write it with units.")
            return spans
        if group := _ONE_GROUP.match(text):
            return self._with_comma(text, at) if group[1] == "," else self._with_point(text, at)
        return text

    def _unmarked(self, text: str, at: Location) -> str:
        bare = FOOTNOTE_MARK.sub("", text)
        if bare == text or not re.match(r"\.?\d", bare):
            return text
        if text[len(bare)] in "¹²³⁴⁵⁶⁷⁸⁹":
            if not _PLAIN.fullmatch(bare) or bare == "10":
                return text  # an exponent
            message = f"'{text}' is read as {bare} with a footnote mark."
            self._diagnostics.warn(at, message, "Write a power with ^.")
        return bare if re.fullmatch(r"[^(]*[\w%¹]", bare) else text

    def _with_comma(self, text: str, at: Location) -> str:
        if self._points == self._commas:
            raise InputError(
                Problem(
                    f"'{text}' is ambiguous: its comma may mark decimals or thousands.",
                    "Write it with no thousands separator, or with more or fewer decimals.",
                )
            )
        plain, marks = text.replace(",", "" if self._points else ".", 1), "decimals"
        if self._points:
            marks = "thousands"
        message = f"'{text}' is read as {plain}: by the other numbers, commas mark {marks} here."
        self._diagnostics.warn(at, message)
        return plain

    def _with_point(self, text: str, at: Location) -> str:
        if self._grouping_points and not self._points:
            plain = text.replace(".", "", 1)
            message = (
                f"'{text}' is read as {plain}: by the other numbers, points mark thousands here."
            )
            self._diagnostics.warn(at, message)
            return plain
        if not self._delimiter:
            message = f"'{text}' is stored as text, and its point may mark thousands."
            raise InputError(Problem(message, "Enter the number, and save the file again."))
        grouped_elsewhere = self._commas and (self._delimiter != "," or not self._points)
        if grouped_elsewhere or (self._delimiter == ";" and not self._points):
            raise InputError(
                Problem(
                    f"'{text}' is ambiguous: in this table its point may mark thousands.",
                    "Write it with no thousands separator, or with more or fewer decimals.",
                )
            )
        return text
