"""Formats that are not UML 2 XMI, each rebuilt as that, so that one reader serves them all."""

from __future__ import annotations

from sysml2ram.readers.converters import capella, gaphor, umbrello, uml1
from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.markup import Node

__all__ = ["Siblings", "convert"]


def convert(root: Node, siblings: Siblings) -> Node | None:
    """The model as UML 2 XMI, or None if it is in none of these formats."""
    for converter in (umbrello, uml1, capella, gaphor):
        if converter.recognises(root):
            converted: Node = converter.convert(root, siblings)
            return converted
    return None
