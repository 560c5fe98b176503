"""The names by which reports and messages know the instances of what is drawn once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TypeAlias

SYSTEM = "."  # the scope of the system's own machine, where a part runs the same one


@dataclass(frozen=True, slots=True)
class Instances:
    """What a printed name stands for: a drawn element, in all its instances or in some."""

    id: str
    scope: str = ""  # the part or submachine state, as `wheel` or `wheel[2]`; empty for all


PrintedNames: TypeAlias = Mapping[str, Collection[Instances]]


@dataclass(frozen=True)
class InUse:
    """The system in which a table's or a study's names are sought first."""

    machines: Collection[str]
    printed: Callable[[], PrintedNames] = dict  # called only if the drawing's names do not do


def scoped(element: str, scope: str) -> str:
    """The key of the annotations that an element has in some of its instances alone."""
    return f"{element}\0{scope}" if scope else element


def unscoped(key: str) -> Instances:
    return Instances(*key.split("\0", 1))
