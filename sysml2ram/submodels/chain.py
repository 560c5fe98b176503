"""A leaf of the plan: one Markov chain, solved at most once for each horizon."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sysml2ram import solvers
from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Expr, Symbol
from sysml2ram.model.system import DOWN, PHASE, STOPS, UP, Observation
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.accuracy import PROMISED, relative_error
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.phased_chain import PhasedChain, Run
from sysml2ram.solvers.rates import Rates, exit_rates, restricted
from sysml2ram.solvers.results import Samples, Solution
from sysml2ram.solvers.sampling import at_times
from sysml2ram.statespace import Chain
from sysml2ram.submodels.submodel import LONG_RUN, At, Horizon, LongRun, Over, Schedule, WithError

_Result = TypeVar("_Result")
_KEPT_SAMPLES = 10**7  # states times times; of more, only what is asked for is computed


@dataclass(frozen=True, slots=True)
class AtHandovers:
    """Summed over the ends of the phases that are past by this time."""

    time: float


Occasion: TypeAlias = Horizon | AtHandovers


@dataclass
class Solutions:
    """What has been solved, by the content of each chain, so that equal chains are solved once."""

    by_chain: dict[Hashable, dict[Hashable, Any]] = field(default_factory=dict)
    earlier: dict[Hashable, dict[Hashable, Any]] = field(default_factory=dict)

    def of(self, key: Hashable) -> dict[Hashable, Any]:
        return self.by_chain.setdefault(key, self.earlier.get(key, {}))

    def carried_over(self, same_time: bool) -> Solutions:
        """A new store that starts from this one, or at another time from its long run alone."""
        kept: dict[Hashable, dict[Hashable, Any]] = {
            key: own if same_time else {k: v for k, v in own.items() if k == LONG_RUN}
            for key, own in self.by_chain.items()
        }
        return Solutions(earlier=kept)


class ChainSubmodel:
    """A chain that follows the schedule, from a start of which `observation` is known."""

    def __init__(
        self,
        chain: Chain,
        schedule: Schedule,
        observation: Observation | None = None,
        solutions: Solutions | None = None,
    ) -> None:
        self.chain, self.schedule = chain, schedule
        self.stop: Mask | None = None  # the states that are never left, in a stopped copy
        handover = chain.handover if schedule.durations else None
        self.from_new = PhasedChain(chain.rates, chain.initial, handover, schedule.durations)
        self.seen = chain.evaluate(observation.condition) if observation else None
        self._solved = solutions.of(self._content()) if solutions else {}
        self._columns: dict[Expr, Column] = {}
        self.phased: PhasedChain = self.from_new
        if observation:
            self.phased = self.once("given", lambda: self._given(observation))

    def stopped(self, target: Mask) -> ChainSubmodel:
        """A copy that never leaves the target. Every variable of its expressions means that."""
        other = copy.copy(self)
        other.stop, other._columns = target, {}
        other._solved = self.once(("stopped", target.tobytes()), dict)
        other.phased = other.once("chain", lambda: self.phased.stopped(target))
        return other

    def evaluate(self, value: Expr) -> Column:
        """The value in each state."""
        if value not in self._columns:
            stop = self.stop
            self._columns[value] = (
                self.chain.evaluate(value)
                if stop is None
                else Frame(len(stop), lambda _: stop).column(value)
            )
        return self._columns[value]

    def states_in(self, phase: int) -> Indices:
        if not self.schedule.durations or self.stop is not None:
            return np.arange(self.chain.size)
        return np.flatnonzero(self.evaluate(Symbol(PHASE)) == phase)

    def mean(self, value: Expr, when: Horizon) -> WithError:
        return self.expected(self.evaluate(value), when)

    def frequency(self, entering: Expr, when: LongRun | Over) -> WithError:
        inside = self.evaluate(entering)
        found = self.expected(self.chain.entry_rates(inside), when)
        if isinstance(when, Over) and self.phased.durations:
            handed = self.chain.handover @ (1.0 * inside) * ~inside
            found += self.expected(np.asarray(handed), AtHandovers(when.time))
        return found

    def first_passage(self, target: Expr) -> ChainPassage:
        return ChainPassage(self, self.evaluate(target))

    def expected(self, worth: Column, when: Occasion) -> WithError:
        """The mean of a value that is given for each state."""
        sides = [worth, ~worth] if worth.dtype == bool else _gains_and_losses(worth)
        found = self.occupancy(when, sides)
        error = found.errors @ (worth if worth.dtype == bool else abs(worth))
        return WithError(float(found.values @ worth), float(error), found.method)

    def reward(self, name: str, when: Horizon) -> WithError:
        """The mean of a reward. At one time only states earn; else transitions do too."""
        chain, earned = self.chain, self.chain.state_reward(name)
        if isinstance(when, At):
            return self.expected(earned, when)
        by_firing, at_start = chain.firing_reward(name)
        found = self.expected(earned + by_firing, when)
        if isinstance(when, Over) and self.phased.durations:
            found += self.expected(chain.handover_reward(name), AtHandovers(when.time))
        return found + WithError(at_start) if self._has_start(when) else found

    def firings(self, when: LongRun | Over) -> dict[str, Vector]:
        """How often each transition of the model fires, and the error of that."""
        found, handed = self.occupancy(when), None
        if isinstance(when, Over) and self.phased.durations:
            handed = self.occupancy(AtHandovers(when.time)).values
        counts = self.chain.firings(found.values, self._has_start(when), handed)
        errors = self.chain.firings(found.errors, from_start=False)
        return {name: np.array([count, errors[name]]) for name, count in counts.items()}

    def occupancy(self, when: Occasion, observed: Sequence[Column] = ()) -> Solution:
        """The probability of each state, or the time in it, accurate in what is observed."""
        if isinstance(when, LongRun):
            return self._accurate(when, observed, self._long_run, lambda found: found)

        return self._accurate(
            when.time, observed, partial(self.phased.run, when.time), lambda run: part_of(run, when)
        )

    def sampled(self, phase: int, times: Vector, observer: Rates, keep: bool = True) -> Samples:
        """Each row of the observer times the distribution, at these times within a phase."""
        observed = watched_rows(observer)
        start = self.start_of(phase, observed)
        if self.chain.size * len(times) > _KEPT_SAMPLES:
            solve = partial(at_times, start.rates, start.initial, times, observed, observer)
            found = (
                self.once((phase, times.tobytes(), _digest(observer)), solve) if keep else solve()
            )
            values, errors = found.values, found.errors
        else:
            found = self.once(
                (phase, times.tobytes()),
                lambda: at_times(start.rates, start.initial, times, observed),
            )
            values, errors = (np.asarray(observer @ each) for each in (found.values, found.errors))
        return Samples(values, errors + start.error * values, found.method)

    def start_of(self, phase: int, observed: Sequence[Vector] = ()) -> PhasedChain:
        """The chain from the start of a phase, or of the mission if that is later."""
        if phase == self.schedule.phases[0]:
            return self.phased
        return self.once(
            ("start", phase), lambda: self.start_of(phase - 1, observed).next_phase(observed)
        )

    def curve(self, condition: Expr, times: Sequence[float]) -> list[float]:
        """The probability of the condition at each time, in rising order."""
        return self.phased.chances(self.evaluate(condition), times)

    def values(self, value: Expr) -> Column:
        """The different values that it takes."""
        column = self.evaluate(value)
        return np.unique([column.min(), column.max()] if column.dtype == bool else column)

    def closed_class_kinds(self, kinds: Indices) -> set[tuple[int, ...]]:
        """For each closed class that the chain can end in, the kinds of state that it has."""
        classes = self._classes
        closed, count = classes >= 0, int(kinds.max()) + 1
        codes = classes[closed] * count + kinds[closed]
        few = codes.max() < 4 * len(codes)  # then counting is quicker than sorting
        present = np.flatnonzero(np.bincount(codes)) if few else np.unique(codes)
        owners, own = np.divmod(present, count)
        return {tuple(each.tolist()) for each in np.split(own, np.flatnonzero(np.diff(owners)) + 1)}

    @property
    def fastest_rate(self) -> float:
        return self.once("fastest", lambda: float(exit_rates(self.phased.rates).max()))

    @property
    def longest_to_settle(self) -> float:
        """The largest mean time, from any state of the last phase, until a closed class."""

        def longest() -> float:
            last = self.start_of(self.schedule.phases[-1])
            passing = reachable(last.rates, last.initial > 0) & (self._classes < 0)
            if not passing.any():
                return 0.0
            leaving = np.asarray(last.rates @ (1.0 * ~passing))[passing]
            ones = np.ones((len(leaving), 1))
            return float(accumulated(restricted(last.rates, passing), leaving, ones).values.max())

        return self.once("longest", longest)

    @property
    def _classes(self) -> Indices:
        return self.once("classes", self._closed_classes)

    def once(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """The result, which is shared with all leaves that have an equal chain."""
        if key not in self._solved:
            self._solved[key] = compute()
        found: _Result = self._solved[key]
        return found

    def _has_start(self, when: Horizon) -> bool:
        """Whether the steps that the new system takes in zero time count."""
        return isinstance(when, Over) and self.seen is None

    def _long_run(self, observed: Sequence[Vector]) -> Solution:
        last = self.phased.last_phase(observed)[0]
        return solvers.long_run(last.rates, last.initial, observed).with_added_error(last.error)

    def _closed_classes(self) -> Indices:
        classes = solvers.closed_classes(self.phased.rates)
        if self.phased is not self.from_new or self.schedule.durations:
            last = self.start_of(self.schedule.phases[-1])
            classes[~reachable(last.rates, last.initial > 0)] = -1
        return classes

    def _accurate(
        self,
        key: Hashable,
        observed: Sequence[Column],
        solve: Callable[[Sequence[Vector]], _Result],
        part: Callable[[_Result], Solution],
    ) -> Solution:
        """A solution that is known, or a new one if that is too rough in what is observed now."""
        vectors = [each.astype(float, copy=False) for each in observed if each.any()]
        if key in self._solved:
            found, earlier = self._solved[key]
            if not vectors or relative_error(part(found), vectors) <= PROMISED:
                return part(found)
        else:
            earlier = self._watched
        self._solved[key] = (
            solve([*(1.0 * each for each in earlier), *vectors]),
            [*earlier, *observed],
        )
        return part(self._solved[key][0])

    @cached_property
    def _watched(self) -> list[Column]:
        """What a report will ask for, so that the first solution serves for all of it."""
        chain, labels = self.chain, self.chain.network.labels
        earned = (chain.state_reward(n) + chain.firing_reward(n)[0] for n in chain.network.rewards)
        found: list[Column] = [side for each in earned for side in _gains_and_losses(each)]
        found += [chain.label(name) for name in (UP, DOWN) if name in labels]
        for inside in (chain.label(name) for name in STOPS if name in labels):
            found += [inside, chain.entry_rates(inside)] if inside.any() else []
        return [each for each in found if each.any()]

    def _given(self, observation: Observation) -> PhasedChain:
        assert self.seen is not None
        if later := self.from_new.given(self.seen, observation.age):
            return later
        message, text = f"'{observation.text.text}' cannot hold at that age.", observation.text
        raise InputError(Problem(message, "Check the condition and the age.", text.location))

    def _content(self) -> Hashable:
        chain, seen = self.chain, b"" if self.seen is None else self.seen.tobytes()
        handover = _digest(chain.handover) if self.schedule.durations else b""
        return _digest(chain.rates, chain.initial.tobytes(), seen, handover), self.schedule


class ChainPassage:
    """The time until one chain first reaches a set of its states."""

    def __init__(self, leaf: ChainSubmodel, target: Mask) -> None:
        self.leaf, self.target = leaf, target
        self._passages: dict[float, solvers.Passage] = {}

    def reached(self, time: float) -> WithError:
        found = self._passage(time)
        return WithError(found.reached, found.reached * found.error, found.method)

    def survival(self, time: float) -> WithError:
        found = self._passage(time)
        return WithError(found.not_reached, found.not_reached * found.error, found.method)

    def mean_time(self) -> WithError:
        before, times = self.sojourn
        if times is None:
            return WithError(math.inf)
        return WithError(
            before + float(times.values.sum()), float(times.errors.sum()), times.method
        )

    def curve(self, times: Sequence[float]) -> list[float]:
        """The probability of having reached the target by each time, in rising order."""
        phased = self.leaf.phased
        if phased.durations:
            return phased.stopped(self.target).chances(self.target, times)
        curve = solvers.passage_curve(phased.rates, phased.initial, self.target, times, ())
        return list(map(float, curve.probabilities))

    @cached_property
    def stopped(self) -> ChainSubmodel:
        return self.leaf.stopped(self.target)

    @cached_property
    def sojourn(self) -> tuple[float, Solution | None]:
        """The time before the last phase, and that in each state from then on, if it is finite."""
        phased, before = self.leaf.phased, 0.0
        if phased.durations:
            phased, spent = phased.stopped(self.target).last_phase([(~self.target).astype(float)])
            before = float(spent @ ~self.target)
        times = solvers.sojourn(self.leaf.chain.rates, phased.initial, self.target)
        return before, times and times.with_added_error(phased.error)

    def _passage(self, time: float) -> solvers.Passage:
        if time not in self._passages:
            self._passages[time] = self.leaf.phased.passage(self.target, time)
        return self._passages[time]


def part_of(run: Run, when: At | Over | AtHandovers) -> Solution:
    return {At: run.point, Over: run.spent, AtHandovers: run.handed}[type(when)]


def _gains_and_losses(worth: Vector) -> list[Vector]:
    return [np.maximum(worth, 0), np.maximum(-worth, 0)] if (worth < 0).any() else [worth]


def watched_rows(observer: Rates) -> list[Vector]:
    """The rows that an iterative method must watch. Of very many, only their sum is watched."""
    if observer.shape[0] > 32:
        return [np.asarray(observer.sum(axis=0))]
    return list(observer.toarray())


def _digest(matrix: Rates, *more: bytes) -> bytes:
    digest = hashlib.blake2b(repr(matrix.shape).encode())
    for each in (matrix.indptr, matrix.indices, matrix.data):
        digest.update(each.data)
    digest.update(b"|".join(more))
    return digest.digest()
