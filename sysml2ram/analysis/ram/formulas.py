"""The formula of each measure, as docs/semantics.md defines it, for any submodel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from sysml2ram.language.expressions import ONE, ZERO, Expr, apply, choose, negate
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, STOPS, System
from sysml2ram.submodels.submodel import LONG_RUN, At, Horizon, Over, Submodel


class _Arithmetic(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...
    def __rtruediv__(self, other: float, /) -> Self: ...


_Number = TypeVar("_Number", bound=_Arithmetic)

# For each indicator the kind of stop that it is about, and whether it is their length.
INDICATORS = {
    "mtbf": (FAILED, False),
    "mttr": (FAILED, True),
    "mtbm": (IN_MAINTENANCE, False),
    "mttm": (IN_MAINTENANCE, True),
    "mtbi": (INTERRUPTED, False),
    "mttp": (INTERRUPTED, True),
}


@dataclass(frozen=True)
class Criteria:
    """What a system's measures are about, with its constants fixed."""

    down: Expr
    stops: Mapping[str, Expr]
    level: Expr  # of performance, which is 0 while it is down
    time: float  # of the mission; 0 if there is none

    @staticmethod
    def of(system: System) -> Criteria:
        fix, labels = system.network.fix, system.network.labels
        down, stops = fix(labels[DOWN]), {name: fix(labels[name]) for name in STOPS}
        level = choose(down, ZERO, fix(system.level or ONE))
        return Criteria(down, stops, level, system.mission_time or 0.0)


def measure(key: str, model: Submodel[_Number], criteria: Criteria) -> _Number:
    """The measure's value. It must be defined: a mean time between stops needs stops that recur."""
    down, failed, level, time = criteria.down, criteria.stops[FAILED], criteria.level, criteria.time
    up, shortfall = negate(down), apply("-", ONE, level)
    end, mission = At(time), Over(time)
    through = mission if time else end

    def share(part: Expr, rest: Expr, when: Horizon) -> _Number:
        # Both sides are sums of their own states, so a small one keeps its digits.
        own = model.mean(part, when)
        return own / (own + model.mean(rest, when))

    if key in INDICATORS:
        kind, is_length = INDICATORS[key]
        frequency = model.frequency(criteria.stops[kind], LONG_RUN)
        return (
            model.mean(criteria.stops[kind], LONG_RUN) / frequency if is_length else 1 / frequency
        )
    formulas: dict[str, Callable[[], _Number]] = {
        "steady_availability": lambda: share(up, down, LONG_RUN),
        "steady_unavailability": lambda: share(down, up, LONG_RUN),
        "point_availability": lambda: share(up, down, end),
        "point_unavailability": lambda: share(down, up, end),
        "interval_availability": lambda: share(up, down, through),
        "downtime": lambda: model.mean(down, mission),
        "expected_failures": lambda: model.frequency(failed, mission),
        "steady_capacity": lambda: share(level, shortfall, LONG_RUN),
        "interval_capacity": lambda: share(level, shortfall, through),
        "reliability": lambda: model.first_passage(failed).survival(time),
        "unreliability": lambda: model.first_passage(failed).reached(time),
        "mttf": lambda: model.first_passage(failed).mean_time(),
    }
    return formulas[key]()
