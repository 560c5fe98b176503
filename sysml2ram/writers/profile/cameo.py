"""The profile for Cameo and MagicDraw: the OMG's UML 2.5 XMI."""

from __future__ import annotations

from lxml import etree

from sysml2ram.model import profile
from sysml2ram.writers.profile.uml import XMI, Libraries, Node, add, add_profile, id_of

_UML = "http://www.omg.org/spec/UML/20131001"
_MOF = "http://www.omg.org/spec/MOF/20131001"
_LIBRARIES = Libraries(metamodel=f"{_UML}/UML.xmi", primitive_types=f"{_UML}/PrimitiveTypes.xmi")


def document() -> Node:
    root = etree.Element(f"{{{XMI}}}XMI", nsmap={"xmi": XMI, "uml": _UML, "mofext": _MOF})
    add_profile(root, _LIBRARIES)
    # These give the namespace in which a model's applications are written.
    for name, value in (("nsPrefix", profile.NAME), ("nsURI", profile.URI)):
        tag = add(root, f"{{{_MOF}}}Tag", "mofext:Tag", id_of(name), name=f"org.omg.xmi.{name}")
        tag.attrib.update({"value": value, "element": id_of()})
    return root
