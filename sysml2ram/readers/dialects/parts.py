"""Parts that are drawn as compositions, in modellers whose associations own both ends."""

from __future__ import annotations

from sysml2ram.readers.dialects.tree import Tree, move, name_of
from sysml2ram.readers.markup import Node


def from_compositions(tree: Tree) -> None:
    for association in tree.all("Association"):
        ends = association.findall("ownedEnd")
        if len(ends) != 2:
            continue
        for end, opposite in (ends, ends[::-1]):
            whole, kind = tree.one(opposite, "type"), tree.one(end, "type")
            if end.get("aggregation") != "composite" or whole is None or kind is None:
                continue
            if not _has_part(tree, whole, kind, name_of(end)):
                end.set("name", name_of(end) or name_of(kind))
                move(end, whole, "ownedAttribute")


def _has_part(tree: Tree, whole: Node, kind: Node, name: str) -> bool:
    """Whether the block has this part already.

    One part may be drawn both inside its block and as a composition.
    """
    return any(
        part.get("aggregation") == "composite"
        and tree.one(part, "type") is kind
        and (name == name_of(part) if name else not part.get("association"))
        for part in whole.iterchildren("ownedAttribute")
    )
