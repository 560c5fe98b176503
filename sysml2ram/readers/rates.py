"""The rate table: timings and probabilities for a model that stays as it is."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Problem, did_you_mean, listing
from sysml2ram.model.annotations import TIMING_TAGS, Annotations, Text, Timing
from sysml2ram.model.document import Document
from sysml2ram.readers.lookup import Lookup, Match
from sysml2ram.readers.overrides import Overrides
from sysml2ram.readers.table import Column, Layout, Row, Table, read_tables

KEYS = {
    "element": "element",
    **TIMING_TAGS,
    "failure rate": "rate",
    "mean time": "mean",
    "probability": "probability",
    "distribution": "distribution",
    **dict.fromkeys(("unit", "units"), "unit"),
    "source": "source",
    "category": "category",
    **dict.fromkeys(("note", "notes", "comment", "comments", "description"), "note"),
}
_VALUES = ("rate", "mean", "distribution", "probability")
_WHOLE_ROW = re.compile(r"[,;|]|\s\.?\d")  # written with another delimiter
_LAYOUT = Layout(KEYS, "element", frozenset(_VALUES))


def read_rates(
    path: str | os.PathLike[str], document: Document, in_use: Collection[str] | None = None
) -> tuple[dict[str, Annotations], tuple[Problem, ...]]:
    """Annotations by element id, and warnings. Names are first sought in the machines `in_use`."""
    diagnostics, lookup = Diagnostics(), Lookup(document, in_use)
    overrides = Overrides(document, diagnostics)
    for table in read_tables(os.fspath(path), _LAYOUT, diagnostics, lookup.names()):
        check_columns(table, diagnostics, _VALUES)
        for row in table.rows:
            with diagnostics.collecting(row.location):
                _read_row(row, lookup, overrides, diagnostics)
    diagnostics.raise_errors()
    return overrides.annotations, tuple(diagnostics.warnings)


def check_columns(table: Table, diagnostics: Diagnostics, values: Sequence[str]) -> None:
    others = [column.header for column in table.columns if column.header and not column.key]
    for header in others:
        if hint := did_you_mean(header, [key for key in KEYS if KEYS[key] != "note"]):
            diagnostics.error(table.location, f"There is no column '{header}'.", hint.strip())
        elif "unit" in header.casefold():
            remedy = "Call it 'unit' if it has the values' units, or else 'note'."
            diagnostics.error(table.location, f"There is no column '{header}'.", remedy)
    if not any(column.key in values for column in table.columns):
        message = "The table has no column of values."
        diagnostics.error(table.location, message, f"Name one {listing(values, 'or')}.")
    if others:
        diagnostics.warn(table.location, f"Ignored columns: {listing(others)}.")


def _read_row(row: Row, lookup: Lookup, overrides: Overrides, diagnostics: Diagnostics) -> None:
    def filled(*keys: str) -> Column | None:
        found = [column for column in row.cells if column.key in keys]
        if len(found) > 1:
            given = listing(column.header for column in found)
            raise InputError(Problem(f"The row fills in {given}.", "Keep one of them."))
        return found[0] if found else None

    def cell(key: str) -> str:
        return row.cells[column] if (column := filled(key)) else ""

    timed, chance = filled("rate", "mean", "distribution"), filled("probability")
    element, unit = cell("element"), cell("unit")
    if element and (category := cell("category")):
        _categorise(category, lookup.transitions(element), row, overrides, diagnostics)
    if not (timed or chance):
        if _WHOLE_ROW.search(element):
            lookup.transitions(element)
        return
    if not element:
        raise InputError(Problem("The row has a value but no element.", "Name the element."))
    location = replace(row.location, element=element)
    timing = probability = None
    if timed:
        if unit and timed.unit and unit != timed.unit:
            message = f"The row's unit '{unit}' is used, not the '{timed.unit}' of the header."
            diagnostics.warn(location, message)
        value = Text(row.cells[timed], location, unit or timed.unit, cell("source"))
        timing = Timing(TIMING_TAGS.get(timed.key, "distribution"), value)
    if chance:
        in_percent = "%" if "%" in (chance.unit, "" if timed else unit) else ""
        probability = Text(row.cells[chance], location, in_percent, cell("source"))
    overrides.rate(lookup.transitions(element), timing, probability, location)


def _categorise(
    written: str, match: Match, row: Row, overrides: Overrides, diagnostics: Diagnostics
) -> None:
    """Applies a row's category.

    An unknown one is only a warning, since tables also use this header for kinds of part.
    """
    try:
        overrides.categorise(match, written, row.location)
    except InputError as error:
        diagnostics.warn(row.location, error.problems[0].message, error.problems[0].remedy)
