"""The subsystems over which a target is split."""

from __future__ import annotations

from dataclasses import dataclass

from sysml2ram.errors import Location


@dataclass(frozen=True, slots=True)
class Subsystem:
    name: str
    parent: str | None
    location: Location
    failures: float | None  # in the past: a count, a share or a rate
    grades: tuple[float, ...]  # none unless it has all
    part: str  # its name in a model
    criteria: tuple[str, ...]  # what the grades are for
