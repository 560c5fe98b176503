"""A distribution as users write it: a name, and its arguments in brackets."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from sysml2ram.errors import InputError, Problem, did_you_mean

_CALL = re.compile(r"(?s)\s*([^\W\d][\w -]*?)\s*\((.*)\)\s*")


def split_call(text: str, known: Mapping[str, Sequence[str]]) -> tuple[str, list[str]]:
    """The name and the arguments of a text such as `weibull(2, 1000 h)`.

    `known` gives the arguments of each name. A semicolon parts them where commas are decimal.
    """
    found = _CALL.fullmatch(text)
    name = re.sub(r"[ _-]", "", found[1].casefold()) if found else ""
    if found is None or name not in known:
        forms = ", ".join(f"{each}({', '.join(wanted)})" for each, wanted in known.items())
        remedy = f"{did_you_mean(name, known)}Write one of {forms}."
        raise InputError(Problem(f"'{text}' is no distribution that is known here.", remedy))
    separator = ";" if ";" in found[2] or len(known[name]) == 1 else ","
    arguments, depth = [""], 0
    for character in found[2]:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == separator and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    if len(arguments) != len(known[name]) or not all(map(str.strip, arguments)):
        remedy = f"Write {name}({', '.join(known[name])}), with a point in decimals."
        raise InputError(Problem(f"'{text}' has the wrong number of arguments.", remedy))
    return name, [each.strip() for each in arguments]
