"""Cameo and MagicDraw."""

from __future__ import annotations

from sysml2ram.readers.markup import Node


def regularise(root: Node) -> None:
    """A reference into a library has the target's name in an extension, which is dropped later."""
    for extension in root.iter("referenceExtension"):
        reference = next(extension.iterancestors("type", "unit"), None)
        if reference is not None and (path := extension.get("referentPath")):
            reference.set("name", path)
