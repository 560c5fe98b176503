"""An answer that is not exact: guaranteed bounds, or a simulation's confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True, slots=True)
class Span:
    low: float
    high: float
    estimate: float | None = None  # a simulation's mean

    def complement(self) -> Span:
        low = math.nextafter(1 - self.high, 0) if self.high else 1.0  # so 1 - 1e-20 is not 1
        return Span(low, 1 - self.low, None if self.estimate is None else 1 - self.estimate)

    def over(self, whole: float) -> Span:
        return Span(self.low / whole, self.high / whole, self.estimate and self.estimate / whole)


@dataclass(frozen=True)
class Estimates:
    """Intervals for the measures of a mission.

    It has no `measures`, so that no program takes these figures for exact ones.
    """

    name: str
    file: str
    method: str  # "bounds" or "simulation"
    condition: str
    states: int  # that were explored
    time_unit: str
    mission_time: float
    intervals: Mapping[str, Span]  # by the key of a measure
    confidence: float  # 1 for bounds
    runs: int | None
    seed: int | None
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}
