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
    return bool(text) and (
        Path(file).suffix.lower() == ".toml" or (bool(names_a_model) and not is_prism(file))
    )


def is_prism(file: str) -> bool:
    code = re.sub(r"//.*", "", _beginning(file))
    opening = r"\s*(ctmc|dtmc|mdp|stochastic|probabilistic|nondeterministic|smg|csg|pta|pomdp)\b"
    return bool(re.match(opening, code) or re.search(r"(?m)^[ \t]*(module\s+\w|const\s.*;)", code))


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
