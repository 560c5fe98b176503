"""Reports what looks like dependability data and was not used."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sysml2ram.errors import Location, did_you_mean, lines
from sysml2ram.readers.profiles.tagged import KEYS
from sysml2ram.readers.profiles.tags import STATES, Tag, Tags, folded
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.unread import Unread

_PROFILE = re.compile(r"(?i:dependab|raaml|safety|reliab|quantum)|\b(DAM|FTA|FMEA|RBD)\b")
_WORDS = re.compile(
    r"(?i)(?<!constraint)fail|(?<!de)fault|repair|reliab|availability|ssavail|hazard|mt[tb][fr]|dependab|redundan"
    r"|dormancy|occurrence(?!spec)|probab"
)
_STEP_TAGS = re.compile(r"(?i)rate|mean|prob|delay|demand|time|duration|pattern|distribution")
_NUMBER = re.compile(r"\s*[\d.,]+(?:[eE][-+]?\d+)?\s*[/%\w]{0,8}\s*")
_RECORD = re.compile(r"(?i)version|revision|date|id$|^ea_|^\$|pos|style|colou?r|width|height")
_KEYS = set(map(folded, KEYS))
_MOST = 12


def report(applied: Iterable[Tags], findings: Findings) -> dict[Element, list[Unread]]:
    """Warns of what looks relevant and was not used, twice for a file at most.

    Returns the other stereotypes and numbers that were not used, by their element.
    """
    others: dict[Element, list[Unread]] = {}
    stereotypes: dict[str, dict[str, list[Location]]] = {}
    ignored: dict[str, dict[str, list[Location]]] = {}
    for tags in applied:
        file, left = tags.location.file, [tag for tag in tags.items if not tag.used]
        used = tags.understood or len(left) < len(tags.items)
        if tags.stereotype and not used:
            if _looks_relevant(tags):
                places = stereotypes.setdefault(file, {})
                places.setdefault(f"«{tags.stereotype}»", []).append(tags.location)
            elif tags.base:
                others.setdefault(tags.base, []).append((f"«{tags.stereotype}»", tags.location))
            continue
        # A modeller keeps all sorts of things in plain tagged values.
        plain = "tagged-values" in tags.profile or not (tags.stereotype or tags.understood)
        for tag in left:
            if not plain or _is_relevant(tag, tags):
                name = f"'{tag.name}'"
                ignored.setdefault(file, {}).setdefault(name, []).append(tag.value.location)
            elif tags.base and _is_a_quantity(tag, tags.base):
                others.setdefault(tags.base, []).append((f"the tag '{tag.name}'", tags.location))
    for places in stereotypes.values():
        _warn(findings, "These stereotypes look like dependability data, and were not used", places)
    for places in ignored.values():
        _warn(findings, "These tags were not used", places)
    return others


def _is_a_quantity(tag: Tag, base: Element) -> bool:
    """Whether a tagged value is a number that is neither a modeller's record nor a property."""
    if not _NUMBER.fullmatch(tag.value.text) or _RECORD.search(tag.name):
        return False
    return all(each.name != tag.name for each in base.children("ownedAttribute"))


def _looks_relevant(tags: Tags) -> bool:
    if tags.stereotype.endswith("View"):
        return False
    named = _PROFILE.search(tags.profile) or _WORDS.search(tags.stereotype)
    return bool(named) or any(_is_relevant(tag, tags) for tag in tags.items)


def _is_relevant(tag: Tag, tags: Tags) -> bool:
    if _WORDS.search(tag.name) or folded(tag.name) in _KEYS - {"prob", "timeunit"}:
        return True
    in_machine = tags.kind in (*STATES, "transition", "signal", "event")
    numeric = any(character.isdigit() or character == "$" for character in tag.value.text)
    if not in_machine or not numeric or tag.name.lower() in ("date", "created", "modified"):
        return False
    return bool(_STEP_TAGS.search(tag.name) or did_you_mean(tag.name, KEYS))


def _warn(findings: Findings, lead: str, places: dict[str, list[Location]]) -> None:
    first = min((p for some in places.values() for p in some), key=lambda place: place.line or 0)
    named = [f"{name}{lines(some)}" for name, some in places.items()]
    if len(named) > _MOST:
        named[_MOST:] = [", ".join(list(places)[_MOST:])]
    findings.warn(
        Location(first.file, first.line),
        f"{lead}: {'; '.join(named)}.",
        "The results do not take them into account.",
    )
