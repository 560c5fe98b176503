"""TOML with the line of each key, which the standard library's reader does not keep."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sysml2ram.readers.files import refusal

_KEY = r"""(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_DOTTED = rf"{_KEY}(?:[ \t]*\.[ \t]*{_KEY})*"
_LINE = re.compile(rf"[ \t]*(?:\[\[?[ \t]*(?P<table>{_DOTTED})[ \t]*\]|(?P<key>{_DOTTED})[ \t]*=)")
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


@dataclass(frozen=True)
class Toml:
    data: dict[str, Any]
    lines: dict[tuple[str, ...], int]
    fold: Callable[[str], str]

    def line(self, keys: tuple[str, ...]) -> int | None:
        """The line of the key, or of the nearest table round it."""
        for spelling in (keys, tuple(map(self.fold, keys))):
            if spelling in self.lines:
                return self.lines[spelling]
        return self.line(keys[:-1]) if keys else None


def read_toml(text: str, file: str, fold: Callable[[str], str]) -> Toml:
    """The TOML document, with the line of each key.

    `fold` gives the spelling under which a key's line can also be found.
    """
    text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise refusal(file, "Tables or lists nest too deeply.", "Flatten them.") from None
    except ValueError as error:
        found = _POSITION.search(str(error))
        raise refusal(
            file,
            f"This is not TOML: {_POSITION.sub('', str(error)).lower()}.",
            'Put straight quotes round names and values, as in time = "15 y" and rate = "0,001", '
            "write true and false in lower case, and use / in paths.",
            int(found[1]) if found and found[1] else None,
        ) from None
    lines: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        if (found := _LINE.match(line)) and (own := _keys(found["table"] or found["key"])):
            keys = (*table, *own) if found["key"] else own
            table = table if found["key"] else own
            for length in range(1, len(keys) + 1):
                lines.setdefault(keys[:length], number)
                lines.setdefault(tuple(map(fold, keys[:length])), number)
    return Toml(data, lines, fold)


def _keys(dotted: str) -> tuple[str, ...]:
    keys: list[str] = []
    try:
        level: Any = tomllib.loads(f"{dotted} = 0")
    except ValueError:  # a line inside a long string
        return ()
    while isinstance(level, dict):
        ((key, level),) = level.items()
        keys.append(key)
    return tuple(keys)
