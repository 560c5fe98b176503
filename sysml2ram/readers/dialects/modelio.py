"""Modelio."""

from __future__ import annotations

import re

from sysml2ram.readers.dialects.tree import Tree, name_of, remove, value_at
from sysml2ram.readers.markup import Node

_ANNOTATION = "eAnnotations[@source='Objing']"
_DEFAULT_NAME = re.compile(r"Transition\d*")


def wrote(root: Node) -> bool:
    return any(root.find(path) is not None for path in (_ANNOTATION, f"*/{_ANNOTATION}"))


def regularise(tree: Tree) -> None:
    for transition in tree.all("Transition"):
        if _DEFAULT_NAME.fullmatch(name_of(transition)):
            del transition.attrib["name"]
    for collaboration in tree.all("Collaboration"):
        if name_of(collaboration) == "locals":  # its `this` would make a part of the class
            remove(collaboration)
    for node in tree.all("State", "FinalState", "Transition"):
        for annotation in node.findall(_ANNOTATION):
            entries = annotation.iterchildren("contents")
            tags = [(name_of(each), value_at(each, "defaultValue", "value")) for each in entries]
            tree.apply(node, annotation, (), tags)
    for annotation in tree.root.findall(f".//{_ANNOTATION}"):
        remove(annotation)
