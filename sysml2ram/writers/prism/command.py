"""The comments of a .props file that are commands to run PRISM."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable
from pathlib import PurePath

_WORD = r"""(?:[^\s'"]|'[^']*'|"[^"]*")+"""
_FILES = re.compile(rf"^// prism {_WORD} {_WORD}", re.MULTILINE)


def command(source: str, switches: Iterable[str]) -> str:
    """The command as a comment, for files that are named after the model's own file."""
    stem = PurePath(source).stem
    return " ".join((_start(f"{stem}.prism", f"{stem}.props"), *switches))


def with_file_names(properties: str, model: str, props: str) -> str:
    """The text of a .props file, with these names in its commands."""
    return _FILES.sub(lambda _: _start(model, props), properties)


def _start(model: str, props: str) -> str:
    return f"// prism {_argument(model)} {_argument(props)}"


def _argument(name: str) -> str:
    """The name as one word for a shell. What would end the comment becomes a wildcard."""
    pieces = re.split(r"[\x00-\x1f\x85\u2028\u2029\ud800-\udfff]", name)
    word = "?".join(shlex.quote(piece) if piece else "" for piece in pieces)
    return f"./{word}" if name.startswith("-") else word
