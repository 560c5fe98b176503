"""The profile in Enterprise Architect's own UML Profile XML."""

from __future__ import annotations

from lxml import etree
from lxml.builder import E

from sysml2ram.model import profile
from sysml2ram.model.profile import Stereotype, Tag

# Where its element types are not UML's metaclasses. Its Event is a node of activity diagrams.
_TYPES = {
    "Event": (),
    "Property": ("Attribute", "Property"),
    "Pseudostate": ("StateNode",),
}


def document() -> etree._Element:
    heading = E.Documentation(
        id=profile.NAME, name=profile.NAME, version=profile.VERSION, notes=profile.DESCRIPTION
    )
    content = E.Content(E.Stereotypes(*map(_stereotype, profile.STEREOTYPES)), E.TaggedValueTypes())
    return E.UMLProfile(heading, content, profiletype="uml2")


def _stereotype(stereotype: Stereotype) -> etree._Element:
    types = (each for name in stereotype.metaclasses for each in _TYPES.get(name, (name,)))
    return E.Stereotype(
        E.AppliesTo(*(E.Apply(type=each) for each in types)),
        E.TaggedValues(*map(_tag, stereotype.tags)),
        name=stereotype.name,
        notes=stereotype.description,
    )


def _tag(tag: Tag) -> etree._Element:
    literals = tag.enumeration.literals if tag.enumeration else ()
    return E.Tag(
        name=tag.name,
        type="enumeration" if literals else "String",
        description=tag.description,
        unit="",
        values=",".join(literals),
        default=literals[0] if literals else "",
    )
