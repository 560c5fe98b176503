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
    r"|system (?:mtbf|mttf|failure rate|fit|λ).*|summe|gesamt|Σ|∑|overall|average"
    r"|(?:(?:grand )?total|sum|Σ)\s*(?:[(\[:,-].*|(?:of|for) .*"
    r"|(?:system|failures?|rates?|fits?|fpmh|mtbf|mttf|λ|lambda|\W|\(.*\))+))\W*"
)
_MAYBE_TOTAL = re.compile(
    r"(?i)(?:total|sum|all|overall|complete|whole|entire)\b.*"
    r"|system(?: level|\s*[(\[].*)?|combined|"
)
# What is worked out from a total, in the rows under it.
_RESULT = re.compile(
    r"(?i)(?:\w+ )?(?:mtbf|mttf|failure rate|λ|reliability)\s*(?:[(\[=:].*|in .*)?"
)
_AMOUNT = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?)\s*(\D*)")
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
    summed = [column for column in columns if column.position in numeric]
    others = [c.position for c in columns if c.key == "parent"]
    known = {*names, *(line[at].text.casefold() for line in lines for at in others)} - {""}
    valued = [line for line in lines if any(_NUMBER.match(line[at].text) for at in numeric)]
    with_values = {line.number for line in valued}
    last_value = max(with_values, default=0)
    numbered = any(_NUMBERED.match(line[first].text) for line in valued or lines[:1])
    data: list[Line] = []
    notes: list[Line] = []
    total = None
    for previous, line in zip([*lines[:1], *lines], lines, strict=False):
        at, name, start = Location(file, line.number), line[first].text, line.texts[0]
        has_value = line.number in with_values
        # Prose that follows a gap or a note, and that no data follows.
        follows = previous.number < line.number - 1 or previous in notes[-1:]
        apart = follows and bool(data) and line.number >= last_value
        if name.casefold() in known or name.casefold().removeprefix("each ") in known:
            data.append(line)
        elif (
            _TOTAL.fullmatch(name or start)
            or (previous is total and _RESULT.fullmatch(name))
            or (_MAYBE_TOTAL.fullmatch(name) and any(_is_sum(line, data, c) for c in summed))
        ):
            total = line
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


def _is_sum(line: Line, above: Sequence[Line], column: Column) -> bool:
    """Whether a cell is the sum of two or more cells that end just above it.

    For mean times, it may also be that of their rates.
    """
    numbers = []
    for each in (line, *reversed(above)):
        text = re.sub(r"(?<=\d)[, '](?=\d{3}\b)(?<!^0,)", "", each[column.position].text)
        if amount := _AMOUNT.fullmatch(text.replace(",", ".")):
            numbers.append(float(amount[1]))
        elif each is line:
            return False
    own, *terms = numbers
    sums = list(accumulate(terms))[1:]
    if column.key in ("mean", "mtbf") and all(0 < term < math.inf for term in terms):
        sums += [1 / rate for rate in accumulate(1 / term for term in terms)][1:]
    # A total may be printed with three digits, but an unnamed row has nothing else to show for it.
    named = bool(re.search(r"[^\W\d]", line.texts[0]))
    return any(math.isclose(own, each, rel_tol=5e-3 if named else 1e-6) for each in sums)
