"""Tells a table's data from its totals and footnotes."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from itertools import accumulate

from sysml2ram.errors import Diagnostics, Location
from sysml2ram.readers.cells import Line
from sysml2ram.readers.headers import Column, Layout

_TOTAL = re.compile(
    r"(?i)\W*(?:sub[- ]?total\b.*|.*\b(?:sub-?)?totals?|sum"
    r"|system (?:mtbf|mttf|failure rate|fit|λ).*|summe|gesamt|Σ|∑|overall"
    r"|(?:(?:grand )?total|sum|Σ)\s*(?:[(\[:,-].*|(?:of|for) .*"
    r"|(?:system|failures?|rates?|fits?|fpmh|mtbf|mttf|λ|lambda|\W|\(.*\))+))\W*"
)
_MAYBE_TOTAL = re.compile(r"(?i)(?:total|sum|system|all|overall)\b.*|")
_NOTE = re.compile(
    r"(?i)[*†‡]|#\s|//|```|(?:foot)?notes?\b(?:\s*\d*\s*[:.)-]|$)|n\.b\.|nb:|(?:sources?|remarks?|legend"
    r"|references?|comments?|key|date|revision|units?)\s*:(?!:)|(?:prepared|checked|approved) by\b"
)
_NUMBERED = re.compile(r"[(\[]?(?:\d\d?|[a-z])[)\]]\s|\d\d?\.?\s|[¹²³⁴⁵⁶⁷⁸⁹]")
_NUMBER = re.compile(r"[-+]?\.?\d")


def data_and_notes(
    lines: Sequence[Line],
    columns: Sequence[Column],
    layout: Layout,
    names: Collection[str],
    file: str,
    diagnostics: Diagnostics,
) -> tuple[list[Line], list[Line]]:
    """The lines of data, and those of prose. Totals are left out, with a warning.

    A row is data whatever it looks like if its name is one of `names`, or another row refers to it.
    """
    first = next(column.position for column in columns if column.key == layout.first)
    numeric = [c.position for c in columns if c.header and c.key in layout.numeric]
    others = [c.position for c in columns if c.key == "parent"]
    known = {*names, *(line[at].text.casefold() for line in lines for at in others)} - {""}
    valued = [line for line in lines if any(_NUMBER.match(line[at].text) for at in numeric)]
    with_values = {line.number for line in valued}
    last_value = max(with_values, default=0)
    numbered = any(_NUMBERED.match(line[first].text) for line in valued or lines[:1])
    data: list[Line] = []
    notes: list[Line] = []
    for previous, line in zip([*lines[:1], *lines], lines, strict=False):
        at, name, start = Location(file, line.number), line[first].text, line.texts[0]
        has_value = line.number in with_values
        # Prose that follows a gap or a note, and that no data follows.
        follows = previous.number < line.number - 1 or previous in notes[-1:]
        apart = follows and bool(data) and line.number >= last_value
        if name.casefold() in known or name.casefold().removeprefix("each ") in known:
            data.append(line)
        elif _TOTAL.fullmatch(name or start) or (
            _MAYBE_TOTAL.fullmatch(name) and any(_is_sum(line, data, n) for n in numeric)
        ):
            diagnostics.warn(at, f"The row '{name or start}' is taken for a total, and left out.")
        elif (_NOTE.match(start) and (start == name or not name)) or (
            not has_value and _is_prose(line, numbered, apart)
        ):
            notes.append(line)
            if has_value or layout.fewest == 1:
                diagnostics.warn(at, f"The row '{start}' is taken for a note, and left out.")
        else:
            data.append(line)
    return data, notes


def _is_prose(line: Line, numbered: bool, apart: bool) -> bool:
    text = line.texts[0]
    if "->" in text or "\N{RIGHTWARDS ARROW}" in text:
        return False
    # "3 axis gyro" starts with a number too.
    if (
        (mark := _NUMBERED.match(text))
        and not numbered
        and (apart or not mark[0].strip(". ").isdecimal())
    ):
        return len(text.split()) > 2
    words = len(" ".join(line.texts).split())
    return apart and len(text.split()) > 1 and (words > 5 or bool(re.search(r":\s|\.$", text)))


def _is_sum(line: Line, above: Sequence[Line], position: int) -> bool:
    """Whether a cell is the sum of two or more cells that end just above it."""
    numbers = []
    for each in (line, *reversed(above)):
        text = each[position].text.replace(",", ".")
        if re.fullmatch(r"\d+\.?\d*([eE][-+]?\d+)?", text):
            numbers.append(float(text))
        elif each is line:
            return False
    sums = list(accumulate(numbers[1:]))[1:]
    return any(math.isclose(numbers[0], each, rel_tol=1e-6) for each in sums)
