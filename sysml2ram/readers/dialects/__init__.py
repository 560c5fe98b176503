"""Rewrites each modeller's XML as standard XMI, so that one reader serves them all."""

from __future__ import annotations

from sysml2ram.readers.dialects import (
    cameo,
    empty_ids,
    enterprise_architect,
    labels,
    modelio,
    orphans,
    rhapsody,
    staruml,
    visual_paradigm,
)
from sysml2ram.readers.dialects.tree import Tree
from sysml2ram.readers.markup import Node, local_name

# They store a drawing rather than a model: labels are free text.
_DRAWING_TOOLS = {
    "enterprise architect": enterprise_architect.regularise,
    "modelio": modelio.regularise,
    "staruml": staruml.regularise,
    "visual paradigm": visual_paradigm.regularise,
}


def exporter(root: Node) -> str:
    """The tool that wrote the file, as far as it says."""
    for header in root.iterchildren("{*}Documentation", "{*}documentation"):
        said = {str(key).rpartition("}")[2].lower(): str(v) for key, v in header.attrib.items()}
        said |= {local_name(child).lower(): child.text or "" for child in header.iterchildren("*")}
        if name := said.get("exporter", "").strip():
            return f"{name} {said.get('exporterversion', '')}".strip()
    if modelio.wrote(root):
        return "Modelio"
    if rhapsody.wrote(root):
        return "Rhapsody"
    return "Eclipse UML2" if any("eclipse.org/uml2" in uri for uri in root.nsmap.values()) else ""


def regularise(root: Node) -> None:
    """Rewrites the tree in place, while its extensions are still there."""
    tree, extenders = Tree(root), (e.get("extender", "") for e in root.iterchildren("{*}Extension"))
    tool = (exporter(root) or " ".join(extenders)).lower()
    empty_ids.regularise(tree)
    cameo.regularise(root)
    labels.regularise(tree)
    if "rhapsody" in tool:
        rhapsody.regularise(tree)
    for name, regularise_tool in _DRAWING_TOOLS.items():
        if name in tool:
            regularise_tool(tree)
            labels.split_names(tree)
            labels.share_events(tree)
    orphans.regularise(tree)
