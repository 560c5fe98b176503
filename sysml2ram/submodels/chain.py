"""The chain solved over the mission and in the long run, each at most once for all measures."""

from __future__ import annotations

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram import solvers
from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.language.expressions import ONE
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, UP, System
from sysml2ram.results.report import Method
from sysml2ram.solvers.phased_chain import PhasedChain, Run
from sysml2ram.statespace import Chain

TOLERANCE = 1e-6
_ORDER = ("long-run measures", "MTTF", "mission availability", "reliability", "maintainability")

Mask: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Stop:
    """One kind of stop: the states in it, and each other state's rate of entering it."""

    inside: Mask
    entering: Vector


@dataclass(frozen=True)
class Earnings:
    per_time: Vector  # from states and transitions together
    at_start: float


class ChainSubmodel:
    def __init__(self, chain: Chain, system: System) -> None:
        self.chain, self.mission_time, self._system = chain, system.mission_time, system
        self.up, self.down = chain.label(UP), chain.label(DOWN)
        self.stops = {name: self._stop(name) for name in (FAILED, IN_MAINTENANCE, INTERRUPTED)}
        self.rewards = {name: self._earnings(name) for name in chain.network.rewards}
        self.methods: list[Method] = []
        self._noting = Lock()  # the mission and the long run may be solved side by side
        durations = tuple(leg.duration for leg in system.mission_phases[:-1])
        self.from_new = PhasedChain(
            chain.rates, chain.initial, chain.handover if durations else None, durations
        )
        seen = system.observation
        self.observation = (chain.evaluate(seen.condition), seen.age) if seen else None
        self.course = self._observed_course()

    @cached_property
    def shortfall(self) -> Vector:
        """One minus the level of performance, which is 0 while it is down."""
        level = np.where(self.up, self.chain.evaluate(self._system.level or ONE), 0.0)
        if not ((level >= 0) & (level <= 1)).all():
            message = f"The level of performance ranges from {level.min():g} to {level.max():g}."
            raise InputError(Problem(message, "Keep it from 0 to 1.", Location(self._system.file)))
        return 1 - level

    @cached_property
    def last_phase(self) -> PhasedChain:
        return self.course.last_phase(self._observed([self.stops[FAILED]]))[0]

    @cached_property
    def long_run(self) -> solvers.Solution:
        """The share of time in each state."""
        observed, course = self._observed(list(self.stops.values())), self.last_phase
        solution = solvers.long_run(course.rates, course.initial, observed).with_added_error(
            course.error
        )
        self.note("long-run measures", solution.method, _worst_error([solution], observed))
        return solution

    @cached_property
    def run(self) -> Run:
        assert self.mission_time is not None
        observed = self._observed([self.stops[FAILED]])
        run = self.course.run(self.mission_time, observed)
        error = _worst_error([run.point, run.spent], observed)
        self.note("mission availability", run.spent.method, error)
        return run

    @property
    def at_mission_end(self) -> solvers.Solution:
        return self.run.point

    @property
    def over_mission(self) -> solvers.Solution:
        """The expected time in each state."""
        return self.run.spent

    @cached_property
    def first_failure(self) -> solvers.Passage:
        assert self.mission_time is not None
        passage = self.course.passage(self.stops[FAILED].inside, self.mission_time)
        self.note("reliability", passage.method, passage.error)
        return passage

    @cached_property
    def until_failure(self) -> tuple[float, solvers.Solution | None]:
        """The time before the last phase, and that in each state from then on, if it is finite."""
        failed, course, before = self.stops[FAILED].inside, self.course, 0.0
        if course.durations:
            course, spent = course.stopped(failed).last_phase([(~failed).astype(float)])
            before = float(spent @ ~failed)
        times = solvers.sojourn(self.chain.rates, course.initial, failed)
        return before, times and times.with_added_error(course.error)

    def unavailabilities(self, times: Sequence[float]) -> list[float]:
        return self.course.chances(self.down, times)

    def unreliabilities(self, times: Sequence[float]) -> list[float]:
        course, failed = self.course, self.stops[FAILED].inside
        if course.durations:
            return course.stopped(failed).chances(failed, times)
        curve = solvers.passage_curve(course.rates, course.initial, failed, times, ())
        return list(map(float, curve.probabilities))

    def _observed_course(self) -> PhasedChain:
        if self.observation is None or (seen := self._system.observation) is None:
            return self.from_new
        if course := self.from_new.given(*self.observation):
            return course
        message = f"'{seen.text.text}' cannot hold at that age."
        raise InputError(Problem(message, "Check the condition and the age.", seen.text.location))

    def note(self, computes: str, method: str, relative_error: float) -> None:
        with self._noting:
            noted = Method(computes, method, float(relative_error))
            insort(self.methods, noted, key=lambda each: _ORDER.index(each.computes))

    def _observed(self, stops: Sequence[Stop]) -> list[Vector]:
        """The quantities that must come out to the tolerance, however small they are."""
        wanted = [self.up, self.down, *(v for stop in stops for v in (stop.inside, stop.entering))]
        wanted += [self.shortfall] if self._system.level else []
        for earnings in self.rewards.values():
            wanted += [np.maximum(earnings.per_time, 0), np.maximum(-earnings.per_time, 0)]
        return [vector.astype(float, copy=False) for vector in wanted if vector.any()]

    def _stop(self, label: str) -> Stop:
        inside = self.chain.label(label)
        if not inside.any():
            return Stop(inside, np.broadcast_to(0.0, self.chain.size))
        return Stop(inside, self.chain.entry_rates(inside))

    def _earnings(self, name: str) -> Earnings:
        by_firing, at_start = self.chain.firing_reward(name)
        return Earnings(self.chain.state_reward(name) + by_firing, at_start)


def expected(solution: solvers.Solution, per_state: Vector | Mask) -> float:
    return float(solution.values @ per_state)


def if_accurate(value: float, error: float) -> float | None:
    return float(value) if error <= TOLERANCE * abs(value) else None


def _worst_error(solutions: Sequence[solvers.Solution], observed: Sequence[Vector]) -> float:
    pairs = ((s.errors @ vector, s.values @ vector) for s in solutions for vector in observed)
    return max((float(error / value) for error, value in pairs if value > 0), default=0.0)
