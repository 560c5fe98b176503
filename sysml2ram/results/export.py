"""A model in another tool's format, as frozen data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from sysml2ram.errors import Problem
from sysml2ram.results.serialise import SCHEMA_VERSION, plain

# The probability of a label: in the long run, at T, by T, or never by T. The mean time to it. A
# reward: until T, or per time unit. The probability that an event comes with a failure.
Form: TypeAlias = Literal["share", "at", "by", "never", "time to", "total", "rate", "with failure"]


@dataclass(frozen=True)
class Export:
    format: str
    text: str
    properties: str | None  # the queries that go with a PRISM model
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}


@dataclass(frozen=True, slots=True)
class Question:
    """What a query of a .props file asks of a label, a state or a reward."""

    form: Form
    subject: str
    own: bool = False  # it is a reward of the model's, which may have a standard one's name
    coalition: tuple[str, ...] | None = None
    optimum: Literal["min", "max"] | None = None


@dataclass(frozen=True, slots=True)
class Effort:
    """What a chain asks of a tool that builds it whole and solves it by iteration."""

    states: float
    transitions: float
    fastest: float  # the greatest rate at which a state is left
    still: bool = False  # nothing happens after the start
    always_failed: bool = False
    # These are None if the chain is too large to tell.
    jumps_to_failure: float | None = None  # the mean, from the state that is farthest from it
    settles: bool | None = None  # whether the power method finds the long run


@dataclass(frozen=True)
class CrossCheck:
    """Our side of a comparison with another tool."""

    values: Mapping[Question, float | str]  # a text says why there is no value
    effort: Effort | None  # None if the model is too large to explore
