"""The rate table: timings and probabilities for a model that stays as it is."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Literal

from sysml2ram.errors import Diagnostics, InputError, Problem, did_you_mean, listing
from sysml2ram.model.annotations import TIMING_TAGS, Annotations, Text, Timing
from sysml2ram.model.document import Document
from sysml2ram.model.printed_names import InUse
from sysml2ram.readers.lookup import Lookup
from sysml2ram.readers.name_index import Match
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
_NUMBER = re.compile(r"(?!\d+[-./]\d+[-./]\d+|\d{4}-\d)\.?\d.*")  # and no date
_LAYOUT = Layout(KEYS | {"repair rate": "rate"}, "element", frozenset(_VALUES))


def read_rates(
    path: str | os.PathLike[str], document: Document, in_use: InUse | None = None
) -> tuple[dict[str, Annotations], tuple[Problem, ...]]:
    """Annotations by element id, and warnings. Names are first sought in the machines `in_use`."""
    diagnostics = Diagnostics()
    lookup, overrides = Lookup(document, in_use, diagnostics), Overrides(document, diagnostics)
    for table in read_tables(os.fspath(path), _LAYOUT, diagnostics, lookup.names()):
        check_columns(table, diagnostics, _VALUES)
        for row in table.rows:
            with diagnostics.collecting(row.location):
                _read_row(row, lookup, overrides, diagnostics)
        _check_fit(table, lookup, diagnostics)
    diagnostics.raise_errors()
    return overrides.annotations, tuple(diagnostics.warnings)


def check_columns(table: Table, diagnostics: Diagnostics, values: Sequence[str]) -> None:
    """Refuses a table with no values or a misspelt header, and names the columns left out."""
    others = [column for column in table.columns if column.header and not column.key]
    for column in others:
        rows = [row for row in table.rows if _NUMBER.fullmatch(row.cells.get(column, ""))]
        # "Date" is as like "rate" as "rtae" is, so likeness alone shows no slip.
        only_value = any(all(c.key not in values for c in row.cells) for row in rows)
        known = [header for header, key in KEYS.items() if key in values]
        if rows and get_close_matches(
            column.header.casefold(), known, cutoff=0.7 if only_value else 0.85
        ):
            hint = did_you_mean(column.header, known).strip()
            diagnostics.error(table.location, f"There is no column '{column.header}'.", hint)
    ignored = listing(column.header for column in others)
    if not any(column.key in values for column in table.columns):
        message = f"The table has no column of values{f', only {ignored}' if ignored else ''}."
        diagnostics.error(table.location, message, f"Name one {listing(values, 'or')}.")
    elif others:
        diagnostics.warn(table.location, f"Ignored columns: {ignored}.")


def _check_fit(table: Table, lookup: Lookup, diagnostics: Diagnostics) -> None:
    """Reports a table that gives the model nothing: an empty one, or one of another model."""
    valued = [row for row in table.rows if any(column.key in _VALUES for column in row.cells)]
    names = [text for row in valued for c, text in row.cells.items() if c.key == "element"]
    if not table.rows:
        diagnostics.warn(table.location, "The table has no row under its header.")
    elif len(names) > 1 and not any(map(lookup.knows, names)):
        diagnostics.error(
            table.location,
            f"No row of this {table.kind} fits the model.",
            "Check that it is this model's table. `init` writes one with the right names.",
        )


def _read_row(row: Row, lookup: Lookup, overrides: Overrides, diagnostics: Diagnostics) -> None:
    def filled(*keys: str) -> Column | None:
        found = [column for column in row.cells if column.key in keys]
        if len(found) > 1:
            given = listing(column.header for column in found)
            remedy = "Keep one of them. A failure and its repair each have a row."
            raise InputError(Problem(f"The row fills in {given}.", remedy))
        return found[0] if found else None

    def cell(key: str) -> str:
        return row.cells[column] if (column := filled(key)) else ""

    timed, chance = filled("rate", "mean", "distribution"), filled("probability")
    element = cell("element")
    location = replace(row.location, element=element)
    if element and (category := cell("category")):
        _categorise(category, lookup.transitions(element, location), row, overrides, diagnostics)
    if not (timed or chance):
        if _is_whole_row(element, lookup):
            lookup.transitions(element, location)
        return
    if not element:
        raise InputError(Problem("The row has a value but no element.", "Name the element."))
    timing = probability = None
    if timed:
        value = Text(row.cells[timed], location, timed.unit, cell("source"))
        timing = Timing(_form(timed, row, diagnostics), value)
    if chance:
        probability = Text(row.cells[chance], location, chance.unit, cell("source"))
    overrides.rate(lookup.transitions(element, location), timing, probability, location)


def _form(
    timed: Column, row: Row, diagnostics: Diagnostics
) -> Literal["rate", "mean", "distribution"]:
    """What a row's timing is. "Value" heads rates, unless a cell beside it says "MTBF" or such."""
    said = (text for c, text in row.cells.items() if not c.key and KEYS.get(text.lower()) == "mean")
    if timed.header.lower().startswith("value") and (name := next(said, "")):
        diagnostics.warn(row.location, f"The row says '{name}', so its value is a mean time.")
        return "mean"
    return TIMING_TAGS.get(timed.key, "distribution")


def _is_whole_row(text: str, lookup: Lookup) -> bool:
    """Whether a lone cell is a row that was written with another delimiter, and no heading."""
    if re.search(r"[,;|]\.?\d", text):
        return True
    parts = re.split(r"[,;|]|\s(?=\.?\d)", text, maxsplit=1)
    return len(parts) > 1 and lookup.knows(parts[0].strip())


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
