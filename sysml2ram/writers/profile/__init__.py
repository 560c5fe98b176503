"""The RAM profile in the forms that modellers import."""

from __future__ import annotations

from lxml import etree

from sysml2ram.writers.profile import cameo, enterprise_architect, papyrus

_DOCUMENTS = {
    "papyrus": papyrus.document,
    "cameo": cameo.document,
    "ea": enterprise_architect.document,
}
# How a file's name must end for the tool to offer it; the usual ending comes first.
SUFFIXES: dict[str, tuple[str, ...]] = {
    "papyrus": (".profile.uml",),
    "cameo": (".xmi", ".xml"),
    "ea": (".xml",),
}


def profile_text(tool: str) -> str:
    """The file for a tool in `SUFFIXES`. It is ASCII, so no console's encoding can spoil it."""
    body = etree.tostring(_DOCUMENTS[tool](), pretty_print=True).decode("ascii")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'
