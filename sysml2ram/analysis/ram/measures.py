"""Availability, reliability and maintainability, as docs/semantics.md defines them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sysml2ram import solvers
from sysml2ram.model.system import FAILED, IN_MAINTENANCE, INTERRUPTED
from sysml2ram.results.measures import RESTORATION
from sysml2ram.results.report import Maintainability, Restoration
from sysml2ram.solvers.graph import reachable
from sysml2ram.submodels.chain import ChainSubmodel, Mask, Vector, expected

# The kind of stop that an indicator is about, and whether it is their length or their distance.
STOPS = {
    "mtbf": (FAILED, False),
    "mttr": (FAILED, True),
    "mtbm": (IN_MAINTENANCE, False),
    "mttm": (IN_MAINTENANCE, True),
    "mtbi": (INTERRUPTED, False),
    "mttp": (INTERRUPTED, True),
}
_NOUNS = {
    FAILED: ("a failure", "failures"),
    IN_MAINTENANCE: ("a stop for maintenance", "stops for maintenance"),
    INTERRUPTED: ("an interruption", "interruptions"),
}


@dataclass(frozen=True, slots=True)
class Undefined:
    reason: str


TOO_RARE = Undefined("they are too rare for floating-point numbers")  # not known from the graph


class Measures:
    """Each is computed when it is asked for."""

    def __init__(self, horizons: ChainSubmodel) -> None:
        self._horizons, self._chain = horizons, horizons.chain
        self._failed = horizons.stops[FAILED]

    def __getitem__(self, key: str) -> float | Undefined:
        if key in STOPS:
            kind, length = STOPS[key]
            return self._length(kind) if length else self._time_between(kind)
        on = self._horizons
        formulas: dict[str, Callable[[], float | Undefined]] = {
            "steady_availability": lambda: _share(on.long_run, on.up),
            "steady_unavailability": lambda: _share(on.long_run, on.down),
            "point_availability": lambda: _share(on.at_mission_end, on.up),
            "point_unavailability": lambda: _share(on.at_mission_end, on.down),
            "interval_availability": lambda: _share(self._through_mission, on.up),
            "downtime": lambda: expected(on.over_mission, on.down),
            "reliability": lambda: min(float(on.first_failure.not_reached), 1.0),
            "unreliability": lambda: min(float(on.first_failure.reached), 1.0),
            "expected_failures": self._failures,
            "steady_capacity": lambda: _mean_level(on.long_run, on.shortfall),
            "interval_capacity": lambda: _mean_level(self._through_mission, on.shortfall),
            RESTORATION: self._restoration,
            "mttf": self._mttf,
        }
        return formulas[key]()

    def maintainability(self, within: Sequence[float]) -> Maintainability | None:
        """The length of a failed spell that starts as failures do in the long run."""
        mttr = self._length(FAILED)
        if isinstance(mttr, Undefined):
            return None
        failed, rates = self._failed.inside, self._chain.rates
        entries = (rates.T @ (self._horizons.long_run.values * ~failed)) * failed
        times = sorted({*within, *_round_times_near(mttr)})
        curve = solvers.passage_curve(rates, entries / entries.sum(), ~failed, times, (0.5, 0.95))
        self._horizons.note("maintainability", curve.method, curve.error)
        median, percentile_95 = map(float, curve.quantiles)
        points = (min(float(probability), 1.0) for probability in curve.probabilities)
        return Maintainability(median, percentile_95, tuple(map(Restoration, times, points)))

    def _restoration(self) -> float | Undefined:
        time = self._horizons.mission_time or 0.0
        if (found := self.maintainability([time])) is None:
            return self._length(FAILED)
        return next(point.probability for point in found.curve if point.time == time)

    @property
    def _through_mission(self) -> solvers.Solution:
        on = self._horizons
        return on.over_mission if on.mission_time else on.at_mission_end

    def _failures(self) -> float:
        """A change of phase can be one too."""
        run, failed = self._horizons.run, self._failed.inside
        handed = expected(run.handed, self._chain.handover @ (1.0 * failed) * ~failed)
        return expected(run.spent, self._failed.entering) + handed

    def _mttf(self) -> float:
        before, times = self._horizons.until_failure
        if times is None:
            self._horizons.note("MTTF", "graph analysis", 0)
            return math.inf
        mttf = before + float(times.values.sum())
        self._horizons.note("MTTF", times.method, times.errors.sum() / mttf if mttf else 0)
        return mttf

    def _time_between(self, kind: str) -> float | Undefined:
        if reason := not_recurrent(
            kind, self._horizons.stops[kind].inside.any(), self._closed_class_kinds(kind)
        ):
            return reason
        frequency = expected(self._horizons.long_run, self._horizons.stops[kind].entering)
        if frequency == 0 or math.isinf(1 / frequency):
            return TOO_RARE
        return 1 / frequency

    def _length(self, kind: str) -> float | Undefined:
        between = self._time_between(kind)
        if isinstance(between, Undefined):
            return between
        return expected(self._horizons.long_run, self._horizons.stops[kind].inside) * between

    def _closed_class_kinds(self, kind: str) -> list[Mask]:
        inside, classes = self._horizons.stops[kind].inside, self._closed_classes
        stopped, running = (
            np.isin(np.arange(classes.max() + 1), classes[m]) for m in (inside, ~inside)
        )
        kinds = set(zip(stopped.tolist(), running.tolist(), strict=True))
        return [np.array([True] * some + [False] * others) for some, others in kinds]

    @cached_property
    def _closed_classes(self) -> np.typing.NDArray[np.integer]:
        """Only those that it can end in."""
        classes, on = solvers.closed_classes(self._chain.rates), self._horizons
        if on.last_phase is on.from_new:
            return classes
        kept = reachable(self._chain.rates, on.last_phase.initial > 0) & (classes >= 0)
        classes[kept], classes[~kept] = np.unique(classes[kept], return_inverse=True)[1], -1
        return classes


def not_recurrent(kind: str, occurs: bool | np.bool_, fates: Iterable[Mask]) -> Undefined | None:
    """Stops recur for certain if each closed class, a fate, has states inside and outside them."""
    (one, many), known = _NOUNS[kind], list(fates)
    if not occurs:
        return Undefined(f"the model has no {many}")
    if any(inside.all() for inside in known):
        return Undefined(f"{one} can be permanent")
    return None if all(inside.any() for inside in known) else Undefined(f"{many} can die out")


def _share(solution: solvers.Solution, states: Mask) -> float:
    """Both sides are sums of their own states, so a small one keeps its digits."""
    inside = expected(solution, states)
    return inside / (inside + expected(solution, ~states))


def _mean_level(solution: solvers.Solution, shortfall: Vector) -> float:
    kept = expected(solution, 1 - shortfall)
    return kept / (kept + expected(solution, shortfall))


def _round_times_near(mean: float) -> list[float]:
    """1, 2, 5, 10 and so on, from a tenth of the mean to ten times it."""
    decade = math.floor(math.log10(mean))
    steps = (float(f"{digit}e{decade + power}") for power in range(-1, 3) for digit in (1, 2, 5))
    return [time for time in steps if 0.099 * mean <= time <= 10.1 * mean]
