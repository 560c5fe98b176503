"""What a result says, in sections and tables. The terminal, Markdown and HTML all show this."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Section:
    """Every string is plain text, which each format escapes in its own way."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    headings: Sequence[str] = ()  # none for rows of a label and its value
    notes: Sequence[str] = ()  # prose below the table
    items: Sequence[str] = ()  # messages, which are never wrapped or left out
    preview: int | None = None  # how many rows a terminal shows

    def __bool__(self) -> bool:
        return bool(self.rows or self.notes or self.items)


@dataclass(frozen=True, slots=True)
class Outline:
    title: str
    lead: Sequence[str]
    sections: Sequence[Section]
    warnings: Sequence[str]

    @property
    def whole(self) -> list[Section]:
        """The sections of a document, where no standard error takes the warnings."""
        warnings = Section("Warnings", items=self.warnings)
        return [section for section in (warnings, *self.sections) if section]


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
