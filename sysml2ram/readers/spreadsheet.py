"""The cells of an xlsx workbook, transitional or strict."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sysml2ram.language.spelling import superscript
from sysml2ram.readers import files
from sysml2ram.readers.cells import Cell, Line, check_merged, lines_of

KIND = "Excel workbook"
_MERGE = re.compile(rb"mergeCell [^>]*ref=.([A-Z]+\d+:[A-Z]+\d+)")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def sheets(data: bytes, parts: Mapping[str, bytes], file: str) -> Iterator[tuple[str, list[Line]]]:
    """The visible sheets, by name. `parts` are the entries of the archive `data`."""
    from openpyxl import load_workbook

    _check_size(parts, file)
    if _STRICT.search(parts.get("_rels/.rels", b"") + parts.get("xl/workbook.xml", b"")):
        data = _transitional(parts)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            values = load_workbook(io.BytesIO(data), data_only=True, rich_text=True)
            formulas = load_workbook(io.BytesIO(data))
    except Exception as error:  # openpyxl lets out whatever a damaged part happens to raise
        message = f"The file is not a readable xlsx workbook ({type(error).__name__})."
        raise files.refusal(file, message, "Save it as .xlsx, .ods or CSV.") from None
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _lines(sheet, formulas[sheet.title])


def _transitional(parts: Mapping[str, bytes]) -> bytes:
    """A strict workbook with the namespaces that openpyxl knows. Its cells are written alike."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
            )
    return packed.getvalue()


def _check_size(parts: Mapping[str, bytes], file: str) -> None:
    from openpyxl.utils import range_boundaries

    merged = 0
    for reference in (found for part in parts.values() for found in _MERGE.findall(part)):
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        merged += (right - left + 1) * (bottom - top + 1)
    check_merged(merged, file)


def _lines(sheet: Any, formulas: Any) -> list[Line]:
    rows = {number for number, row in sheet.row_dimensions.items() if row.hidden}
    columns = [range(c.min, c.max + 1) for c in sheet.column_dimensions.values() if c.hidden]
    cells = {}
    # Only the cells that exist: `iter_rows` would fill in a million formatted, empty rows.
    for (row, column), stored in sheet._cells.items():
        cell = _cell(stored, formulas._cells.get((row, column)))
        if row in rows or any(column in hidden for hidden in columns):
            cell = replace(cell, doubt="is hidden")
        elif cell.text and stored.font.strike:
            cell = replace(cell, doubt="is struck out")
        cells[row, column] = cell
    merged = (
        (range(block.min_row, block.max_row + 1), range(block.min_col, block.max_col + 1))
        for block in sheet.merged_cells.ranges
    )
    return lines_of(cells, merged)


def _cell(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None and formula is not None and formula.data_type == "f" and cell.data_type == "n":
        return Cell(fault=f"Cell {cell.coordinate} has a formula whose result was not saved.")
    if isinstance(value, datetime.date):
        return Cell(f"{value:%Y-%m-%d}", fault=f"Cell {cell.coordinate} holds a date.")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return Cell(f"{value.total_seconds()!r} s", typed=False)
    if isinstance(value, int | float):
        return Cell.of_number(value, cell.number_format)
    if isinstance(value, list):  # runs of rich text: 10 with a raised 6 is not 106
        value = "".join(superscript(str(run)) if _is_raised(run) else str(run) for run in value)
    text = Cell.of_text("" if value is None else str(value))
    if re.fullmatch(r"[\d.,]+([eE][-+]?\d+)?", text.text) and not cell.is_date:
        return replace(text, label=Cell.of_number(1, cell.number_format).label)
    return text


def _is_raised(run: Any) -> bool:
    return not isinstance(run, str) and run.font.vertAlign == "superscript"
