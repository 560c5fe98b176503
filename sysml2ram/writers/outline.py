"""What a result says, in sections and tables. The terminal, Markdown and HTML all show this."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Picture:
    svg: Callable[[], str]  # drawn only for a format that shows it
    caption: str = ""


@dataclass(frozen=True, slots=True)
class Section:
    """Every string is plain text, which each format escapes in its own way."""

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
