"""Umbrello's files, which are refused."""

from __future__ import annotations

from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.files import refusal
from sysml2ram.readers.markup import Node, inner_text, local_name


def recognises(root: Node) -> bool:
    """Whether the header names Umbrello, in XMI 1.2 or 2.1."""
    headers = root.iterchildren("XMI.header", "{*}Documentation")
    said = (f"{inner_text(header)} {header.get('exporter')}" for header in headers)
    return local_name(root) == "XMI" and "umbrello uml" in " ".join(said).lower()


def convert(root: Node, siblings: Siblings) -> Node:
    raise refusal(
        siblings.file,
        "Umbrello stores only drawings of state machines, so the file has none that can be read.",
        "Draw the machine in a tool that keeps it as a model, such as Papyrus or Gaphor.",
    )
