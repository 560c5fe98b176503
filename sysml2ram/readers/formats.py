"""Tells a file's format by its content, and turns it into UML 2 XMI."""

from __future__ import annotations

import os
from pathlib import PurePosixPath

from sysml2ram.errors import Diagnostics, InputError
from sysml2ram.model.document import Document
from sysml2ram.readers import converters, dialects, files, foreign, markup
from sysml2ram.readers.markup import Node
from sysml2ram.readers.xmi.assembly import assemble
from sysml2ram.readers.xmi.elements import Library

_CAMEO_ENTRIES = ("uml_model.model", "uml_model.shared_model")


def read_model(path: str | os.PathLike[str]) -> Document:
    diagnostics, file = Diagnostics(), os.fspath(path)
    library, tool = open_library(file, diagnostics)
    try:
        return assemble(library, tool, diagnostics)
    except InputError as error:  # a missing fragment may be why there is no machine
        raise InputError(*error.problems, *diagnostics.warnings) from None


def open_library(file: str, diagnostics: Diagnostics) -> tuple[Library, str]:
    """The file's elements as a library, and the name of the modeller that wrote it."""
    roots = _trees(file, diagnostics)
    tool = dialects.exporter(roots[0])
    return Library(file, roots, lambda sibling: _trees(sibling, diagnostics)), tool


def _trees(file: str, diagnostics: Diagnostics) -> list[Node]:
    data = files.read_bytes(file)
    foreign.check(data, file)
    parts = (
        list(files.unpack(data, file, _holds_model).values()) if files.is_archive(data) else [data]
    )
    if not parts:
        raise foreign.unreadable(file, "The archive holds no model.")
    if not all(map(markup.looks_like_xml, parts)):
        raise foreign.unreadable(file, "The file is not XML, so it is no model that can be read.")
    return [_as_uml(markup.parse(part, file, diagnostics), file, diagnostics) for part in parts]


def _holds_model(entry: str) -> bool:
    """Whether an archive's entry is part of the model.

    Cameo's proxy entries are copies of the projects that a model uses.
    """
    name = PurePosixPath(entry).name.lower()
    endings = (*_CAMEO_ENTRIES, ".mdxml", ".xmi", ".uml")
    return name.endswith(endings) and not name.startswith(("proxy", "._"))


def _as_uml(root: Node, file: str, diagnostics: Diagnostics) -> Node:
    converted = converters.convert(root, converters.Siblings(file, diagnostics))
    if converted is not None:
        return converted
    spaces = " ".join(root.nsmap.values()).lower()
    if "gmf/runtime" in spaces or "/sashdi" in spaces or "infra/core/architecture" in spaces:
        message = "This is a Papyrus diagram file, which holds only the drawing."
        raise files.refusal(file, message, "Give the .uml file beside it.")
    if "uml" not in spaces and markup.local_name(root) != "XMI":
        message = (
            f"The file is XML, but its root '{markup.local_name(root)}' is not that of a model."
        )
        raise foreign.unreadable(file, message, markup.line_of(root))
    dialects.regularise(root)
    return root
