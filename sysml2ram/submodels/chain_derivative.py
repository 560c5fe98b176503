"""The derivatives of one leaf's results along one tangent of its chain."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, kron

from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.solvers import gradients
from sysml2ram.solvers.phased_chain import PhasedChain
from sysml2ram.solvers.rates import Rates, exit_rates
from sysml2ram.solvers.sampling import at_times
from sysml2ram.statespace import Chain
from sysml2ram.statespace.tangents import Tangent
from sysml2ram.submodels.chain import (
    AtHandovers,
    ChainPassage,
    ChainSubmodel,
    Occasion,
    part_of,
    watched_rows,
)
from sysml2ram.submodels.submodel import LongRun, Over

Change: TypeAlias = Vector  # a derivative and its error
LARGEST_DENSE = 1500  # states
_RARELY = 1e-13  # the chance that a run takes any marked step, so two are as good as impossible


class ChainDerivative:
    """Those with no time limit, and those of a small chain, come from gradients.

    Otherwise the chain gets two more copies of itself. A rate that rises leads, very rarely,
    into the second, and one that falls into the third; staying put counts the other way round. The
    difference between the copies is the derivative, and every solver gives it with no step to pick.
    """

    def __init__(self, leaf: ChainSubmodel, tangent: Tangent) -> None:
        self._leaf, self.tangent = leaf, tangent

    def expected(self, worth: Vector, when: Occasion) -> Change:
        """The change in the mean of a worth, which is fixed and not negative."""
        leaf = self._leaf
        if not worth.any():
            return np.zeros(2)
        if isinstance(when, LongRun):
            last = leaf.start_of(leaf.schedule.phases[-1])
            key = "gradient", worth.tobytes()
            gradient = leaf.once(
                key, lambda: gradients.of_long_run(last.rates, last.initial, worth)
            )
            return gradient.along(self.tangent.rates, self._into_last_phase(worth)[0])
        if dense := self._dense(worth, when):
            moving = np.ones(len(worth)) if leaf.stop is None else 1.0 * ~leaf.stop
            return dense.along(
                csr_array(diags_array(moving) @ self.tangent.rates), self.tangent.initial
            )
        tripled, rarity = self._tripled(when.time)
        found = part_of(tripled.run(when.time, _copies(worth)), when)
        errors = np.split(found.errors + _RARELY * found.values, 3)
        return np.array([_difference(found.values), errors[1] + errors[2]]) @ worth / rarity

    def sampled(self, phase: int, times: Vector, observer: Rates) -> tuple[Matrix, Matrix]:
        """The change in each row of the observer at these times within a phase, and its error."""
        schedule = self._leaf.schedule
        start, rarity = self._tripled(sum(schedule.remaining) + float(times.max()))
        both: Rates = csr_array(kron(np.eye(3)[1:], observer))
        for _ in range(phase - schedule.phases[0]):
            start = start.next_phase(watched_rows(both))
        found = at_times(start.rates, start.initial, times, watched_rows(both), both)
        rising, falling = np.split(found.values / rarity, 2)
        errors = np.split((found.errors + (start.error + _RARELY) * found.values) / rarity, 2)
        return rising - falling, errors[0] + errors[1]

    def frequency(self, inside: Mask, when: LongRun | Over) -> Change:
        leaf = self._leaf
        change = self.expected(leaf.chain.entry_rates(inside), when)
        change[0] += leaf.occupancy(when).values @ self.entry_rates(leaf.chain, inside)
        if isinstance(when, Over) and leaf.phased.durations:
            ends = AtHandovers(when.time)
            change += self.expected(leaf.chain.handover @ (1.0 * inside) * ~inside, ends)
            change[0] += leaf.occupancy(ends).values @ (
                self.tangent.handover @ (1.0 * inside) * ~inside
            )
        return change

    def entry_rates(self, _: Chain, inside: Mask) -> Vector:
        """The change in each state's rate of entering a set."""
        return np.asarray(self.tangent.rates @ (1.0 * inside) * ~inside)

    def mean_time(self, passage: ChainPassage) -> Change:
        """The change in a finite mean time. This must be the derivative of its stopped leaf."""
        leaf, working, times = self._leaf, (~passage.target).astype(float), passage.sojourn[1]
        assert times is not None
        start, before = self._into_last_phase(working)
        change = np.array([before @ working, 0])
        if not times.values.any():
            return change
        gradient = leaf.once(
            "mean time", lambda: gradients.of_mean_time(leaf.chain.rates, times, passage.target)
        )
        return np.asarray(change + gradient.along(self.tangent.rates, start))

    def _into_last_phase(self, worth: Vector) -> tuple[Vector, Vector]:
        """The change in the distribution as the last phase begins, and in the times before."""
        if self._is_plain:
            return self.tangent.initial, np.zeros(len(worth))
        tripled, rarity = self._tripled(sum(self._leaf.schedule.remaining))
        last, before = tripled.last_phase(_copies(worth))
        return _difference(last.initial) / rarity, _difference(before) / rarity

    @property
    def _is_plain(self) -> bool:
        return self._leaf.seen is None and not self._leaf.schedule.durations

    def _dense(self, worth: Vector, when: Occasion) -> gradients.DenseGradient | None:
        """The gradient, which serves all inputs, if the chain is small and has one phase."""
        leaf, chain = self._leaf, self._leaf.phased
        if (
            isinstance(when, LongRun)
            or not when.time
            or len(worth) > LARGEST_DENSE
            or not self._is_plain
        ):
            return None
        time, integral = when.time, isinstance(when, Over)
        return leaf.once(
            ("gradient", worth.tobytes(), when),
            lambda: gradients.DenseGradient.of(chain.rates, chain.initial, worth, time, integral),
        )

    def _tripled(self, time: float) -> tuple[PhasedChain, float]:
        """The three copies for a mission of this length, and the factor on the marked steps."""
        leaf, own, new = self._leaf, self.tangent, self._leaf.from_new
        most = (time + (leaf.schedule.age or 0)) * exit_rates(abs(own.rates)).max()
        most += abs(own.initial).sum() + len(new.durations) * exit_rates(abs(own.handover)).max()
        rarity = _RARELY / float(most or 1)

        def tripled(matrix: Rates, slopes: Rates) -> Rates:
            marked = (csr_array((sign * rarity * slopes).maximum(0)) for sign in (1, -1))
            blocks: Any = [[matrix, *marked], [None, matrix, None], [None, None, matrix]]
            whole: Rates = csr_array(block_array(blocks))
            whole.eliminate_zeros()
            return whole

        starts = (np.maximum(sign * rarity * own.initial, 0) for sign in (1, -1))
        chain = PhasedChain(
            tripled(new.rates, csr_array(own.rates - diags_array(exit_rates(own.rates)))),
            np.concatenate([new.initial, *starts]),
            tripled(leaf.chain.handover, own.handover) if new.durations else None,
            new.durations,
        )
        if leaf.seen is not None:
            chain = _given(chain, leaf.seen, leaf.schedule.age or 0.0)
        # No marked step leaves a state that is never left, since it would change nothing.
        return chain if leaf.stop is None else chain.stopped(np.tile(leaf.stop, 3)), rarity


def _given(tripled: PhasedChain, seen: Mask, age: float) -> PhasedChain:
    later = tripled.given(np.tile(seen, 3), age, _copies(seen.astype(float)))
    assert later is not None
    # The chance of the observation changes too, and is divided out.
    first, rising, falling = np.split(later.initial, 3)
    start = [first, rising + first * falling.sum(), falling + first * rising.sum()]
    return replace(later, initial=np.concatenate(start))


def _copies(worth: Vector) -> list[Vector]:
    return [np.kron(which, worth) for which in np.eye(3)[1:]]


def _difference(tripled: Vector) -> Vector:
    _, rising, falling = np.split(tripled, 3)
    return np.asarray(rising - falling)
