"""The one reader of tables (CSV, xlsx, ods), as people and spreadsheets save them.

It finds the header, leaves out totals and footnotes, and gives each number its unit. What the rows
mean is the caller's business.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.units import HOUR
from sysml2ram.readers import files, opendocument, spreadsheet
from sysml2ram.readers.cell_units import CellUnits
from sysml2ram.readers.cells import Line
from sysml2ram.readers.decoding import decode
from sysml2ram.readers.delimited import DELIMITERS, records
from sysml2ram.readers.headers import UNIT, Column, Header, Layout, find_header, is_unit_row
from sysml2ram.readers.margins import data_and_notes
from sysml2ram.readers.markup import looks_like_xml
from sysml2ram.readers.notation import FOOTNOTE_MARK, Notation, check_not_range
from sysml2ram.readers.stated_units import read_unit

__all__ = ["Column", "Layout", "Row", "Table", "read_tables"]

MAX_TABLE_SIZE = 2**26
MAX_UNPACKED_WORKBOOK = 2**27
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DECIMALS = re.compile(r"\d+(?:[eE][-+]?\d+)?\s*(?:%|/?\s*[A-Za-z]+)?")
_OF_NUMBERS = re.compile(
    r"(?i)(?<![a-z])(?:qty|quantity|quantities|count|number|no|nr|pcs|pieces|amount|spares|anzahl"
    r"|menge|cost|price|mass|weight|year|page|rev|revision|id|severity|temp|temperature)"
    r"(?![a-z])|^[#n]$"
)
_OF_REPAIR = re.compile("(?i)mttr|repair|restor|\N{GREEK SMALL LETTER MU}|^mu\\b")
_SAME = 1e-6
_ROUNDING = 0.01  # by which a rate and the MTBF that is printed beside it may differ


@dataclass(frozen=True, slots=True)
class Row:
    location: Location
    cells: Mapping[Column, str]  # those that are filled in; each column has its cell's unit


@dataclass(frozen=True, slots=True)
class Table:
    location: Location  # of the header
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    kind: str  # of file, as it was read whatever its suffix


@dataclass(frozen=True, slots=True)
class _Sheet:
    place: str
    lines: Sequence[Line]
    header: Header
    kind: str = "CSV file"
    delimiter: str = ""


def read_tables(
    file: str, layout: Layout, diagnostics: Diagnostics, names: Iterable[str] = ()
) -> list[Table]:
    """The file's tables: one for CSV, and one for each sheet of a workbook that has the header.

    `names` are what rows may be called. They tell the code page, and the column of names.
    """
    data, known = files.read_bytes(file, MAX_TABLE_SIZE), {name.casefold() for name in names}
    workbook = _workbook(data, file)
    if workbook is None:
        found = _csv_sheet(decode(data, names=known).text, file, layout, known)
    else:
        kind, sheets = workbook
        found = [
            _Sheet(f"{file} [{name}]" if len(sheets) > 1 else file, lines, header, kind)
            for name, lines in sheets
            if (header := find_header(lines, layout, known))
        ]
    if not found:
        raise files.refusal(
            file,
            f"The table has no header row with the column '{layout.first}'"
            + (" and another." if layout.fewest > 1 else "."),
            f"Its columns can be {listing(layout.keys.values())}.",
        )
    if any(sheet.header.exact for sheet in found):  # a list of parts beside it is not meant
        for sheet in (each for each in found if not each.header.exact):
            message = f"The sheet is left out, since only others have a column '{layout.first}'."
            diagnostics.warn(Location(sheet.place), message)
        found = [sheet for sheet in found if sheet.header.exact]
    met = Diagnostics()
    tables = [_table(sheet, layout, known, met) for sheet in found]
    diagnostics.errors += met.errors
    diagnostics.warnings += _once_each(met.warnings)
    return tables


def _once_each(warnings: Iterable[Problem]) -> Iterator[Problem]:
    """The first warning of each kind in each sheet, with the lines of the others."""
    kinds: dict[tuple[str, str], list[Problem]] = {}
    for each in warnings:
        kind = re.sub(r"^'[^']*'|(?<=read as )[^:]*|(?<=row )'[^']*'", "", each.message)
        kinds.setdefault((each.location.file, kind), []).append(each)
    for first, *others in kinds.values():
        if len(others) < 3:
            yield from (first, *others)
        else:
            lines = listing(str(each.location.line) for each in others).replace("'", "")
            yield replace(first, message=f"{first.message} Likewise in lines {lines}.")


def _workbook(data: bytes, file: str) -> tuple[str, list[tuple[str, list[Line]]]] | None:
    """The kind of workbook and its visible sheets by name, or None for plain text."""
    remedy = "Save it as plain .xlsx, .ods or CSV."
    if data.startswith(_OLD_EXCEL):
        raise files.refusal(file, "The file is an old or an encrypted Excel workbook.", remedy)
    if files.is_archive(data):
        parts = files.unpack(data, file, lambda _: True, MAX_UNPACKED_WORKBOOK)
        if "content.xml" in parts:
            xml = (parts[name] for name in ("styles.xml", "content.xml") if name in parts)
            return opendocument.KIND, list(opendocument.sheets(xml, file))
        if "xl/workbook.bin" in parts:
            raise files.refusal(file, "The file is a binary Excel workbook (.xlsb).", remedy)
        return spreadsheet.KIND, list(spreadsheet.sheets(data, parts, file))
    if looks_like_xml(data) and b"opendocument.spreadsheet" in data:
        return opendocument.KIND, list(opendocument.sheets([data], file))
    if looks_like_xml(data) and re.search(rb"(?i)<\?xml|<html|<table", data[:4096]):
        raise files.refusal(file, "The file is XML or HTML, not a table that can be read.", remedy)
    return None


def _csv_sheet(text: str, file: str, layout: Layout, names: Collection[str]) -> list[_Sheet]:
    """The text as a sheet, by the delimiter that gives the best header, if any gives one."""
    found: list[_Sheet] = []
    for delimiter in DELIMITERS:
        if delimiter == "," or delimiter in text:
            try:
                lines = records(text, delimiter, file)
            except InputError:
                if found:
                    break
                raise
            if header := find_header(lines, layout, names):
                found.append(_Sheet(file, lines, header, delimiter=delimiter))
                if header.exact and header.has_values:
                    break
    return sorted(found, key=lambda s: (not s.header.has_values, not s.header.exact))[:1]


def _table(
    sheet: _Sheet, layout: Layout, names: Collection[str], diagnostics: Diagnostics
) -> Table:
    index, columns = sheet.header.index, sheet.header.columns
    header = sheet.lines[index]
    at = Location(sheet.place, header.number)
    above = [line for line in sheet.lines[:index] if line.texts]
    body = [line for line in sheet.lines[index + 1 :] if line.texts and line.texts != header.texts]
    unit_rows = []
    while above and is_unit_row(above[-1], columns, layout, below=False):
        unit_rows.append(above.pop())
    while body and is_unit_row(body[0], columns, layout, below=True):
        unit_rows.append(body.pop(0))
    data, notes = data_and_notes(body, columns, layout, names, sheet.place, diagnostics)
    columns = _with_unit_columns(columns, unit_rows, data, layout)
    numeric = [column for column in columns if column.header and column.key in layout.numeric]
    headings = [line for line in data if len(line.texts) == 1 and layout.fewest > 1]
    prose = [*above, *headings, *notes]
    units = CellUnits(columns, unit_rows, prose, data, layout, at, diagnostics)
    numbers = (line[column.position] for line in data for column in numeric if column.key)
    notation = Notation(numbers, sheet.delimiter, diagnostics)
    rows = []
    for line in data:
        location = Location(sheet.place, line.number)
        if sheet.delimiter == ",":
            _check_commas(line, columns, layout, location, diagnostics)
        with diagnostics.collecting(location):
            cells = {}
            for column in _filled(line, columns, layout, location, diagnostics):
                text = line[column.position].text
                if column.key and column in numeric:
                    check_not_range(line[column.position], column.key in layout.powers)
                    column, text = units.measured(
                        column, line, notation.plain(line[column.position], location)
                    )
                elif column.key == layout.first and text.casefold() not in names:
                    text = _unmarked(text, names)
                cells[column] = text
            rows.append(Row(location, _without_repeats(cells, layout, location, diagnostics)))
    return Table(at, columns, tuple(rows), sheet.kind)


def _filled(
    line: Line, columns: Sequence[Column], layout: Layout, at: Location, diagnostics: Diagnostics
) -> list[Column]:
    """The columns that a line fills in, but for those of units."""
    headed = {column.position for column in columns if column.header}
    if any(c.text and not c.covered and n not in headed for n, c in enumerate(line.cells)):
        remedy = "Put quotes round a value that has a comma in it, or name the column."
        raise InputError(Problem("The row has a cell under no header.", remedy))
    if any(c.key == layout.first and line[c.position].text == c.header for c in columns) and any(
        layout.column(0, text).key in layout.powers for text in line.texts
    ):
        remedy = "Give each table a sheet of its own, or put all rows under one header."
        raise InputError(Problem("Another header starts here.", remedy))
    filled = [c for c in columns if line[c.position].filled and c.key != UNIT]
    for column in filled:
        if column.key and (doubt := line[column.position].doubt):
            message = f"A cell of this row {doubt}, and is read all the same."
            diagnostics.warn(at, message, "Correct or delete it if it is not meant.")
    return filled


def _unmarked(name: str, names: Collection[str]) -> str:
    """A name without its footnote mark."""
    bare = FOOTNOTE_MARK.sub("", name)
    is_known = bare.casefold().removeprefix("each ") in names
    return bare if is_known and not (name.endswith((")", "]")) and ">" in name) else name


def _with_unit_columns(
    columns: Sequence[Column], unit_rows: Sequence[Line], data: Sequence[Line], layout: Layout
) -> tuple[Column, ...]:
    """The columns, with those marked that give units under another header than "Unit"."""

    def gives_units(left: Column, column: Column) -> bool:
        if any(re.fullmatch(r"(?i)units?", line[column.position].text) for line in unit_rows):
            return column.key != layout.first
        texts = {line[column.position].text for line in data if line[column.position].filled}
        if column.key or not texts or not column.header:
            return False
        if layout.measured_by(column.header):
            return True
        # A header in any words will do for units that stand beside the values.
        wordy = all(re.match(r"1?/|[^\W\d]{2}|[hdy]$", text) for text in texts)
        found = (read_unit(text) for text in texts) if wordy else [None]
        return left.key in layout.powers and all(unit and unit.power for unit in found)

    return columns[0], *(
        replace(column, key=UNIT) if gives_units(left, column) else column
        for left, column in pairwise(columns)
    )


def _without_repeats(
    cells: dict[Column, str], layout: Layout, at: Location, diagnostics: Diagnostics
) -> dict[Column, str]:
    """The cells, with just one of a rate and an MTBF that say the same.

    Where they differ, a synonym gives way with a warning. Other conflicts are left to the caller.
    """
    rivals = [column for column in cells if column.key in layout.alternatives]
    if len(rivals) < 2:
        return cells
    kept, *others = sorted(rivals, key=lambda c: (c.synonym, c.position))
    for other in others:
        of_repair = [bool(_OF_REPAIR.search(column.header)) for column in (kept, other)]
        rates = [_as_rate(column, cells[column], layout) for column in (kept, other)]
        alike = of_repair[0] == of_repair[1]
        gives_way = other.synonym and not kept.synonym and of_repair != [True, False]
        if alike and math.isclose(*rates, rel_tol=_SAME):
            del cells[other]
        elif gives_way or (alike and math.isclose(*rates, rel_tol=_ROUNDING)):
            message = f"The row's '{kept.header}' is used, and not its '{other.header}'."
            diagnostics.warn(at, message, "Keep one of them.")
            del cells[other]
    return cells


def _as_rate(column: Column, text: str, layout: Layout) -> float:
    try:
        return math.pow(float(fixed_number(text, HOUR, column.unit)), -layout.powers[column.key])
    except (InputError, ValueError, OverflowError):
        return math.nan


def _check_commas(
    line: Line, columns: Sequence[Column], layout: Layout, at: Location, diagnostics: Diagnostics
) -> None:
    """Reports numbers that a comma may have split.

    An unquoted 2,5 is two cells, and the second may land in a column that takes anything.
    """
    remedy = "If that is one number, write it with a decimal point and no thousands separator."
    for left, right in pairwise(columns):
        whole, rest = line[left.position].text, line[right.position].text
        if (
            left.key in layout.numeric
            and right.header
            and whole.isdigit()
            and _DECIMALS.fullmatch(rest)
        ):
            message = f"'{whole},{rest}' falls under '{left.header}' and '{right.header}'."
            if len(line.cells) > len(columns):
                diagnostics.error(at, message, remedy)
            elif not _belongs(line, right, columns, layout):
                diagnostics.warn(at, message, remedy)


def _belongs(line: Line, column: Column, columns: Sequence[Column], layout: Layout) -> bool:
    """Whether a cell that starts with digits is what its column is for, as 2 is under "Qty"."""
    text = line[column.position].text
    if column.key in layout.numeric or column.key == UNIT:
        return column.key != UNIT or text.startswith("1/")
    # A split would have pushed the column's own number on, into a column of words.
    later = (each for each in columns if each.position > column.position)
    wordy = (c for c in later if c.key not in layout.numeric and not _OF_NUMBERS.search(c.header))
    pushed = any(line[each.position].text.isdigit() for each in wordy)
    return (
        bool(_OF_NUMBERS.search(column.header) and re.fullmatch(r"0|[1-9]\d*", text)) and not pushed
    )
