"""The profile in Enterprise Architect's own UML Profile XML."""

from __future__ import annotations

from lxml import etree

from sysml2ram.model import profile
from sysml2ram.model.profile import Stereotype, Tag

# Where its element types are not UML's metaclasses. Its Event is a node of activity diagrams.
_TYPES = {
    "Event": (),
    "Property": ("Attribute", "Property"),
    "Pseudostate": ("StateNode",),
}


def document() -> etree._Element:
    root = etree.Element("UMLProfile", profiletype="uml2")
    etree.SubElement(
        root,
        "Documentation",
        id=profile.NAME,
        name=profile.NAME,
        version=profile.VERSION,
        notes=profile.DESCRIPTION,
    )
    content = etree.SubElement(root, "Content")
    etree.SubElement(content, "Stereotypes").extend(map(_stereotype, profile.STEREOTYPES))
    etree.SubElement(content, "TaggedValueTypes")
    return root


def _stereotype(stereotype: Stereotype) -> etree._Element:
    node = etree.Element("Stereotype", name=stereotype.name, notes=stereotype.description)
    applies_to = etree.SubElement(node, "AppliesTo")
    for metaclass in stereotype.metaclasses:
        for name in _TYPES.get(metaclass, (metaclass,)):
            etree.SubElement(applies_to, "Apply", type=name)
    etree.SubElement(node, "TaggedValues").extend(map(_tag, stereotype.tags))
    return node


def _tag(tag: Tag) -> etree._Element:
    literals = tag.enumeration.literals if tag.enumeration else ()
    return etree.Element(
        "Tag",
        name=tag.name,
        type="enumeration" if literals else "String",
        description=tag.description,
        unit="",
        values=",".join(literals),
        default=literals[0] if literals else "",
    )
