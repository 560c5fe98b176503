"""The unit of each number in a table, from wherever the table states it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem
from sysml2ram.language.binding import is_bare
from sysml2ram.readers.cells import Line
from sysml2ram.readers.headers import UNIT, Column, Layout
from sysml2ram.readers.stated_units import NOT_TIME, StatedUnit, lone_unit, read_unit, units_in

_REMEDY = "Write one such as h, d, 1/h, FIT or per million hours, and put remarks in a note."
# What a sentence says to be in a unit: "All rates are given in", "MTBF (".
_SUBJECT = re.compile(
    r"(?i)(?:\b(?P<rates>rates?|λ|lambda|failures)|(?P<mean>mtbf|mttf|mttr)s?"
    r"|(?<!mission )\b(?P<times>times|durations|means)"
    r"|\b(?:values|units?|time\sbase|figures|numbers|data|all))"
    r"(?:\W+(?:are|is|given|stated|expressed|shown|quoted|below|above|here|values|in))*\W*$"
)
_KINDS = (re.compile(r"(?i)mtbf|mttf|fail|λ"), re.compile(r"(?i)mttr|repair"))
_BEFORE_UNIT = re.compile(r"^(?:[~≈]|\w+\s*=)\s*")  # in a format, as "λ = "0" FIT"
_PERCENTAGE = re.compile(r"([\d.,eE+-]+)\s*%")


class CellUnits:
    """Gives each number its unit.

    Its own row is asked first (the cell's format, a column of units), then its column (the header,
    rows of units), then the title and the footnotes.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        unit_rows: Sequence[Line],
        prose: Sequence[Line],
        data: Sequence[Line],
        layout: Layout,
        header: Location,
        diagnostics: Diagnostics,
    ) -> None:
        self._layout, self._header, self._diagnostics = layout, header, diagnostics
        self._columns, self._unit_rows, self._data = columns, unit_rows, data
        self._of_others: dict[Column, str] = {}
        # A word over a column, with none over the names, may be a unit that is not known here.
        first = next(column.position for column in columns if column.key == layout.first)
        over = [line for line in prose if line.number + 1 == header.line and not line[first].text]
        self._over = over[0] if over else Line(0, ())
        self._of_columns: dict[Column, StatedUnit] = {}
        self._mentions = [
            (Location(header.file, line.number), words, unit)
            for line in prose
            for words, unit in units_in(": ".join(line.texts))
        ]

    def measured(self, column: Column, line: Line, text: str) -> tuple[Column, str]:
        """The column with the unit of this line's number, and the number to which that applies."""
        unit = self._of(column, line, text)
        if unit.power < 0 and (share := _PERCENTAGE.fullmatch(text)):  # as 2% per year
            text = share[1] if "%" in unit.text else f"{share[1]} / 100"
        return replace(column, unit=unit.text), text

    def _of(self, column: Column, line: Line, text: str) -> StatedUnit:
        at = Location(self._header.file, line.number)
        own, general = self._of_row(column, line, at), self._of_column(column)
        unit = own.together_with(general)
        if unit is None:
            message = (
                f"The row's unit '{own.text}' is used, not the '{general.text}' of the header."
            )
            self._diagnostics.warn(at, message)
            return own
        if column.key not in self._layout.powers or not is_bare(text):
            return unit
        unit = self._with_prose(column, unit if unit.text else self._of_note(column, line, at))
        if not unit.text and (other := self._of_other_rows(column)):
            message = f"The row has no unit for '{column.header}', and does not take the '{other}'"
            self._diagnostics.warn(at, f"{message} of another row.", "Give it its unit.")
        over = self._over[column.position]
        if (
            not unit.text
            and over.filled
            and re.search(r"[^\W\d]", over.text)
            and over.text not in column.header
        ):
            message = (
                f"'{over.text}' stands above '{column.header}', and is not taken for its unit."
            )
            self._diagnostics.warn(self._header, message, "Put the unit in the header.")
        return unit

    def _of_note(self, column: Column, line: Line, at: Location) -> StatedUnit:
        """The unit that is all of a row's note."""
        for note in (line[c.position].text for c in self._columns if c.key == "note"):
            if (unit := lone_unit(note)) and unit.power == self._layout.powers[column.key]:
                message = f"By the row's note, its '{column.header}' is in '{unit.text}'."
                self._diagnostics.warn(at, message, "Put it in a column 'unit' to confirm it.")
                return unit
        return StatedUnit()

    def _of_other_rows(self, column: Column) -> str:
        """A unit that some row gives this column, and that an empty cell may mean to repeat."""
        if column not in self._of_others:
            stated = (
                text
                for line in self._data
                if line[column.position].filled
                for text in self._stated(column, line)
            )
            units = (unit for text in stated if (unit := read_unit(text)))
            self._of_others[column] = next((unit.text for unit in units if unit.size != 1), "")
        return self._of_others[column]

    def _stated(self, column: Column, line: Line) -> list[str]:
        """What a row says of a number's unit: its format's label, then the columns of units."""
        beside = (line[c.position].text for c in self._columns if self._measures(c, column, line))
        return [_BEFORE_UNIT.sub("", line[column.position].label), *beside]

    def _of_row(self, column: Column, line: Line, at: Location) -> StatedUnit:
        label, *stated = self._stated(column, line)
        if label and read_unit(label) is None and not NOT_TIME.search(label):
            message = f"The format of '{column.header}' shows '{label}', which is no unit."
            self._diagnostics.warn(at, message, _REMEDY)
            label = ""
        return self._agreed(column, [label, *stated], at)

    def _measures(self, units: Column, column: Column, line: Line) -> bool:
        """Whether, in this row, a column of units speaks of this column."""
        if units.key != UNIT or not line[units.position].filled:
            return False
        if key := self._layout.measured_by(units.header):
            return key == column.key
        numeric = [c for c in self._columns if c.key and c.key in self._layout.numeric]
        if sum(c.key == UNIT for c in self._columns) > 1:
            return [c for c in numeric if c.position < units.position][-1:] == [column]
        powers = self._layout.powers
        timed = [c for c in numeric if c.key in powers and line[c.position].filled]
        unit = read_unit(line[units.position].text)
        fitting = [c for c in timed if unit and powers[c.key] == unit.power]
        if unit and unit.text == "%":
            fitting = [c for c in numeric if c.key not in powers and line[c.position].filled]
        return column in (fitting or timed or numeric) and bool(column.key)

    def _of_column(self, column: Column) -> StatedUnit:
        if column not in self._of_columns:
            texts = (line[column.position].text for line in self._unit_rows)
            stated = [
                column.unit,
                *(t for t in texts if t != column.header and t.lower() != "value"),
            ]
            self._of_columns[column] = self._agreed(column, stated, self._header)
        return self._of_columns[column]

    def _agreed(self, column: Column, statements: Sequence[str], at: Location) -> StatedUnit:
        """The unit of statements that have equal weight, and so must not differ."""
        found = StatedUnit()
        for text in filter(None, statements):
            unit = self._read(column, text, at)
            if (both := found.together_with(unit)) is None:
                message = f"'{column.header}' is given two units, '{found.text}' and '{unit.text}'."
                raise InputError(Problem(message, "Keep one of them.", at))
            found = both
        return found

    def _read(self, column: Column, text: str, at: Location) -> StatedUnit:
        power, unit = self._layout.powers.get(column.key, 0), read_unit(text)
        # "MTBF / h" and "λ / FIT" divide the quantity by its unit.
        divisor = read_unit(text[1:]) if text.startswith("/") else None
        if power and divisor and divisor.power == power:
            unit = divisor
        if not power and (unit is None or unit.power):
            if column.key and "demand" not in text.casefold():
                self._diagnostics.warn(
                    at, f"'{text}' is not taken for a unit of '{column.header}'."
                )
            return StatedUnit()
        if unit is None:
            raise InputError(Problem(f"'{text}' is not a unit for '{column.header}'.", _REMEDY, at))
        if unit.ignored:
            message = f"'{unit.ignored}' is not taken for a unit of '{column.header}'."
            self._diagnostics.warn(at, message)
        factor = re.match(r"1[\d^()eE+-]*", unit.text)
        scale = read_unit(f"x{factor[0]}") if factor else None
        if (
            scale
            and (scale.size < 1 if power > 0 else scale.size > 1)
            and not re.search(r"(?i)fit|fpmh|%", unit.text)
        ):
            # "λ x 10^6" usually heads numbers that have been multiplied already.
            message = f"'{text}' is ambiguous for '{column.header}': it may multiply or divide."
            raise InputError(Problem(message, "Write the unit, as in 1e-6/h or 1000 h.", at))
        if re.search(r"(?<![\d.])10[eE]", unit.text) or (unit.text.isdigit() and "x" not in text):
            size = f"{unit.size:g}{('', ' h', '/h')[unit.power]}"
            self._diagnostics.warn(at, f"'{text}' is taken to multiply the values by {size}.")
        return unit

    def _with_prose(self, column: Column, given: StatedUnit) -> StatedUnit:
        """The unit of a bare number, completed by what a title or a note says."""
        power, found, about = self._layout.powers[column.key], given, f"'{column.header}'"
        for at, words, unit in self._mentions:
            fits = unit.power == power or (not unit.power and (unit.size > 1) == (power > 0))
            meant = _speaks_of(words, column.header, power)
            # "All times in years" may or may not make the rates yearly.
            timed = unit.power == -power == 1 and unit.size != 1 and not given.text
            if timed and re.search(r"(?i)\b(?:times|time (?:unit|base))\b", words):
                fits, meant = not _KINDS[1].search(words), None
            if not fits or meant is False or unit.agrees(found):
                continue
            if not meant or (given.power and (unit.power or given.size != 1)):
                if meant or not given.power:
                    message = f"The unit '{unit.text}' in this line is not applied to {about}."
                    self._diagnostics.warn(at, message, "If it applies, put it in the header.")
                continue
            if (both := found.together_with(unit)) is None:
                message = f"{about} is given two units, '{found.text}' and '{unit.text}'."
                raise InputError(Problem(message, "Put the right one in the header.", at))
            found = both
            message = f"By this line, bare numbers under {about} are in '{found.text}'."
            self._diagnostics.warn(at, message, "Put the unit in the header to confirm it.")
        return found


def _speaks_of(words: str, header: str, power: int) -> bool | None:
    """Whether prose is about a column of rates or of times, or None if that cannot be told."""
    subject = _SUBJECT.search(words)
    if subject is None:
        return None
    said, own = ({n for n, kind in enumerate(_KINDS) if kind.search(t)} for t in (words, header))
    if subject["rates" if power > 0 else "times"] or (said and own and not said & own):
        return False
    return (power > 0 and (bool(own) or None)) if subject["mean"] else True
