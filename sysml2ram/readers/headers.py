"""Finds a table's header, and what each column means and is measured in."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sysml2ram.readers.cells import Line
from sysml2ram.readers.decoding import narrowed
from sysml2ram.readers.stated_units import NOT_TIME, REMARK, read_unit

UNIT = "unit"  # the key of a column that gives other columns' units
_POWERS = {"rate": -1, "mean": 1, "distribution": 1, "repair": 1}
# Other headers for the column that names a row, from the likeliest on.
_NAMES = (
    *("transition", "event", "basic event", "trigger", "signal", "element", "subsystem"),
    *("component", "equipment", "name", "assembly", "module", "item", "failure mode", "part"),
    *("device", "block", "lru", "tag", "id", "description"),
)
_MU = "\N{GREEK SMALL LETTER MU}"
_SYNONYMS = {
    **dict.fromkeys(
        ("λ", "λp", "lambda", "rate", "fr", "hazard rate", "fail rate", "failurerate"),
        "failure rate",
    ),
    "failure-rate": "failure rate",
    **dict.fromkeys(("number of failures", "no. of failures", "failure count"), "failures"),
    **dict.fromkeys(("time between failures", "mean time before failure"), "mtbf"),
    **dict.fromkeys(("mean time between failures", "mean time between failure"), "mtbf"),
    **dict.fromkeys(("mean time to failure", "mean time to fail", "mean life"), "mttf"),
    **dict.fromkeys(("mean time to repair", "mean time to restore", "repair time"), "mttr"),
    **dict.fromkeys((_MU, "mu"), "repair rate"),
    **dict.fromkeys(("prob", "prob."), "probability"),
    **dict.fromkeys(("uom", "unit of measure", "unit of measurement", "time unit"), UNIT),
    **dict.fromkeys(("qty", "qty."), "quantity"),
    "remark": "note",
}
_BRACKETED = re.compile(r"\s*(?:\[.*\]|\(.*\))\s*")
_BOUND = re.compile(r"(?i)(lower|upper|min|max|minimum|maximum|low|high|sd)\b")
_VALUE = re.compile(r"[-+.,eE ]*\d[-+\d.,eE ]*$|(?!10*\b|1[eE])\d")  # and no unit, as 1/h or 1000 h
_LONGEST_HEADER = 120


@dataclass(frozen=True, slots=True)
class Column:
    header: str  # as written
    key: str  # what the caller calls it, or empty if it is not one of the caller's
    unit: str = field(compare=False)  # among a row's cells, it is that cell's
    position: int
    synonym: bool = False  # of one of the caller's headers, to which it gives way


@dataclass(frozen=True)
class Layout:
    """What a caller expects. The column with the key `first` names the rows."""

    keys: Mapping[str, str]  # by header, in lower case
    first: str
    numeric: frozenset[str]
    fewest: int = 2  # columns
    # The power of time of the keys that have a unit: -1 for a rate, 1 for a duration.
    powers: Mapping[str, int] = field(default_factory=lambda: _POWERS)
    # Keys that say the same in other terms, so that a row needs only one of them.
    alternatives: frozenset[str] = frozenset({"rate", "mean", "distribution"})

    def column(self, position: int, header: str) -> Column:
        """The column with this header. Its unit is the rest of the header, as written."""
        text = _plain(header)
        if len(text) > _LONGEST_HEADER:
            return Column(header, "", "", position)
        ends = [found.start() for found in re.finditer(r"[\s(\[/,¹²³]|$", text)]
        for end in reversed(ends):
            key, synonym = self._key(text[:end])
            # "Failure rate (λ)" only says its name twice.
            words = re.split(r"([^\W\d]+)", text[end:]) if key else []
            of_repair = "repair" in text.casefold()  # elsewhere μ stands for a millionth
            rest = "".join(
                word
                for word in words
                if self._key(word)[0] != key or (word.casefold() == _MU and not of_repair)
            )
            unit = read_unit(rest) if key and key in self.numeric else None
            if key and (
                not rest or _BRACKETED.fullmatch(rest) or re.match(r"\s(in|per)\s", rest) or unit
            ):
                return Column(header, key, rest.strip(), position, synonym)
        if len(text) > 1 and (unit := read_unit(text)) and unit.power == -1 and not unit.ignored:
            return Column(header, self.keys.get("failure rate", ""), text, position, synonym=True)
        return Column(header, "", "", position)

    def _key(self, name: str) -> tuple[str, bool]:
        """The key of a header with no unit, and whether it is spelled otherwise than in `keys`."""
        name = " ".join(name.casefold().strip("#*: ").split())
        if name in self.keys:
            return self.keys[name], False
        for other in (
            name,
            name.removesuffix("s"),
            re.sub(rf"^(?:(?:{REMARK}|\d{{4}}) )+", "", name),
        ):
            key = self.keys.get(other) or self.keys.get(_SYNONYMS.get(other, ""))
            if key and (key in self.numeric or name.startswith(other)):
                return key, True
        return "", False

    def measured_by(self, header: str) -> str:
        """The key whose unit a column such as "MTBF unit" gives, or nothing."""
        found = re.fullmatch(r"(?i)(.+)[ _]units?|units? (?:of |for )?\(?(.+?)\)?", header)
        key = self._key(found[1] or found[2])[0] if found else ""
        return key if key in self.numeric else ""


@dataclass(frozen=True, slots=True)
class Header:
    index: int  # among the lines
    columns: tuple[Column, ...]
    has_values: bool
    exact: bool  # the column of names has one of the caller's own headers


def find_header(lines: Sequence[Line], layout: Layout, names: Collection[str]) -> Header | None:
    """The first line with a column of names and one of values, or else with just the former."""
    best: Header | None = None
    for index, line in enumerate(lines):
        headers = [cell.text for cell in line.cells]
        if len(headers) < layout.fewest or not any(_may_name(h, layout) for h in headers):
            continue
        columns = [layout.column(*each) for each in enumerate(headers)]
        if index:
            columns = list(_under(lines[index - 1], columns, layout))
        exact = any(c.key == layout.first and not c.synonym for c in columns)
        has_values = any(column.key and column.key in layout.numeric for column in columns)
        if not (exact or has_values or layout.fewest == 1):
            continue
        if best is None or (has_values, exact) > (best.has_values, best.exact):
            named = _with_names(columns, lines[index + 1 :], layout, names)
            best = Header(index, named, has_values, exact)
        if has_values and exact:
            break
    return best


def _plain(header: str) -> str:
    """A header as "MTBF (hours)", for spellings such as "M.T.B.F. - hours"."""
    text = narrowed(header).replace("_", " ").strip("#*†‡: ")
    text = re.sub(r"(?i)\bM\.T\.[BT]\.[FR]\b\.?", lambda found: found[0].replace(".", ""), text)
    text = re.sub(r"(?i)(?<=FIT) value\b", "", text)
    if (parts := re.fullmatch(r"(.+) [-\u2013\u2014] (.+)", text)) and read_unit(parts[2]):
        return f"{parts[1]} ({parts[2]})"
    return re.sub(r"(?i)^(?:annual|annuali[sz]ed|yearly) (failure rate.*)", r"\1 (per year)", text)


def _name_rank(header: str) -> int | None:
    plain = " ".join(header.casefold().replace("_", " ").strip("#*: ").split())
    plain = re.sub(r"s?(?: (?:name|id|tag|no\.?|number|description)| ?/ ?[a-z]{3,})?$", "", plain)
    return _NAMES.index(plain) if plain in _NAMES else None


def _may_name(header: str, layout: Layout) -> bool:
    name = " ".join(
        re.split(r"[(\[]", header)[0].casefold().replace("_", " ").strip("#*: ").split()
    )
    return layout.keys.get(name) == layout.first or _name_rank(header) is not None


def _with_names(
    columns: Sequence[Column], body: Sequence[Line], layout: Layout, names: Collection[str]
) -> tuple[Column, ...]:
    """The columns, with one chosen to name the rows: "Item" may as well number them."""

    def merit(column: Column) -> tuple[bool, int, bool, int]:
        texts = [line[column.position].text.casefold() for line in body]
        return (
            column.key == layout.first and not column.synonym,
            sum(text.removeprefix("each ") in names for text in texts),
            any(re.search(r"[^\W\d]", text) for text in texts),
            -(_name_rank(column.header) or 0),
        )

    rivals = [c for c in columns if c.key == layout.first or _name_rank(c.header) is not None]
    chosen = max(rivals, key=merit, default=None)
    return tuple(
        replace(c, key=layout.first, unit="")
        if c is chosen
        else replace(c, key="")
        if c.key == layout.first and c.synonym
        else c
        for c in columns
    )


def _under(above: Line, columns: Sequence[Column], layout: Layout) -> Iterator[Column]:
    """The columns of a header of two rows, as "FIT", or "Min" and "Mean", under "Failure rate"."""
    bounded = any(_BOUND.match(column.header) for column in columns)
    group = None
    for column in columns:
        if text := above[column.position].text:
            is_title = _may_name(column.header, layout) or re.fullmatch(r"(?i)values?", text)
            group = None if is_title else layout.column(column.position, text)
        unit = read_unit(column.header)
        is_unit = bool(text and unit and (unit.text or not column.header))
        word = re.split(r"[(\[]", column.header)[0].strip().casefold()
        is_part = (word == "value" and bool(text)) or (word in ("mean", "value") and bounded)
        if group and group.key and group.key in layout.numeric and (is_unit or is_part):
            header = " ".join(dict.fromkeys((group.header, column.header))).strip()
            units = ", ".join(filter(None, (group.unit, column.header if is_unit else column.unit)))
            yield Column(header, group.key, units, column.position, group.synonym)
        else:
            yield column


def is_unit_row(line: Line, columns: Sequence[Column], layout: Layout, below: bool) -> bool:
    """Whether a line next to the header gives the columns' units."""
    texts = {c: line[c.position].text for c in columns if line[c.position].text != c.header}
    name = next((text for c, text in texts.items() if c.key == layout.first), "")
    stated = [text for c, text in texts.items() if text and c.key and c.key in layout.numeric]
    labelled = bool(re.fullmatch(r"(?i)\W*(units?|uom)\W*", name))
    unnamed = labelled or not re.search(r"\w", name) or bool(_BRACKETED.fullmatch(name))
    if any(_VALUE.match(text) for text in stated):
        return False
    if below:
        words = any(re.search(r"[^\W\d]|[%^⁻]", text) for text in texts.values())
        return unnamed and words and (bool(stated) or labelled)
    units = [unit for text in stated if (unit := read_unit(text)) and unit.text]
    if unnamed:
        return bool(units) or any(map(NOT_TIME.search, stated))
    # Beside other words it may be a title block, as in "Mission time, 10 y" or "Issue, D".
    return len(units) == len(stated) and any(u.power < 0 and not u.text[0].isdigit() for u in units)
