"""A checksum in a .props file, which later shows whether anyone has changed the file."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

_SEAL = "// Written by sysml2ram, which keeps this file once you edit it. Checksum {}\n"


def sealed(text: str) -> str:
    """PRISM text with its checksum in a last line."""
    return text + _seal(text)


def is_replaceable(path: Path) -> bool:
    """Whether the file is absent, or still exactly as it was sealed."""
    if not os.path.lexists(path):
        return True
    try:
        text = path.read_text(encoding="utf-8") if path.is_file() else ""
    except (OSError, UnicodeError):
        return False
    length = len(_seal(""))
    # The first release had the checksum in the first line.
    return text[-length:] == _seal(text[:-length]) or text[:length] == _seal(text[length:])


def _seal(text: str) -> str:
    return _SEAL.format(hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:16])
