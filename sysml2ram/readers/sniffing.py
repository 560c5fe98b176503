"""Tells the text formats apart by their beginnings."""

from __future__ import annotations

import re
from pathlib import Path

from sysml2ram.readers.decoding import decode
from sysml2ram.readers.files import is_archive
from sysml2ram.readers.markup import looks_like_xml


def is_study(file: str) -> bool:
    text = _beginning(file)
    names_a_model = re.search(r"""(?im)^\s*["']?model["']?\s*=""", text)
    return bool(text) and (bool(names_a_model) or Path(file).suffix.lower() == ".toml")


def _beginning(file: str) -> str:
    """Empty for XML, an archive, and a pipe, which can be read only once."""
    try:
        if not Path(file).is_file():
            return ""
        with Path(file).open("rb") as stream:
            data = stream.read(2**16)
    except (OSError, ValueError):
        return ""
    return "" if is_archive(data) or looks_like_xml(data) else decode(data).text
