"""Rhapsody, from its documentation alone: no export of it was at hand."""

from __future__ import annotations

import re

from sysml2ram.readers.dialects.tree import Tree
from sysml2ram.readers.markup import Node

_TIMEOUT = re.compile(r"\s*tm\s*\((.+)\)\s*")
_GENERATE = re.compile(r"(?:(\w+)\s*->\s*)?\bGEN\s*\(\s*(\w+)\s*(?:\(\s*\))?\s*\)")
_NUMBER = re.compile(r"\s*[\d.]+\s*")


def wrote(root: Node) -> bool:
    return any("rhapsody" in uri.lower() for uri in root.nsmap.values())


def regularise(tree: Tree) -> None:
    _give_timeouts_a_unit(tree)
    for body in tree.tagged("body"):
        body.text = _GENERATE.sub(_as_send, body.text or "")
    for behaviour in tree.all("OpaqueBehavior", "OpaqueAction"):
        if text := behaviour.get("body"):
            behaviour.set("body", _GENERATE.sub(_as_send, text))


def _as_send(macro: re.Match[str]) -> str:
    receiver, signal = macro.groups()
    return f"send {signal} to {receiver}" if receiver else f"send {signal}"


def _give_timeouts_a_unit(tree: Tree) -> None:
    """Adds `ms` to bare timeouts, which Rhapsody counts in milliseconds."""
    for node in tree.all("Trigger", "TimeEvent"):
        if (timeout := _TIMEOUT.fullmatch(node.get("name", ""))) and _NUMBER.fullmatch(timeout[1]):
            node.set("name", f"tm({timeout[1].strip()} ms)")
    for event in tree.all("TimeEvent"):
        for value in event.iterdescendants("when", "expr", "body"):
            for name in ("value", "body"):
                if _NUMBER.fullmatch(text := value.get(name, "")):
                    value.set(name, f"{text.strip()} ms")
            if _NUMBER.fullmatch(text := value.text or ""):
                value.text = f"{text.strip()} ms"
