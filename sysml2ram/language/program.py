"""A PRISM model or property file as it was written, with its names not yet bound."""

from __future__ import annotations

from dataclasses import dataclass

from sysml2ram.language.expressions import Expr


@dataclass(frozen=True, slots=True)
class Definition:
    kind: str  # int, double or bool for a constant; else formula or label
    name: str
    value: Expr | None
    line: int


@dataclass(frozen=True, slots=True)
class Declaration:
    """A variable. An int that has no range is unbounded."""

    name: str
    type: str
    range: tuple[Expr, Expr] | None
    initial: Expr | None
    line: int


@dataclass(frozen=True, slots=True)
class Update:
    weight: Expr
    assignments: tuple[tuple[str, Expr], ...]


@dataclass(frozen=True, slots=True)
class GuardedCommand:
    actions: tuple[str, ...]
    guard: Expr
    updates: tuple[Update, ...]
    line: int


@dataclass(frozen=True, slots=True)
class Module:
    """A module of a PRISM program.

    A copy of another has the name of its `base`, and nothing of its own.
    """

    name: str
    line: int
    variables: tuple[Declaration, ...] = ()
    commands: tuple[GuardedCommand, ...] = ()
    base: str = ""
    renamings: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class RewardItem:
    actions: tuple[str, ...] | None  # None in a state reward
    guard: Expr
    value: Expr
    line: int


@dataclass(frozen=True, slots=True)
class RewardStructure:
    name: str
    items: tuple[RewardItem, ...]
    line: int


@dataclass(frozen=True, slots=True)
class Directive:
    """The model's type, its init block or its system block."""

    kind: str
    value: Expr | str
    line: int


@dataclass(frozen=True, slots=True)
class Player:
    name: str
    modules: tuple[str, ...]
    actions: tuple[str, ...]
    line: int


@dataclass(frozen=True, slots=True)
class Property:
    name: str
    formula: Expr
    text: str
    line: int


@dataclass(frozen=True)
class Program:
    file: str
    lines: tuple[str, ...]
    items: tuple[
        Definition | Declaration | Module | RewardStructure | Directive | Player | Property, ...
    ]

    def source(self, line: int) -> str:
        """The line without its comment, for a message."""
        text = self.lines[line - 1].partition("//")[0].strip()
        return text if len(text) <= 80 else f"{text[:77]}..."
