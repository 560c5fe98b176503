"""What a result says, in sections and tables. The terminal, Markdown and HTML all show this."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import prod


@dataclass(frozen=True, slots=True)
class Picture:
    svg: Callable[[], str]  # drawn only for a format that shows it
    caption: str = ""


@dataclass(frozen=True, slots=True)
class Section:
    """A titled table, with its notes and pictures.

    Every string is plain text, which each format escapes in its own way.
    """

    title: str
    rows: Sequence[Sequence[str]] = ()
    headings: Sequence[str] = ()  # none for rows of a label and its value
    notes: Sequence[str] = ()  # prose below the table
    items: Sequence[str] = ()  # messages, which are never wrapped or left out
    preview: int | None = None  # how many rows a terminal shows
    pictures: Sequence[Picture] = ()
    pictured: bool = False  # where the pictures are shown, the table adds nothing
    leads: bool = False  # it is part of the summary
    in_terminal: bool = True

    def __bool__(self) -> bool:
        return bool(self.rows or self.notes or self.items or self.pictures)


@dataclass(frozen=True, slots=True)
class Outline:
    title: str
    lead: Sequence[str]
    sections: Sequence[Section]
    warnings: Sequence[str]
    verdict: str = ""
    passed: bool = True

    @property
    def whole(self) -> list[Section]:
        """The sections of a document, where no standard error takes the warnings."""
        warnings = Section("Warnings", items=self.warnings)
        return [s for s in (warnings, *self.sections) if s.rows or s.notes or s.items]

    @property
    def opening(self) -> list[str]:
        return [*filter(None, [self.verdict]), *self.lead]


_INDEX = re.compile(r"\[(\d+)\]")


def merged(rows: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """The rows, with one for instances that have the same figures, as in `each wheel[1..4].Ok`."""
    alike: dict[tuple[str, ...], list[Sequence[str]]] = {}
    for row in rows:
        alike.setdefault((_INDEX.sub("[]", row[0]), *row[1:]), []).append(row)
    found: list[Sequence[str]] = []
    for group in alike.values():
        columns = zip(*(map(int, _INDEX.findall(row[0])) for row in group), strict=True)
        spans = [(min(each), max(each)) for each in columns]
        counts = [last - first + 1 for first, last in spans]
        # A transition names its instance twice.
        if len(group) > 2 and len(group) in (prod(counts), prod(counts[: len(counts) // 2])):
            pieces = _INDEX.split(group[0][0])
            pieces[1::2] = [f"[{a}..{b}]" if a < b else f"[{a}]" for a, b in spans]
            found.append((f"each {''.join(pieces)}", *group[0][1:]))
        else:
            found += group
    return found


# Embeddings, overrides and isolates, which reorder the text round them.
_REORDERING = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def one_line(text: str) -> str:
    """The text on one line, with control characters spelt out so that nothing obeys them."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode()
        if character in _REORDERING or unicodedata.category(character) in ("Cc", "Cs")
        else character
        for character in " ".join(text.split())
    )
