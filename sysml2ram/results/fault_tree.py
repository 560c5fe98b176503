"""The analysis of a fault tree as frozen data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.model.fault_tree import EventParameters, FaultTree
from sysml2ram.results.report import InputRow, Method
from sysml2ram.results.serialise import SCHEMA_VERSION, plain

MEASURES = ("probability", "cut_set_count", "mttf", "steady_unavailability")
LISTED = 100  # cut sets, by default


@dataclass(frozen=True, slots=True)
class CutSet:
    events: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True, slots=True)
class EventImportance:
    event: str  # or a dynamic module, as a whole
    probability: float
    birnbaum: float
    fussell_vesely: float | None  # the share of the top event's probability that goes with it
    risk_achievement: float | None
    risk_reduction: float | None


@dataclass(frozen=True, slots=True)
class Propagation:
    """The probability that a fault occurs in the event and reaches the top."""

    event: str
    dtmc: float
    mdp_min: float
    mdp_max: float


@dataclass(frozen=True)
class TreeReport:
    top: str
    files: tuple[str, ...]
    time_unit: str
    mission_time: float | None
    probability: float | None
    complement: float | None  # one minus the probability, with all its digits
    cut_set_count: int | None
    mttf: float | None
    undefined: Mapping[str, str]  # why a measure that was asked for is None
    cut_sets: tuple[CutSet, ...]  # the most probable
    importance: tuple[EventImportance, ...]
    propagation: tuple[Propagation, ...]
    inputs: tuple[InputRow, ...]
    methods: tuple[Method, ...]
    warnings: tuple[Problem, ...]
    # For the writers alone.
    tree: FaultTree = field(repr=False)
    odds: Mapping[str, EventParameters] = field(repr=False)  # each event's data
    steady_unavailability: float | None = None  # the probability in the long run, with repair

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        shown = {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.repr}
        return {"schema_version": SCHEMA_VERSION, **shown}
