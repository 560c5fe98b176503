"""Reliability targets for subsystems, as frozen data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True, slots=True)
class Target:
    name: str
    parent: str | None
    weight: float  # its share of the whole system's
    reliability: float
    failure_probability: float
    failure_rate: float | None  # if there is a mission time
    predicted_reliability: float | None = None
    predicted_failure_probability: float | None = None
    met: bool | None = None


@dataclass(frozen=True)
class Allocation:
    file: str
    method: str
    time_unit: str
    mission_time: float | None
    system: Target
    subsystems: tuple[Target, ...]  # each before its own
    warnings: tuple[Problem, ...]
    criteria: tuple[str, ...]  # the columns whose grades were multiplied

    @property
    def targets(self) -> dict[str, float]:
        """The reliability of each subsystem, by name."""
        return {each.name: each.reliability for each in self.subsystems}

    @property
    def passed(self) -> bool:
        """Whether no prediction misses its target."""
        return all(each.met is not False for each in (self.system, *self.subsystems))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, "targets": self.targets, **plain(self)}
