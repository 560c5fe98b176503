"""Ids and references that are there but empty, as Artisan Studio writes them."""

from __future__ import annotations

from typing import cast

from sysml2ram.readers.dialects.tree import Tree, remove
from sysml2ram.readers.markup import Node


def regularise(tree: Tree) -> None:
    """Gives each element with an empty id one of its own, and drops references to nothing."""
    keys = tree.keys
    if not (uri := keys.id[1:].partition("}")[0]):
        return
    blank = "|".join(f"//@{key}[not(normalize-space())]/.." for key in ("x:id", "x:idref", "href"))
    for n, node in enumerate(cast("list[Node]", tree.root.xpath(blank, namespaces={"x": uri})), 1):
        dropped = [key for key in (keys.idref, "href") if not node.get(key, "x").strip()]
        for key in dropped:
            del node.attrib[key]
        if dropped and not len(node) and {*node.attrib} <= {keys.id, keys.type}:
            remove(node)
        elif not node.get(keys.id, "x").strip():
            node.set(keys.id, f"unidentified-{n}")
