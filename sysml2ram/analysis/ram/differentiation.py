"""The derivatives of the measures along one tangent of the chain."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array

from sysml2ram import solvers
from sysml2ram.analysis.ram.measures import STOPS
from sysml2ram.model.system import FAILED
from sysml2ram.solvers import gradients
from sysml2ram.solvers.arrays import Rates, exit_rates
from sysml2ram.solvers.phased_chain import PhasedChain
from sysml2ram.statespace.tangents import Tangent
from sysml2ram.submodels.chain import ChainSubmodel, Vector

Change: TypeAlias = Vector  # a derivative and its error
LARGEST_DENSE = 1500  # states
_RARELY = 1e-13  # the chance that a run takes any marked step, so two are as good as impossible


class Gradients:
    """The gradients, which serve all inputs."""

    def __init__(self, horizons: ChainSubmodel) -> None:
        self._horizons = horizons
        self._known: dict[bytes, gradients.Gradient] = {}
        self._dense: dict[tuple[bytes, bool, bool], gradients.DenseGradient] = {}

    def of(self, worth: Vector) -> gradients.Gradient:
        if (key := worth.tobytes()) not in self._known:
            course = self._horizons.last_phase
            self._known[key] = gradients.of_long_run(course.rates, course.initial, worth)
        return self._known[key]

    def dense(self, worth: Vector, integral: bool, stopped: bool) -> gradients.DenseGradient | None:
        """For the mission, if the chain is small and has one phase."""
        on, key = self._horizons, (worth.tobytes(), integral, stopped)
        if (
            on.chain.size > LARGEST_DENSE
            or on.observation
            or on.course.durations
            or not on.mission_time
        ):
            return None
        if key not in self._dense:
            course = on.course.stopped(on.stops[FAILED].inside & stopped)
            self._dense[key] = gradients.DenseGradient.of(
                course.rates, course.initial, worth, on.mission_time, integral
            )
        return self._dense[key]

    @cached_property
    def until_failure(self) -> gradients.Gradient | None:
        on = self._horizons
        times = on.until_failure[1]
        assert times is not None
        if not times.values.any():
            return None
        return gradients.of_mean_time(on.chain.rates, times, on.stops[FAILED].inside)


class DirectionalDerivative:
    """Those with no time limit, and those of a small chain, come from their gradients.

    Otherwise the chain gets two more copies of itself. A rate that rises leads, very rarely,
    into the second, and one that falls into the third; staying put counts the other way round. The
    difference between the copies is the derivative, and every solver gives it with no step to pick.
    """

    def __init__(self, horizons: ChainSubmodel, shared: Gradients, tangent: Tangent) -> None:
        self._on, self._gradients, self._tangent = horizons, shared, tangent
        self._failed = horizons.stops[FAILED].inside

    def change(self, key: str, value: float) -> Change:
        on, time = self._on, self._on.mission_time or 0.0
        if key in STOPS:
            return self._indicator(*STOPS[key], value)
        down = on.down.astype(float)
        mean = (lambda w: self._spent(w) / time) if time else self._at_end
        formulas: dict[str, Callable[[], Change]] = {
            "steady_unavailability": lambda: self._steady(down),
            "steady_capacity": lambda: _negated(self._steady(on.shortfall)),
            "point_unavailability": lambda: self._at_end(down),
            "interval_availability": lambda: _negated(mean(down)),
            "interval_capacity": lambda: _negated(mean(on.shortfall)),
            "downtime": lambda: self._spent(down),
            "unreliability": self._unreliability,
            "expected_failures": self._failures,
            "mttf": self._mttf,
        }
        if key in formulas:
            return formulas[key]()
        return _negated(formulas[re.sub("(avail|reli)", r"un\1", key)]())

    def _steady(self, worth: Vector) -> Change:
        start = self._difference(self._course.last_phase(self._copies(worth))[0].initial)
        return self._gradients.of(worth).along(self._tangent.rates, start)

    def _indicator(self, kind: str, length: bool, value: float) -> Change:
        stop = self._on.stops[kind]
        shares = self._on.long_run.values
        direct = shares @ (self._tangent.rates @ (stop.inside.astype(float)) * ~stop.inside)
        frequency = (self._steady(stop.entering) + np.array([direct, 0])) / (shares @ stop.entering)
        share = self._steady(stop.inside.astype(float)) / (shares @ stop.inside) if length else 0
        return np.asarray(value * (share + _negated(frequency)))

    def _at_end(self, worth: Vector) -> Change:
        return self._timed(worth, integral=False)

    def _spent(self, worth: Vector) -> Change:
        return self._timed(worth, integral=True)

    def _timed(self, worth: Vector, integral: bool, stopped: bool = False) -> Change:
        if gradient := self._gradients.dense(worth, integral, stopped):
            moving = diags_array((~(self._failed & stopped)).astype(float)) @ self._tangent.rates
            return gradient.along(csr_array(moving), self._tangent.initial)
        course = self._stopped if stopped else self._course
        run = course.run(self._on.mission_time or 0.0, self._copies(worth))
        return self._change(run.spent if integral else run.point, worth)

    def _unreliability(self) -> Change:
        """From whichever side is smaller."""
        likely = self._on.first_failure.reached > 0.5
        change = self._timed((self._failed ^ likely).astype(float), integral=False, stopped=True)
        return _negated(change) if likely else change

    def _failures(self) -> Change:
        on, inside, outside = self._on, self._failed.astype(float), ~self._failed
        direct = on.over_mission.values @ (self._tangent.rates @ inside * outside)
        direct += on.run.handed.values @ (self._tangent.handover @ inside * outside)
        change = self._spent(on.stops[FAILED].entering) + np.array([direct, 0])
        if on.course.durations:
            handed = self._course.run(on.mission_time or 0.0).handed
            change += self._change(handed, on.chain.handover @ inside * outside)
        return np.asarray(change)

    def _mttf(self) -> Change:
        working, gradient = (~self._failed).astype(float), self._gradients.until_failure
        last, before = self._stopped.last_phase(self._copies(working))
        change = np.array([self._difference(before) @ working, 0])
        if gradient is None:
            return change
        return np.asarray(
            change + gradient.along(self._tangent.rates, self._difference(last.initial))
        )

    @cached_property
    def _course(self) -> PhasedChain:
        course, seen = self._tripled(self._on.from_new), self._on.observation
        if seen is None:
            return course
        later = course.given(np.tile(seen[0], 3), seen[1], self._copies(seen[0].astype(float)))
        assert later is not None
        # The chance of the observation changes too, and is divided out.
        first, rising, falling = np.split(later.initial, 3)
        start = [first, rising + first * falling.sum(), falling + first * rising.sum()]
        return replace(later, initial=np.concatenate(start))

    @cached_property
    def _stopped(self) -> PhasedChain:
        """No marked step leaves a failure, since it would change nothing."""
        return self._course.stopped(np.tile(self._failed, 3))

    @cached_property
    def _rarity(self) -> float:
        own, course = self._tangent, self._on.from_new
        span = (self._on.mission_time or 0) + sum(course.durations)
        span += self._on.observation[1] if self._on.observation else 0
        most = span * exit_rates(abs(own.rates)).max() + abs(own.initial).sum()
        most += len(course.durations) * exit_rates(abs(own.handover)).max()
        return _RARELY / float(most or 1)

    def _tripled(self, course: PhasedChain) -> PhasedChain:
        own, rarity = self._tangent, self._rarity

        def tripled(matrix: Rates, slopes: Rates) -> Rates:
            marked = (csr_array((sign * rarity * slopes).maximum(0)) for sign in (1, -1))
            blocks: Any = [[matrix, *marked], [None, matrix, None], [None, None, matrix]]
            whole: Rates = csr_array(block_array(blocks))
            whole.eliminate_zeros()
            return whole

        starts = (np.maximum(sign * rarity * own.initial, 0) for sign in (1, -1))
        return PhasedChain(
            tripled(course.rates, csr_array(own.rates - diags_array(exit_rates(own.rates)))),
            np.concatenate([course.initial, *starts]),
            tripled(self._on.chain.handover, own.handover),
            course.durations,
        )

    def _copies(self, worth: Vector) -> list[Vector]:
        return [np.kron(which, worth) for which in np.eye(3)[1:]]

    def _difference(self, tripled: Vector) -> Vector:
        _, rising, falling = np.split(tripled, 3)
        return (rising - falling) / self._rarity

    def _change(self, solution: solvers.Solution, worth: Vector) -> Change:
        errors = np.split(solution.errors + _RARELY * solution.values, 3)
        error = (errors[1] + errors[2]) @ worth / self._rarity
        return np.array([self._difference(solution.values) @ worth, error])


def _negated(change: Change) -> Change:
    return np.array([-change[0], change[1]])
