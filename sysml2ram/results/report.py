"""The RAM report as frozen data. Times are in the model's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.model.strategies import Policy
from sysml2ram.results import review
from sysml2ram.results.queries import Sweep
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True, slots=True)
class Amount:
    """What accrues: time in a state, firings of a transition, or a reward.

    A figure is None without a mission time, or where it could not be had to six digits.
    """

    name: str
    long_run: float | None  # per time unit
    mission: float | None  # over the mission


@dataclass(frozen=True, slots=True)
class Share:
    """A part of the downtime: the mission's where there is one, else the long run's."""

    name: str
    share: float


@dataclass(frozen=True, slots=True)
class Combination:
    """States that bring the system down together, while the other parts are as they start."""

    states: tuple[str, ...]
    share: float  # of the downtime
    phases: tuple[str, ...] = ()  # of the mission, if it is a cut set in just these


@dataclass(frozen=True, slots=True)
class Restoration:
    time: float
    probability: float


@dataclass(frozen=True, slots=True)
class Maintainability:
    median: float
    percentile_95: float
    curve: tuple[Restoration, ...]


@dataclass(frozen=True, slots=True)
class InputRow:
    element: str
    quantity: str  # parameter, rate, mean, probability or delay
    text: str  # as written
    value: float | bool | None  # None where it depends on the state
    origin: str  # file and line, or the option
    source: str  # the user's reference
    unit: str = ""  # of the value; empty for a pure or a bare number


@dataclass(frozen=True, slots=True)
class Method:
    computes: str
    method: str
    relative_error: float


@dataclass(frozen=True)
class Report:
    name: str
    file: str
    semantics: str
    condition: str  # what counts as up
    states: int
    transitions: int
    time_unit: str
    mission_time: float | None
    measures: Mapping[str, float | None]  # only those that were asked for and can be
    undefined: Mapping[str, str]  # why a measure is None
    maintainability: Maintainability | None
    downtime_by_cause: tuple[Share, ...]  # these sum to 1
    downtime_by_state: tuple[Share, ...]  # these overlap where several regions are down at once
    time_in_state: tuple[Amount, ...]
    transition_counts: tuple[Amount, ...]
    rewards: tuple[Amount, ...]
    inputs: tuple[InputRow, ...]
    reductions: tuple[str, ...]  # each starts with the name that --without takes
    methods: tuple[Method, ...]
    warnings: tuple[Problem, ...]
    # The rest is empty unless the model, the study or the caller calls for it.
    policy: Policy | None = None
    cut_sets: tuple[Combination, ...] = ()
    requirements: tuple[review.Compliance, ...] = ()
    observed: str | None = None
    age: float | None = None
    delays: tuple[review.DelayFit, ...] = ()
    fit_errors: Mapping[str, float] = field(default_factory=dict)  # absolute, by measure
    levels: tuple[review.Level, ...] = ()
    mission_phases: tuple[review.PhaseRow, ...] = ()
    categories: tuple[review.CategoryRow, ...] = ()
    coverage: tuple[review.Coverage, ...] = ()
    sensitivity: tuple[review.Sensitivity, ...] = ()
    importance: tuple[review.Importance, ...] = ()
    uncertainty: review.Uncertainty | None = None
    alternatives: tuple[review.Alternative, ...] = ()
    curves: tuple[review.Moment, ...] = ()
    sweep: Sweep | None = None
    assumptions: tuple[review.Assumption, ...] = ()
    files: tuple[review.SourceFile, ...] = ()
    panels: tuple[review.Panel, ...] = field(default=(), repr=False)  # for the writers alone

    @property
    def passed(self) -> bool:
        """Whether every requirement that was checked is met."""
        return all(each.verdict in ("pass", "not checked") for each in self.requirements)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document = {"schema_version": SCHEMA_VERSION, **plain(self)}
        del document["panels"]
        return {**document, "sweep": self.sweep and self.sweep.to_dict()}
