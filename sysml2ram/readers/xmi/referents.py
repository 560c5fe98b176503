"""What a reference leads to, or the name that it gives away where the library is not at hand."""

from __future__ import annotations

import re
from dataclasses import dataclass
from urllib.parse import unquote

from sysml2ram.readers.xmi.elements import Element

# Standard libraries make an id of the path to the element. A hyphen alone parts no path, since
# "kilowatt-hour" is no hour.
_PATH_SEPARATOR = re.compile(
    r"(?i)::|\.|(?:packagedElement|PackageableElement|(?<![a-z])(?:units?|prefixes))[-_]"
)
_GENERATED_ID = re.compile(r"_.*|EAID_.*|\{?[0-9a-fA-F]{8}-.*|id\d+")
_NEVER_TEXT = ("type", "general")


@dataclass(frozen=True, slots=True)
class Referent:
    name: str  # empty if the reference gives none away
    element: Element | None = None
    missing: str = ""  # why a reference leads to no element


def referents(owner: Element, feature: str) -> list[Referent]:
    """The values of a feature. One that is written as plain text has only a name."""
    if found := owner.many(feature):
        return [Referent(each.name, each) for each in found]
    reason = owner.missing(feature) or ""
    links = [node for node in owner.node.iterchildren(feature) if node.get("href")]
    if links:
        return [
            Referent(
                node.get("name", "").rpartition("::")[2] or _name_in(node.get("href", "")),
                missing=reason,
            )
            for node in links
        ]
    text = owner.text(feature).strip().strip("'\"")
    if reason and (feature in _NEVER_TEXT or not text):
        keys = (node.get(owner.resource.keys.idref) for node in owner.node.iterchildren(feature))
        name = _name_in(text or next(filter(None, keys), ""))
        return [Referent(name if len(name) > 2 else "", missing=reason)]  # the id d is no day
    if "#" in text or _GENERATED_ID.fullmatch(text):
        return [Referent(_name_in(text), missing=reason)]
    return [Referent(text.rpartition("::")[2])] if text else []


def _name_in(address: str) -> str:
    key = unquote(address.rpartition("#")[2]).partition("?")[0]
    key = re.sub(r"_u([0-9A-F]{4})", lambda code: chr(int(code[1], 16)), key)
    name = _PATH_SEPARATOR.split(key.removesuffix("_PackageableElement"))[-1].lstrip("/")
    return "" if _GENERATED_ID.fullmatch(name) else name
