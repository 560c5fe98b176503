"""The cells of an xlsx workbook as the text that a person reads in them."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from sysml2ram.readers import files
from sysml2ram.readers.decoding import composed

MAX_UNPACKED_WORKBOOK = 2**27
_MOST_MERGED = 100_000  # cells; the reader makes an object for each
_MERGE = re.compile(rb"mergeCell [^>]*ref=.([A-Z]+\d+:[A-Z]+\d+)")

# The row's number, and its cells. A cell with no usable value is an exception that says why.
Cells = tuple[int, list[str | ValueError]]


class Typed(str):
    """A cell that holds text, so that a number in it follows its writer's conventions."""

    __slots__ = ()


def sheets(data: bytes, file: str) -> Iterator[tuple[str, list[Cells]]]:
    """The visible sheets, by name."""
    from openpyxl import load_workbook

    _check_size(data, file)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            values, formulas = (load_workbook(io.BytesIO(data), data_only=d) for d in (True, False))
    except Exception as error:  # openpyxl lets out whatever a damaged part happens to raise
        message = f"The file is not a readable xlsx workbook ({type(error).__name__})."
        raise files.refusal(file, message, "Save it as .xlsx or as CSV.") from None
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _rows(sheet, formulas[sheet.title])


def _check_size(data: bytes, file: str) -> None:
    from openpyxl.utils import range_boundaries

    parts = files.unpack(data, file, lambda _: True, MAX_UNPACKED_WORKBOOK)
    merged = 0
    for reference in (found for part in parts.values() for found in _MERGE.findall(part)):
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        merged += (right - left + 1) * (bottom - top + 1)
    if merged > _MOST_MERGED:
        raise files.refusal(file, f"Over {_MOST_MERGED:,} cells are merged.", "Unmerge them.")


def _rows(sheet: Any, formulas: Any) -> list[Cells]:
    # Only the cells that exist: `iter_rows` would fill in a million formatted, empty rows.
    texts = {at: _text(cell, formulas._cells.get(at)) for at, cell in sheet._cells.items()}
    for block in sheet.merged_cells.ranges:  # one unit or source may stand for several rows
        for row in range(block.min_row + 1, block.max_row + 1):
            texts[row, block.min_col] = texts.get((block.min_row, block.min_col), "")
    rows: dict[int, list[str | ValueError]] = {}
    for (row, column), text in sorted(texts.items(), key=lambda item: item[0]):
        if text:
            cells = rows.setdefault(row, [])
            cells += [*[""] * (column - 1 - len(cells)), text]
    return list(rows.items())


def _text(cell: Any, formula: Any) -> str | ValueError:
    value = cell.value
    if value is None and formula is not None and formula.data_type == "f" and cell.data_type == "n":
        return ValueError(f"Cell {cell.coordinate} has a formula whose result was not saved.")
    if isinstance(value, datetime.date):
        return ValueError(f"Cell {cell.coordinate} holds a date.")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:.15g}%"
    if isinstance(value, int | float) and re.search(r'"\s*%"|\\%', cell.number_format):
        return f"{value!r}%"
    if isinstance(value, str):
        return Typed(composed(value))
    return "" if value is None else str(value)
