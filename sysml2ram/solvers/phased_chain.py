"""A chain whose rates change at set times.

The states of all phases are in one matrix, with no rates between phases. When a phase ends, the
`handover` matrix takes each of its states to those of the next. The last phase goes on for ever.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.solvers.accuracy import relative_error
from sysml2ram.solvers.arrays import Mask, Rates, Vector
from sysml2ram.solvers.first_passage import passage
from sysml2ram.solvers.results import EXACT, Passage, Solution
from sysml2ram.solvers.transient_methods import transient


@dataclass(frozen=True)
class Run:
    point: Solution  # the distribution at the end
    spent: Solution  # the time in each state
    handed: Solution  # the distributions at the ends of the phases before, added up


@dataclass(frozen=True)
class PhasedChain:
    rates: Rates
    initial: Vector
    handover: Rates | None = None
    durations: tuple[float, ...] = ()  # of all phases but the last
    error: float = 0.0  # relative, of `initial`

    def run(self, time: float, observed: Sequence[Vector] = ()) -> Run:
        """At the instant at which a phase ends, it is still that phase."""
        course, nothing = self, np.broadcast_to(0.0, len(self.initial))
        spent = handed = Solution(nothing, nothing, EXACT)
        while course.durations and time > course.durations[0] * (1 + 1e-12):
            point, part = course._within(course.durations[0], observed)
            spent, handed, time = spent + part, handed + point, time - course.durations[0]
            course = course._next(point, observed)
        point, part = course._within(time, observed)
        return Run(point, part if course is self else spent + part, handed)

    def chances(self, states: Mask, times: Sequence[float]) -> list[float]:
        """The probability of being in these states at each time, in rising order."""
        course, now, found, observed = self, 0.0, [], [states.astype(float)]
        for time in times:
            point = course.run(time - now, observed).point
            found.append(min(float(point.values @ states), 1.0))
            course, now = (
                course._after(time - now, point.values, relative_error(point, observed)),
                time,
            )
        return found

    def _after(self, time: float, distribution: Vector, error: float) -> PhasedChain:
        ends = np.cumsum(self.durations)
        left = np.diff(np.maximum(ends[time <= ends * (1 + 1e-12)] - time, 0), prepend=0)
        return PhasedChain(self.rates, distribution, self.handover, (*left.tolist(),), error)

    def last_phase(self, observed: Sequence[Vector] = ()) -> tuple[PhasedChain, Vector]:
        """The course from its start, and the time in each state before."""
        if not self.durations:
            return self, np.broadcast_to(0.0, len(self.initial))
        run = self.run(sum(self.durations), observed)
        return replace(self._next(run.point, observed), durations=()), run.spent.values

    def next_phase(self, observed: Sequence[Vector] = ()) -> PhasedChain:
        if not self.durations:
            return self
        return self._next(self._within(self.durations[0], observed)[0], observed)

    def given(self, seen: Mask, age: float, observed: Sequence[Vector] = ()) -> PhasedChain | None:
        """The course from `age` on, if it is then in one of these states. None if it cannot be."""
        point = self.run(age, [seen.astype(float), *(row * seen for row in observed)]).point
        if not (chance := float(point.values @ seen)):
            return None
        error = 2 * relative_error(point, [seen.astype(float)])
        return self._after(age, point.values * seen / chance, error)

    def stopped(self, target: Mask) -> PhasedChain:
        """With no way out of the target."""
        onward = diags_array((~target).astype(float))
        rates = csr_array(onward @ self.rates)
        rates.eliminate_zeros()
        if self.handover is None:
            return replace(self, rates=rates)
        handover = csr_array(onward @ self.handover + diags_array(target.astype(float)))
        return replace(self, rates=rates, handover=handover)

    def passage(self, target: Mask, time: float) -> Passage:
        if not self.durations:
            found = passage(self.rates, self.initial, target, time)
            return replace(found, error=found.error + self.error)
        sides = [target.astype(float), (~target).astype(float)]
        point = self.stopped(target).run(time, sides).point
        reached, not_reached = (float(point.values @ side) for side in sides)
        return Passage(reached, not_reached, relative_error(point, sides), point.method)

    def _within(self, time: float, observed: Sequence[Vector]) -> tuple[Solution, Solution]:
        point, spent = transient(self.rates, self.initial, time, observed)
        return point.with_added_error(self.error), spent.with_added_error(self.error)

    def _next(self, end: Solution, observed: Sequence[Vector]) -> PhasedChain:
        assert self.handover is not None
        initial, error = np.asarray(end.values @ self.handover), relative_error(end, observed)
        return PhasedChain(self.rates, initial, self.handover, self.durations[1:], error)
