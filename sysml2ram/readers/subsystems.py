"""The table of subsystems that `allocate` splits a target over."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.units import DURATION, HOUR, PURE, RATE
from sysml2ram.model.subsystems import Subsystem
from sysml2ram.readers.table import Column, Layout, Row, Table, read_tables

_KEYS = {
    **dict.fromkeys(("name", "subsystem", "sub-system"), "name"),
    "parent": "parent",
    "part": "part",
    **dict.fromkeys(("failures", "failure rate"), "failures"),
    **dict.fromkeys(("mtbf", "mttf"), "mtbf"),
    **dict.fromkeys(("note", "notes", "comment", "comments", "description", "source"), "note"),
    **dict.fromkeys(("id", "no", "no.", "number", "item"), "note"),
    **dict.fromkeys(("unit", "units"), "unit"),
}
_LAYOUT = Layout(
    _KEYS,
    "name",
    frozenset({"failures", "mtbf", ""}),
    fewest=1,
    powers={"failures": -1, "mtbf": 1},
    alternatives=frozenset({"failures", "mtbf"}),
)
_NO_GRADE = re.compile(
    r"(?i)#|nr\.?|index|level|wbs|pbs|qty\.?|quantity|count|year|rev\.?|revision|tag"
    r"|(product|total|sum|weight|mass|cost)\b.*"
    r"|.*[(\[](k?g|lbs?|[km]?W|[cm]?m|V|A|EUR|USD|GBP|k?[€$£])[)\]]|lead time.*|(%|share) of .*"
    r"|.*\b(date|price|(unit|total) cost|(part|item) n\w+\.?)\b.*"
)
_FAILURE_DATA = re.compile(
    r"(?i)mtb[a-z]+|mtt[a-z]+|\bmdt\b|mean.time|(between|to).failure|λ|\bfits?\b|fpmh|failure.rate"
)
_DATE = re.compile(r"\d+[-./]\d+[-./]\d+.*")
_SUM = re.compile(r"(?i)system( level)?|combined|(total|overall|complete|whole|entire) .*")


def read_subsystems(file: str, graded: bool | None) -> tuple[list[Subsystem], list[Problem]]:
    """The table's subsystems, and warnings.

    Columns of numbers with other names are grades. They are read unless `graded` is False.
    """
    diagnostics, subsystems = Diagnostics(), []
    tables = read_tables(file, _LAYOUT, diagnostics)
    _check_units(tables, diagnostics)
    for table in tables:
        grades = [] if graded is False else _grade_columns(table, diagnostics)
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
    def is_graded(column: Column) -> bool:
        texts = (row.cells.get(column, "") for row in table.rows)
        other = _NO_GRADE.fullmatch(column.header) or _FAILURE_DATA.search(column.header)
        return not other and any(t[:1].isdigit() and not _DATE.fullmatch(t) for t in texts)

    others = [column for column in table.columns if column.header and not column.key]
    grades = list(filter(is_graded, others))
    if ignored := [column.header for column in others if column not in grades]:
        remedy = "Call a column 'failure rate' or 'MTBF' if it is to give the weights."
        failure_data = any(map(_FAILURE_DATA.search, ignored))
        weighed = any(column.key in _LAYOUT.powers for column in table.columns)
        message = f"Ignored columns: {listing(ignored)}."
        diagnostics.warn(table.location, message, remedy if failure_data and not weighed else "")
    return grades


def _subsystem(row: Row, grades: Sequence[Column], diagnostics: Diagnostics) -> Subsystem:
    cells = {column.key: text for column, text in row.cells.items()}
    if "name" not in cells:
        raise InputError(Problem("The row has no name.", "Give it one, or delete it."))
    place = replace(row.location, element=cells["name"])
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
        _failures(row, diagnostics),
        tuple(values.values()) if len(values) == len(grades) else (),
        cells.get("part", cells["name"]),
        tuple(column.header for column in grades),
    )


def _failure_column(row: Row) -> Column | None:
    return next((c for key in ("failures", "mtbf") for c in row.cells if c.key == key), None)


def _failures(row: Row, diagnostics: Diagnostics) -> float | None:
    """A row's count of failures or its failure rate, which is the inverse of an MTBF."""
    if (column := _failure_column(row)) is None:
        return None
    for other in (c for c in row.cells if c.key in _LAYOUT.powers and c != column):
        message = f"The row's '{column.header}' is used, and not its '{other.header}'."
        if other.key == column.key:
            raise InputError(
                Problem(f"The row fills in '{column.header}' and '{other.header}'.", "Keep one.")
            )
        diagnostics.warn(row.location, message, "Keep one of them.")
    value = _number(row.cells[column], column.unit)
    if column.key == "mtbf" and not value:
        raise InputError(Problem(f"Its '{column.header}' is 0.", "Give a time above zero."))
    return 1 / value if column.key == "mtbf" else value


def _check_units(tables: Sequence[Table], diagnostics: Diagnostics) -> None:
    """Refuses failure data that cannot be weighed against each other.

    Either all have a unit, or all are bare numbers of one kind.
    """
    data = [(row, c) for table in tables for row in table.rows if (c := _failure_column(row))]
    mixed = len({column.key for _, column in data}) > 1
    timed = [_has_unit(row.cells[column], column.unit) for row, column in data]
    for (row, column), has_unit in zip(data, timed, strict=True):
        with diagnostics.collecting(row.location):
            text = row.cells[column]
            if not has_unit and (mixed or any(timed)):
                message = f"'{text}' has no unit, and cannot be weighed against the other rows."
                raise InputError(Problem(message, "Add it."))
            fixed_number(
                text,
                HOUR,
                column.unit,
                DURATION if column.key == "mtbf" else RATE if has_unit else PURE,
            )


def _has_unit(text: str, unit: str) -> bool:
    try:
        fixed_number(text, HOUR, unit, PURE)
    except InputError:
        return True
    return False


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
