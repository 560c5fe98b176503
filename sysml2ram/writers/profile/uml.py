"""The profile in UML 2.5 XMI, as far as Papyrus and Cameo write it alike.

Ids are made of names, so models keep their links when the profile is written again.
"""

from __future__ import annotations

from dataclasses import dataclass

from lxml import etree

from sysml2ram.model import profile
from sysml2ram.model.profile import Enumeration, Stereotype, Tag

XMI = "http://www.omg.org/spec/XMI/20131001"
Node = etree._Element


@dataclass(frozen=True)
class Libraries:
    """Where a tool keeps UML's own definitions."""

    metamodel: str
    primitive_types: str


def id_of(*names: str) -> str:
    return "-".join((profile.NAME, *names))


def add(parent: Node, tag: str, kind: str, key: str = "", /, **attributes: str) -> Node:
    """A child with an `xmi:type` and, unless it is a reference, an `xmi:id`."""
    identity = {f"{{{XMI}}}type": kind} | ({f"{{{XMI}}}id": key} if key else {})
    return etree.SubElement(parent, tag, identity | attributes)


def add_profile(root: Node, libraries: Libraries) -> Node:
    node = add(root, f"{{{root.nsmap['uml']}}}Profile", "uml:Profile", id_of(), name=profile.NAME)
    node.set("URI", profile.URI)
    _describe(node, profile.DESCRIPTION)
    imports = {name: id_of("import", name) for name in profile.METACLASSES}
    node.set("metaclassReference", " ".join(imports.values()))
    for name, key in imports.items():
        imported = add(node, "elementImport", "uml:ElementImport", key)
        add(imported, "importedElement", "uml:Class", href=f"{libraries.metamodel}#{name}")
    for enumeration in profile.ENUMERATIONS:
        _add_enumeration(node, enumeration)
    for stereotype in profile.STEREOTYPES:
        _add_stereotype(node, stereotype, libraries)
    return node


def _add_enumeration(package: Node, enumeration: Enumeration) -> None:
    name = enumeration.name
    node = add(package, "packagedElement", "uml:Enumeration", id_of(name), name=name)
    for literal in enumeration.literals:
        add(node, "ownedLiteral", "uml:EnumerationLiteral", id_of(name, literal), name=literal)


def _add_stereotype(package: Node, stereotype: Stereotype, libraries: Libraries) -> None:
    name = stereotype.name
    node = add(package, "packagedElement", "uml:Stereotype", id_of(name), name=name)
    _describe(node, stereotype.description)
    for metaclass in stereotype.metaclasses:
        base = _add_property(node, f"base_{metaclass}")
        add(base, "type", "uml:Class", href=f"{libraries.metamodel}#{metaclass}")
        _add_extension(package, base, name, metaclass)
    for tag in stereotype.tags:
        _add_tag(node, tag, libraries)


def _add_extension(package: Node, base: Node, stereotype: str, metaclass: str) -> None:
    name = f"E_{stereotype}_{metaclass}"
    key, end_key = id_of(name), id_of(name, "end")
    base.set("association", key)
    ends = f"{end_key} {_id(base)}"
    extension = add(package, "packagedElement", "uml:Extension", key, name=name, memberEnd=ends)
    end = add(
        extension,
        "ownedEnd",
        "uml:ExtensionEnd",
        end_key,
        name=f"extension_{stereotype}",
        type=id_of(stereotype),
        aggregation="composite",
        association=key,
    )
    # With a lower bound of 1, every element of the metaclass would get the stereotype.
    _make_optional(end)


def _add_tag(stereotype: Node, tag: Tag, libraries: Libraries) -> None:
    node = _add_property(stereotype, tag.name)
    _describe(node, tag.description)
    if tag.enumeration:
        node.set("type", id_of(tag.enumeration.name))
        default = id_of(tag.enumeration.name, tag.enumeration.literals[0])
        add(node, "defaultValue", "uml:InstanceValue", f"{_id(node)}-default", instance=default)
    else:
        add(node, "type", "uml:PrimitiveType", href=f"{libraries.primitive_types}#String")


def _add_property(owner: Node, name: str) -> Node:
    node = add(owner, "ownedAttribute", "uml:Property", f"{_id(owner)}-{name}", name=name)
    _make_optional(node)
    return node


def _make_optional(node: Node) -> None:
    add(node, "lowerValue", "uml:LiteralInteger", f"{_id(node)}-lower")  # 0 without a value


def _describe(node: Node, text: str) -> None:
    key = _id(node)
    add(node, "ownedComment", "uml:Comment", f"{key}-comment", body=text, annotatedElement=key)


def _id(node: Node) -> str:
    return node.get(f"{{{XMI}}}id", "")
