"""RAM data attached to model elements, whichever profile or table it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Literal

from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing


@dataclass(frozen=True, slots=True)
class Text:
    """An expression or a behaviour as the user wrote it.

    Readers do not parse it, so a file with an unreadable guard can still be inspected.
    """

    text: str
    location: Location
    unit: str = ""  # from a table's column or a property's type; applies to a value with none
    source: str = ""  # the user's reference for the number, such as a handbook
    alias: str = ""  # other words by which a study can name a guard or a behaviour


@dataclass(frozen=True, slots=True)
class Timing:
    """How long a transition or an event takes."""

    form: Literal["rate", "mean", "distribution"]
    value: Text
    # On an event: every running machine has occurrences of its own, so parts stay independent.
    per_machine: bool = False
    foreign: bool = False  # a distribution in another profile's notation, whose arguments differ


# The names under which a profile, a table or a study gives a timing.
TIMING_TAGS: Mapping[str, Literal["rate", "mean", "distribution"]] = {
    **dict.fromkeys(("rate", "value", "lambda"), "rate"),
    **dict.fromkeys(("mean", "mtbf", "mttf", "mttr"), "mean"),
}


class Cause(StrEnum):
    """Why a state is down."""

    FAILURE = "failure"
    MAINTENANCE = "maintenance"
    INTERRUPTION = "interruption"


class Category(StrEnum):
    """The root cause of a failure."""

    RANDOM = "random"
    SYSTEMATIC = "systematic"
    WEAR_OUT = "wear-out"
    EXTRINSIC = "extrinsic"

    @classmethod
    def named(cls, written: str) -> Category:
        letters = "".join(filter(str.isalpha, written.rpartition("::")[2].casefold()))
        for each in cls:
            if letters == each.replace("-", ""):
                return each
        remedy = f"{did_you_mean(written, cls)}Use {listing(cls, 'or')}."
        raise InputError(Problem(f"'{written}' is no category of failure.", remedy))


@dataclass(frozen=True, slots=True)
class Down:
    cause: Cause = Cause.FAILURE


@dataclass(frozen=True, slots=True)
class Up:
    level: Text | None = None  # 1 when absent


@dataclass(frozen=True, slots=True)
class Reward:
    """Earned per time unit on a state, and per firing on a transition."""

    name: str
    value: Text


@dataclass(frozen=True, slots=True)
class Bounds:
    """The range of a variable."""

    low: Text | None = None
    high: Text | None = None


@dataclass(frozen=True, slots=True)
class Annotations:
    """All that is known of one element. The last three belong to a machine or a block."""

    timing: Timing | None = None
    probability: Text | None = None
    mark: Up | Down | None = None
    category: Category | None = None
    rewards: tuple[Reward, ...] = ()
    bounds: Bounds | None = None
    decision: bool = False
    player: Text | None = None  # its name, or empty for that of the region or the part
    up: Text | None = None
    mission_time: Text | None = None
    time_unit: Text | None = None

    def overridden_by(self, other: Annotations) -> Annotations:
        given = {f.name: value for f in fields(other) if (value := getattr(other, f.name))}
        return replace(self, **given)
