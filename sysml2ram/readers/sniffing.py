"""Tells the text formats apart by their beginnings."""

from __future__ import annotations

import re
from pathlib import Path

from sysml2ram.readers.decoding import decode
from sysml2ram.readers.files import is_archive
from sysml2ram.readers.foreign import is_foreign
from sysml2ram.readers.markup import looks_like_xml

_MODEL_TYPES = (
    "ctmc|dtmc|mdp|stochastic|probabilistic|nondeterministic|smg|csg"
    "|ctmdp|pta|pomdp|popta|stpg|tptg"  # which are refused by name
)


def is_study(file: str) -> bool:
    text = _beginning(file)
    names_a_model = re.search(r"""(?im)^\s*["']?model["']?\s*=""", text)
    return bool(text) and (
        Path(file).suffix.lower() == ".toml" or (bool(names_a_model) and not is_prism(file))
    )


def is_prism(file: str) -> bool:
    code = re.sub(r"//.*", "", _beginning(file))
    declaration = r"(?m)^[ \t]*(module\s+\w|(const|formula|global)\s.*;)|;\s*endmodule\b"
    return bool(re.match(rf"\s*({_MODEL_TYPES})\b", code) or re.search(declaration, code))


def is_tree(file: str) -> bool:
    """Whether the file is in Open-PSA or Galileo format. A RAAML tree is part of a model."""
    if looks_like_xml(data := _first_bytes(file)):
        return bool(re.search(r"<(\w+:)?opsa-mef\b", decode(data).text))
    return (
        bool(re.search(r"(?im)^\s*toplevel\s.*;", _beginning(file)))
        or Path(file).suffix.lower() == ".dft"
    )


def _beginning(file: str) -> str:
    """The start of the file's text; empty for XML, an archive and another tool's file."""
    data = _first_bytes(file)
    if not data or is_archive(data) or looks_like_xml(data) or is_foreign(data):
        return ""
    return decode(data).text


def _first_bytes(file: str) -> bytes:
    """The first 64 KiB of the file; empty for a pipe, which can be read only once."""
    try:
        if not Path(file).is_file():
            return b""
        with Path(file).open("rb") as stream:
            return stream.read(2**16)
    except (OSError, ValueError):
        return b""
