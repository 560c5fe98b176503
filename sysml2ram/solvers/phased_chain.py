"""A chain whose rates change at set times.

The states of all phases are in one matrix, with no rates between phases. When a phase ends, the
`handover` matrix takes each of its states to those of the next. The last phase goes on for ever.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.arrays import Mask, Vector
from sysml2ram.solvers.accuracy import NEGLIGIBLE, PROMISED, relative_error
from sysml2ram.solvers.first_passage import passage
from sysml2ram.solvers.rates import Rates
from sysml2ram.solvers.results import EXACT, Passage, Solution
from sysml2ram.solvers.sampling import at_times
from sysml2ram.solvers.transient_methods import transient


def is_past(time: float, end: float) -> bool:
    """Whether the time is after the end of a phase, by more than rounding."""
    return time > end * (1 + 1e-12)


def durations_after(durations: Sequence[float], time: float) -> tuple[float, ...]:
    """What is left of the phases at that time. One that ends just then is still there."""
    ends = [max(end - time, 0.0) for end in accumulate(durations) if not is_past(time, end)]
    return tuple(end - start for start, end in pairwise([0.0, *ends]))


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
        """The distributions up to `time`. At the instant at which a phase ends, it still holds."""
        chain, nothing = self, np.broadcast_to(0.0, len(self.initial))
        spent = handed = Solution(nothing, nothing, EXACT)
        while chain.durations and is_past(time, chain.durations[0]):
            point, part = chain._within(chain.durations[0], observed)
            spent, handed, time = spent + part, handed + point, time - chain.durations[0]
            chain = chain._next(point, observed)
        point, part = chain._within(time, observed)
        return Run(point, part if chain is self else spent + part, handed)

    def chances(self, states: Mask, times: Sequence[float]) -> list[float]:
        """The probability of being in these states at each time, in rising order."""
        chain, found, observed = self, list[float](), [states.astype(float)]
        left = np.array(times, dtype=float)
        while len(left):
            end = chain.durations[0] if chain.durations else math.inf
            own = [time for time in left.tolist() if not is_past(time, end)]
            found += chain._chances_within(observed[0], np.array(own)) if own else []
            if len(left := left[len(own) :] - end):
                chain = chain.next_phase(observed)
        return found

    def _chances_within(self, inside: Vector, times: Vector) -> list[float]:
        """The times share their work, and one whose value is then too rough is solved alone."""
        shared = at_times(self.rates, self.initial, times, [inside], csr_array(inside[None]))
        chances = shared.values[0]
        for n in np.flatnonzero(~(shared.errors[0] <= PROMISED * (chances + NEGLIGIBLE))):
            chances[n] = self._within(times[n], [inside])[0].values @ inside
        return list(map(float, np.minimum(chances, 1.0)))

    def _after(self, time: float, distribution: Vector, error: float) -> PhasedChain:
        left = durations_after(self.durations, time)
        return PhasedChain(self.rates, distribution, self.handover, left, error)

    def last_phase(self, observed: Sequence[Vector] = ()) -> tuple[PhasedChain, Vector]:
        """The chain from the start of its last phase, and the time in each state before."""
        if not self.durations:
            return self, np.broadcast_to(0.0, len(self.initial))
        run = self.run(sum(self.durations), observed)
        return replace(self._next(run.point, observed), durations=()), run.spent.values

    def next_phase(self, observed: Sequence[Vector] = ()) -> PhasedChain:
        if not self.durations:
            return self
        return self._next(self._within(self.durations[0], observed)[0], observed)

    def given(self, seen: Mask, age: float, observed: Sequence[Vector] = ()) -> PhasedChain | None:
        """The chain from `age` on, if it is then in one of these states. None if it cannot be."""
        point = self.run(age, [seen.astype(float), *(row * seen for row in observed)]).point
        if not (chance := float(point.values @ seen)):
            return None
        error = 2 * relative_error(point, [seen.astype(float)])
        return self._after(age, point.values * seen / chance, error)

    def stopped(self, target: Mask) -> PhasedChain:
        """The same chain with no way out of the target."""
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
