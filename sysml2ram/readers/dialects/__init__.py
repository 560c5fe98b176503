"""Each modeller's quirks, ironed out of the XML so that one reader serves them all."""

from __future__ import annotations

from sysml2ram.readers.dialects import cameo
from sysml2ram.readers.markup import Node, local_name


def exporter(root: Node) -> str:
    """The tool that wrote the file, as far as it says."""
    for header in root.iterchildren("{*}Documentation", "{*}documentation"):
        said = {str(key).rpartition("}")[2].lower(): str(v) for key, v in header.attrib.items()}
        said |= {local_name(child).lower(): child.text or "" for child in header.iterchildren("*")}
        if name := said.get("exporter", "").strip():
            return f"{name} {said.get('exporterversion', '')}".strip()
    return "Eclipse UML2" if any("eclipse.org/uml2" in uri for uri in root.nsmap.values()) else ""


def regularise(root: Node) -> None:
    cameo.regularise(root)
