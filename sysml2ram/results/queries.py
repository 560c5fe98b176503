"""The results of queries, of sweeps, and of the search for a parameter's value, as frozen data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.model.strategies import Policy, Rule
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True, slots=True)
class Answer:
    query: str  # as written
    value: float | bool | None  # None where arithmetic on results has no value, such as 0/0
    name: str  # from `"name": query`; else empty
    method: str
    relative_error: float
    strategy: tuple[Rule, ...] | None = None  # if it was asked for


@dataclass(frozen=True)
class Answers:
    name: str
    file: str
    kind: str  # ctmc, dtmc, mdp, smg or csg
    states: int
    time_unit: str
    results: tuple[Answer, ...]
    warnings: tuple[Problem, ...]
    policy: Policy | None = None  # for a timed model's decisions
    reductions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}


@dataclass(frozen=True, slots=True)
class Axis:
    """A swept parameter, or `time`."""

    name: str
    unit: str  # as the user gave it; empty for bare numbers
    values: tuple[float | bool | str, ...]  # in that unit; text where a value is an expression
    logarithmic: bool


@dataclass(frozen=True, slots=True)
class Point:
    parameters: Mapping[str, float | bool | str]  # by axis
    states: int | None
    values: Mapping[str, float | bool | None]  # by column; empty if the point failed
    error: str | None


@dataclass(frozen=True)
class Sweep:
    """The results at each point of a grid, in its order, with the last axis changing fastest."""

    name: str
    file: str
    time_unit: str
    mission_time: float | None  # where it is the same for all points
    axes: tuple[Axis, ...]
    columns: tuple[str, ...]  # the keys of measures, or the queries' names or else their texts
    queries: tuple[str, ...]  # the text for each column; empty in a sweep of measures
    points: tuple[Point, ...]
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. A point has the keys of a single run."""
        document = {"schema_version": SCHEMA_VERSION, **plain(self)}
        for point in document["points"]:
            values = point.pop("values")
            if self.queries:
                asked = zip(self.queries, values.values(), strict=False)
                point["results"] = [{"query": query, "value": value} for query, value in asked]
            else:
                point["measures"] = values
        return document


@dataclass(frozen=True)
class Threshold:
    """The value of a parameter at which a measure or a query just meets its target."""

    name: str
    file: str
    parameter: str
    value: float  # it meets the target; the other side of it does not
    unit: str  # of the value and the range
    met: str  # "above" or "below": the side of the value on which the target is met
    searched: tuple[float, float]
    quantity: str  # the measure's key, or the query
    relation: str  # ">=" or "<="
    target: float
    achieved: float  # at the value
    time_unit: str
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}
