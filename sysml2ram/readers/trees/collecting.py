"""Gathers what several files define into one fault tree."""

from __future__ import annotations

from collections.abc import Sequence

from sysml2ram.errors import Diagnostics
from sysml2ram.model.fault_tree import Amount, CommonCause, Event, FaultTree, Gate


class Collector:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics, self.top = diagnostics, ""
        self.elements: dict[str, Gate | Event] = {}
        self.parameters: dict[str, Amount | None] = {}
        self.groups: list[CommonCause] = []

    def add(self, element: Gate | Event) -> None:
        if (first := self.elements.setdefault(element.name, element)) is not element:
            message = f"It is defined already, at {first.location.file}:{first.location.line}."
            self.diagnostics.error(element.location, message, "Rename or delete one.")

    def tree(self, files: Sequence[str]) -> FaultTree:
        return FaultTree(
            tuple(files),
            {name: each for name, each in self.elements.items() if isinstance(each, Gate)},
            {name: each for name, each in self.elements.items() if isinstance(each, Event)},
            self.top,
            self.parameters,
            tuple(self.groups),
        )
