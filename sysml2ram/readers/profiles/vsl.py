"""MARTE's Value Specification Language: tuples, units and $variables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

VARIABLE = re.compile(r"\$([^\W\d]\w*)")
_NAMED = re.compile(r"(?s)\s*(\w+)\s*=(?!=)(.*)")
_FREQUENCY = re.compile(r"(?i)(?:ft|fault|fail|failure|repair|rec)s?\s*[_/]\s*(\w+)")
_UNITS = {"us": "1e-3 ms", "ns": "1e-6 ms", "khz": "1e3 Hz", "mhz": "1e6 Hz", "rpm": "/min"}
_KEYS = ("value", "expr", "unit", "statq", "source", "worst", "best")
_NO_INPUTS = ("calc", "req")


@dataclass(frozen=True)
class Value:
    """A non-functional property."""

    expression: str  # with its $ signs
    unit: str = ""  # in our spelling
    statistic: str = ""  # mean, min, max, ...
    is_input: bool = True  # neither a result to compute nor a requirement


def values(text: str) -> list[Value]:
    """One, or several for a collection or for a tuple with only `best` and `worst`."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "{}"):
        return [value for item in _split(text[1:-1]) for value in values(item)]
    items = fields(text)
    if not items.keys() & set(_KEYS):
        pair = _split(text[1:-1]) if _is_bracketed(text) else []
        if len(pair) == 2 and re.fullmatch(r"[^\W\d][\w/]*", pair[1]):  # (10, ms)
            return [Value(pair[0], _unit(pair[1]))]
        return [Value(text)] if text else []
    statistic, unit = _literal(items.get("statq", "")), _unit(items.get("unit", ""))
    is_input = not {statistic, _literal(items.get("source", ""))} & set(_NO_INPUTS)
    if expression := items.get("value") or items.get("expr"):
        return [
            Value(each.expression, each.unit or unit, statistic, is_input and each.is_input)
            for each in values(expression)
        ]
    extremes = (("min", items.get("best")), ("max", items.get("worst")))
    return [Value(each, unit, name, is_input) for name, each in extremes if each]


def fields(text: str) -> dict[str, str]:
    """The fields of a tuple `(a=1, b=2)` or a choice `a(…)` or `a=(…)`, by lower-case name."""
    text = text.strip()
    choice = re.fullmatch(r"(?s)(\w+)\s*=?\s*(\(.*\))", text)
    if choice and _is_bracketed(choice[2]):
        return {choice[1].lower(): choice[2]}
    items = map(_NAMED.fullmatch, _split(text[1:-1]) if _is_bracketed(text) else ())
    return {item[1].lower(): item[2].strip() for item in items if item}


def flattened(path: str, text: str, depth: int = 4) -> Iterator[tuple[str, str]]:
    """The values in nested tuples, each with a path such as `failure.mttf`."""
    items = fields(text)
    if not depth or not items or items.keys() & set(_KEYS) or "=" not in text:
        yield path, text
    else:
        for name, inner in items.items():
            yield from flattened(f"{path}.{name}", inner, depth - 1)


def _split(text: str) -> list[str]:
    """The items between the commas outside brackets and quotes, except decimal commas."""
    items, depth, start = [], 0, 0
    for piece in re.finditer(r"""'[^']*'|"[^"]*"|[(\[{]|[)\]}]|(?<!\d),|,(?!\d)""", text):
        depth += (piece[0] in "([{") - (piece[0] in ")]}")
        if piece[0] == "," and depth == 0:
            items.append(text[start : piece.start()].strip())
            start = piece.end()
    return [*items, text[start:].strip()]


def _is_bracketed(text: str) -> bool:
    depth = 0
    for position, character in enumerate(text, 1):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return position == len(text) > 1
    return False


def _literal(text: str) -> str:
    return text.rpartition("::")[2].strip(" '\"").lower()


def _unit(text: str) -> str:
    name = text.rpartition("::")[2].strip(" '\"")
    frequency = _FREQUENCY.fullmatch(name)
    return f"/{frequency[1]}" if frequency else _UNITS.get(name.lower(), name)
