"""What a design review asks beyond the measures, as frozen data. Times are in the model's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

Verdict: TypeAlias = Literal["pass", "fail", "undefined", "not checked"]


@dataclass(frozen=True, slots=True)
class Compliance:
    id: str
    text: str
    origin: str
    verdict: Verdict
    reason: str = ""  # why it is undefined or was not checked
    measure: str | None = None
    time: float | None = None
    relation: str | None = None
    bound: float | None = None
    value: float | None = None
    margin: float | None = None  # from the bound to the value; positive on the right side
    confidence: float | None = None  # the share of the uncertainty's samples that meet it


@dataclass(frozen=True, slots=True)
class DelayFit:
    element: str
    text: str
    phases: int
    probability_error: float
    time_error: float


@dataclass(frozen=True, slots=True)
class Level:
    """The share of the time at this level of performance or above."""

    level: float
    long_run: float | None
    mission: float | None


@dataclass(frozen=True, slots=True)
class PhaseRow:
    name: str
    duration: float
    dormancy: float | None
    unreliability: float  # from the start of the mission to the end of the phase
    downtime: float  # within it


@dataclass(frozen=True, slots=True)
class CategoryRow:
    """A failure category's counts: over the mission, or else per time unit in the long run."""

    name: str
    transitions: tuple[str, ...]
    events: float | None
    system_failures: float | None  # those that one of its transitions brought about


@dataclass(frozen=True, slots=True)
class Slope:
    element: str
    quantity: str
    value: float | None
    unit: str
    derivative: float | None  # None where the input depends on the state
    elasticity: float  # the relative change of the measure over that of the input
    error: float  # of the elasticity


@dataclass(frozen=True, slots=True)
class Sensitivity:
    measure: str
    value: float
    slopes: tuple[Slope, ...]  # the steepest first
    left_out: Mapping[str, str]  # the reason, by element


@dataclass(frozen=True, slots=True)
class Importance:
    """A part's importance for the unavailability at the mission's end, or else in the long run."""

    part: str
    birnbaum: float
    risk_achievement: float | None
    risk_reduction: float | None
    single_point: bool  # the system is down whenever this part is at its worst


@dataclass(frozen=True, slots=True)
class Spread:
    name: str
    mean: float
    percentile_5: float
    median: float
    percentile_95: float


@dataclass(frozen=True, slots=True)
class UncertainParameter:
    name: str
    distribution: str
    unit: str
    spread: Spread


@dataclass(frozen=True, slots=True)
class Uncertainty:
    samples: int
    seed: int
    parameters: tuple[UncertainParameter, ...]
    measures: tuple[Spread, ...]


@dataclass(frozen=True, slots=True)
class Alternative:
    name: str
    file: str
    measures: Mapping[str, float | None]
    verdicts: Mapping[str, Verdict]  # by the requirement's id


@dataclass(frozen=True, slots=True)
class Moment:
    time: float
    point_unavailability: float | None
    unreliability: float | None


@dataclass(frozen=True, slots=True)
class Assumption:
    key: str
    topic: str
    element: str  # of IEEE 1413; empty where that asks for none
    stated: str
    shown: str  # by the model itself


@dataclass(frozen=True, slots=True)
class Coverage:
    category: str
    called_for: str | None  # "yes", "no", or the condition; None if no use is stated
    modelled: bool


@dataclass(frozen=True, slots=True)
class SourceFile:
    file: str
    sha256: str


@dataclass(frozen=True, slots=True)
class Shape:
    id: str
    name: str
    kind: str
    down: str  # the cause, if it is marked as down
    share: float  # of the downtime, in which it is active; the mean over instances
    composite: bool


@dataclass(frozen=True, slots=True)
class Arrow:
    source: str
    target: str
    label: tuple[str, ...]  # its lines


@dataclass(frozen=True, slots=True)
class Panel:
    """One region, as it is drawn."""

    title: str
    shapes: tuple[Shape, ...]
    arrows: tuple[Arrow, ...]
