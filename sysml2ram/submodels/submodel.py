"""What every question asks of a system, however that is solved."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias, TypeVar

from sysml2ram.language.expressions import Expr, Literal, Symbol, apply, substitute
from sysml2ram.model.system import PHASE, System
from sysml2ram.solvers.accuracy import NEGLIGIBLE
from sysml2ram.solvers.phased_chain import durations_after, is_past
from sysml2ram.solvers.results import EXACT, methods_of

Number_co = TypeVar("Number_co", covariant=True)


@dataclass(frozen=True, slots=True)
class LongRun:
    """Per time unit, in the limit."""


@dataclass(frozen=True, slots=True)
class At:
    """At this time of the mission."""

    time: float


@dataclass(frozen=True, slots=True)
class Over:
    """Summed from the start of the mission to this time."""

    time: float


LONG_RUN = LongRun()
Horizon: TypeAlias = LongRun | At | Over


class FirstPassage(Protocol[Number_co]):
    """The time until a condition first holds."""

    def reached(self, time: float) -> Number_co:
        """The probability that it has held by then."""

    def survival(self, time: float) -> Number_co:
        """The probability that it has not, which is computed apart to keep its digits."""

    def mean_time(self) -> Number_co:
        """Its mean, which is infinite if the condition may never hold."""


class Submodel(Protocol[Number_co]):
    """A Markov model that answers in some kind of number: with an error, a slope, or many at once.

    The constants in every expression must be fixed.
    """

    def mean(self, value: Expr, when: Horizon) -> Number_co:
        """The expected value. That of a condition is its probability."""

    def frequency(self, entering: Expr, when: LongRun | Over) -> Number_co:
        """How often the condition comes to hold."""

    def first_passage(self, target: Expr) -> FirstPassage[Number_co]: ...


@dataclass(frozen=True, slots=True)
class WithError:
    """A number, its absolute error, and the methods that gave it."""

    value: float
    error: float = 0.0
    method: str = EXACT

    @property
    def relative_error(self) -> float:
        return (
            self.error / (abs(self.value) + NEGLIGIBLE) if 0 < abs(self.value) < math.inf else 0.0
        )

    def __add__(self, other: WithError) -> WithError:
        method = methods_of(self.method, other.method)
        return WithError(self.value + other.value, self.error + other.error, method)

    def __truediv__(self, other: WithError) -> WithError:
        value = self.value / other.value if other.value else math.inf
        error = abs(value) * (self.relative_error + other.relative_error)
        return WithError(value, error, methods_of(self.method, other.method))

    def __rtruediv__(self, number: float) -> WithError:
        return WithError(number) / self


@dataclass(frozen=True)
class Schedule:
    """The phases that every leaf follows, and the age at which the mission starts."""

    durations: tuple[float, ...] = ()  # of all phases but the last, from new
    age: float | None = None

    @staticmethod
    def of(system: System) -> Schedule:
        durations = tuple(each.duration for each in system.mission_phases[:-1])
        return Schedule(durations, system.observation.age if system.observation else None)

    @cached_property
    def remaining(self) -> tuple[float, ...]:
        """The durations from the start of the mission on."""
        return self.durations if self.age is None else durations_after(self.durations, self.age)

    @property
    def phases(self) -> range:
        """The numbers of the phases from the start of the mission on."""
        return range(len(self.durations) - len(self.remaining), len(self.durations) + 1)

    def stretches(self, time: float) -> Iterator[tuple[int, float]]:
        """Each phase that the mission reaches by this time, and how long it is in it."""
        for phase, duration in zip(self.phases, (*self.remaining, math.inf), strict=True):
            if not is_past(time, duration):
                yield phase, time
                return
            yield phase, duration
            time -= duration

    def phase_at(self, when: LongRun | At) -> int:
        if isinstance(when, LongRun):
            return self.phases[-1]
        return [phase for phase, _ in self.stretches(when.time)][-1]


def phase_is(relation: str, phase: int) -> Expr:
    """The comparison of the mission's phase with this one."""
    return apply(relation, Symbol(PHASE), Literal(phase))


def in_phase(expression: Expr, phase: int) -> Expr:
    """What the expression says during one phase of the mission."""
    return substitute(expression, {PHASE: Literal(phase)})
