"""Judges the text of behaviours that cannot be run: an error if it may matter, else a warning."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sysml2ram.calculus.properties import Properties
from sysml2ram.calculus.slots import Slot
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Diagnostics, Need, Problem, did_you_mean, listing
from sysml2ram.language.expressions import Reference
from sysml2ram.model.annotations import Text

_NAME = r"""\w+|(?<!\w)'[^'\n]+'|"[^"\n]+\""""
_ASSIGNED = re.compile(rf"({_NAME})'?\s*(?:[-+*/:]?=(?!=)|\+\+|--)|(?:\+\+|--)\s*(\w+)")
_SENDS = re.compile(r"(?i)(?<![\w.])send\s+['\"\w?]")
_MOST_NOTES = 5
_LONGEST = 100


@dataclass(frozen=True, slots=True)
class Skipped:
    piece: str
    behaviour: Text
    context: Context


def need_of(behaviour: Text) -> tuple[Need, str]:
    return Need.BEHAVIOUR, " ".join(behaviour.text.split())


def report_skipped(
    skipped: Iterable[Skipped], properties: Properties, diagnostics: Diagnostics
) -> None:
    """Reports each piece. All else must be bound, so that it is known which properties are read."""
    notes: dict[Problem, None] = {}
    known = {slot.declared.name for slot in properties.lookup.items}
    for each in skipped:
        piece, location = each.piece, each.behaviour.location
        targets = [(a or b).strip("'\"") for a, b in _ASSIGNED.findall(piece)]
        found = [
            (word, slot)
            for word in dict.fromkeys((*re.findall(r"\w+", piece), *targets))
            if word in known
            for slot in _meant(word, piece, each.context, properties)
            if properties.is_read(slot)
        ]
        variables = [w for w, s in found if s.assigned or w in targets or properties.is_bounded(s)]
        shown = " ".join(piece.split())
        shown = shown if len(shown) <= _LONGEST else f"{shown[: _LONGEST - 3]}..."
        if variables or _SENDS.search(piece):
            what = f"mentions the variable {listing(variables)}" if variables else "sends"
            diagnostics.error(
                location,
                f"The behaviour '{shown}' {what}, but is not one that can be analysed.",
                "Write statements such as n = n - 1, send Wake and if (n > 0) { n = 0 }, with no "
                "loop and no wait.",
                need_of(each.behaviour),
            )
            continue
        hint = did_you_mean(targets[0], known - {targets[0]}).strip() if targets else ""
        if found:
            hint = (
                f"So {listing(w for w, _ in found)} never changes; if it should, write n = n - 1."
            )
        notes[Problem(f"The behaviour '{shown}' is skipped.", hint, location)] = None
    ordered = sorted(notes, key=lambda note: not note.remedy)
    diagnostics.warnings += ordered[:_MOST_NOTES]
    if rest := ordered[_MOST_NOTES:]:
        diagnostics.warn(
            rest[0].location, f"This behaviour is skipped too, and so are {len(rest) - 1} more."
        )


def _meant(word: str, piece: str, context: Context, properties: Properties) -> list[Slot]:
    """The properties that the word may name in the piece, alone or behind a part's name."""
    owners = re.findall(rf"(\w+)(?:\[\d+\])?\.{re.escape(word)}\b", piece)
    paths = [(word,), *((owner, word) for owner in owners)]
    return [slot for path in paths for slot in properties.find(Reference(path), context)]
