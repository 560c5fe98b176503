"""UML 1.x in XMI 1.0, 1.1 and 1.2."""

from __future__ import annotations

from sysml2ram.readers.converters.builder import Builder
from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.converters.uml1.classes import Classes
from sysml2ram.readers.converters.uml1.machines import Machines
from sysml2ram.readers.converters.uml1.source import Source
from sysml2ram.readers.converters.uml1.tags import Tags
from sysml2ram.readers.markup import Node, local_name


def recognises(root: Node) -> bool:
    marked = "xmi.version" in root.attrib or root.find("XMI.content") is not None
    return local_name(root) == "XMI" and marked


def convert(root: Node, siblings: Siblings) -> Node:
    said = (root.findtext(f"XMI.header//XMI.{tag}") for tag in ("exporter", "exporterVersion"))
    tool = " ".join(" ".join(filter(None, said)).split()).partition(" revised on")[0]
    builder = Builder(siblings.file, tool or "UML 1.x")
    source = Source(root)
    tags = Tags(source, siblings)
    Classes(source, tags, builder).convert()
    Machines(source, tags, builder).convert()
    for origin, node in builder.made.items():
        tags.carry_over(builder, origin, node)
    return builder.finish()
