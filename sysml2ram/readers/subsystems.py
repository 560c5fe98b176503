"""The table of subsystems that `allocate` splits a target over."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.units import HOUR, PURE, RATE
from sysml2ram.model.subsystems import Subsystem
from sysml2ram.readers.table import Column, Layout, Row, Table, read_tables

_KEYS = {
    **dict.fromkeys(("name", "subsystem", "sub-system"), "name"),
    "parent": "parent",
    "part": "part",
    **dict.fromkeys(("failures", "failure rate"), "failures"),
    **dict.fromkeys(("note", "notes", "comment", "comments", "description", "source"), "note"),
    **dict.fromkeys(("id", "no", "no.", "number", "item"), "note"),
    **dict.fromkeys(("unit", "units"), "unit"),
}
_LAYOUT = Layout(_KEYS, "name", frozenset({"failures", ""}), fewest=1)
_NO_GRADE = re.compile(
    r"(?i)#|nr\.?|index|level|wbs|pbs|qty\.?|quantity|count|(product|total|sum|weight|mass|cost)\b.*"
)
_SUM = re.compile(r"(?i)(grand )?total|sum|system( level)?")


def read_subsystems(file: str, graded: bool | None) -> tuple[list[Subsystem], list[Problem]]:
    """The table's subsystems, and warnings.

    Columns of numbers with other names are grades. They are read unless `graded` is False.
    """
    diagnostics, subsystems = Diagnostics(), []
    for table in read_tables(file, _LAYOUT, diagnostics):
        grades = [] if graded is False else _grade_columns(table, diagnostics)
        _check_units(table, diagnostics)
        for row in table.rows:
            with diagnostics.collecting(row.location):
                subsystems.append(_subsystem(row, grades, diagnostics))
    if not subsystems and not diagnostics.errors:
        diagnostics.error(Location(file), "The table has no subsystem.", "Give each a row.")
    diagnostics.raise_errors()
    _check_names(subsystems, diagnostics)
    diagnostics.raise_errors()
    return subsystems, diagnostics.warnings


def _grade_columns(table: Table, diagnostics: Diagnostics) -> list[Column]:
    others = [column for column in table.columns if column.header and not column.key]
    numeric = (c for c in others if any(row.cells.get(c, "")[:1].isdigit() for row in table.rows))
    grades = [column for column in numeric if not _NO_GRADE.fullmatch(column.header)]
    if ignored := [column.header for column in others if column not in grades]:
        diagnostics.warn(table.location, f"Ignored columns: {listing(ignored)}.")
    return grades


def _subsystem(row: Row, grades: Sequence[Column], diagnostics: Diagnostics) -> Subsystem:
    cells = {column.key: text for column, text in row.cells.items()}
    if "name" not in cells:
        raise InputError(Problem("The row has no name.", "Give it one, or delete it."))
    place = replace(row.location, element=cells["name"])
    unit = _unit(row)
    values = {column: _number(row.cells[column]) for column in grades if column in row.cells}
    for column, value in values.items():
        if value == 0:
            diagnostics.error(place, f"Its grade for '{column.header}' is 0.", "Give 1 to 10.")
        elif not 1 <= value <= 10:
            diagnostics.warn(place, f"Its grade for '{column.header}' is not from 1 to 10.")
    return Subsystem(
        cells["name"],
        cells.get("parent"),
        place,
        _number(cells["failures"], unit) if "failures" in cells else None,
        tuple(values.values()) if len(values) == len(grades) else (),
        cells.get("part", cells["name"]),
        tuple(column.header for column in grades),
    )


def _unit(row: Row) -> str:
    stated = (text for column, text in row.cells.items() if column.key == "unit")
    return next(stated, next((c.unit for c in row.cells if c.key == "failures"), ""))


def _check_units(table: Table, diagnostics: Diagnostics) -> None:
    """Refuses failure data that are not all counts or all rates.

    A count cannot be weighed against a rate, and a mean time would weigh the wrong way.
    """
    texts = [
        (row, text) for row in table.rows for c, text in row.cells.items() if c.key == "failures"
    ]
    rated = [row for row, text in texts if re.search(r"(?i)fit|fpmh|/|per|\^", text + _unit(row))]
    for row, text in texts:
        with diagnostics.collecting(row.location):
            if rated and row not in rated:
                raise InputError(Problem(f"'{text}' has no unit, and other rows have.", "Add it."))
            fixed_number(text, HOUR, _unit(row), RATE if rated else PURE)


def _number(text: str, unit: str = "") -> float:
    value = float(fixed_number(text, HOUR, unit))
    if not 0 <= value < math.inf:
        raise InputError(Problem(f"'{text}' is out of range.", "Give a number of zero or more."))
    return value


def _check_names(subsystems: Sequence[Subsystem], diagnostics: Diagnostics) -> None:
    by_name: dict[str, Subsystem] = {}
    for each in subsystems:
        if by_name.setdefault(each.name, each) is not each:
            diagnostics.error(each.location, "An earlier row has this name.", "Rename one.")
    parents = {each.parent for each in subsystems}
    for each in subsystems:
        above, seen = each.parent, {each.name}
        while above in by_name and above not in seen:
            seen.add(above)
            above = by_name[above].parent
        if each.parent is not None and each.parent not in by_name:
            remedy = f"{did_you_mean(each.parent, by_name)}Leave it empty at the top level."
            diagnostics.error(each.location, f"No row is called '{each.parent}'.", remedy)
        elif above == each.name:
            diagnostics.error(each.location, "It is a part of itself.", "Correct its parent.")
        elif _SUM.fullmatch(each.name) and each.name not in parents:
            message = "The row looks like a sum, and is taken for a subsystem."
            diagnostics.warn(each.location, message, "Delete it if it is a sum.")
