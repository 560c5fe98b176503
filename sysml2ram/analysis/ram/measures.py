"""A system's measures: each one's value, or the reason why it has none."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock

from sysml2ram.analysis.ram.formulas import INDICATORS, Criteria, measure
from sysml2ram.analysis.ram.maintainability import restoration_times
from sysml2ram.errors import InputError, LimitError, Location, Problem, listing
from sysml2ram.language.expressions import Expr
from sysml2ram.model.system import FAILED, IN_MAINTENANCE, INTERRUPTED
from sysml2ram.results.measures import CAPACITIES, PROBABILITIES, RESTORATION
from sysml2ram.results.report import Maintainability, Method
from sysml2ram.solvers.results import methods_of
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.submodel import FirstPassage, Horizon, LongRun, Over, WithError

FIRST_FAILURE_MEASURES = frozenset({"reliability", "unreliability", "mttf"})
_COMPUTED = ("long-run measures", "MTTF", "mission availability", "reliability", "maintainability")
_NOUNS = {
    FAILED: ("a failure", "failures"),
    IN_MAINTENANCE: ("a stop for maintenance", "stops for maintenance"),
    INTERRUPTED: ("an interruption", "interruptions"),
}


@dataclass(frozen=True, slots=True)
class Undefined:
    """In place of a measure that has no value."""

    reason: str


TOO_RARE = Undefined("they are too rare for floating-point numbers")  # not known from the graph
OUT_OF_REACH = Undefined("its chain is past the state limit")


class Measures:
    """The measures with these keys, each computed when it is first asked for."""

    def __init__(self, plan: Plan, keys: Collection[str]) -> None:
        self.plan, self.criteria, self._keys = plan, Criteria.of(plan.system), keys
        self._model = _Recorded(plan)
        self._values: dict[str, float | Undefined] = {}
        self._refused: dict[str, LimitError] = {}
        self._left_out: list[Problem] = []
        if not FIRST_FAILURE_MEASURES.issuperset(keys):
            plan.build_all()  # for the errors and warnings of parts that no measure reads

    def __getitem__(self, key: str) -> float | Undefined:

        if key not in self._values:
            try:
                self._values[key] = self._value(key)
            except LimitError as error:
                self._values[key], self._refused[key] = OUT_OF_REACH, error
        return self._values[key]

    def compute(self, keys: Iterable[str]) -> None:
        for key in keys:
            self[key]

    def require_some(self) -> None:
        """Raises the refusal if a measure is out of reach, and no other has a value."""
        if self._refused and all(isinstance(self[key], Undefined) for key in self._keys):
            raise next(iter(self._refused.values()))

    @property
    def methods(self) -> tuple[Method, ...]:
        return tuple(self._model.methods[each] for each in _COMPUTED if each in self._model.methods)

    def warnings(self) -> list[Problem]:
        """Those of the plan, and one for each chain that kept measures out of reach."""
        by_cause: dict[Problem, list[str]] = {}
        for key in (key for key in self._keys if key in self._refused):
            by_cause.setdefault(self._refused[key].problems[0], []).append(key)
        refusals = (
            replace(limit, message=f"{_named(keys)} left out. {limit.message}")
            for limit, keys in by_cause.items()
        )
        return [*self.plan.warnings(), *refusals, *self._left_out]

    def maintainability(self, within: Sequence[float]) -> Maintainability | None:
        """The distribution of the time to restore, if there is one and it is within reach."""
        try:
            return self._maintainability(within)
        except LimitError as error:
            limit = error.problems[0]
            self._left_out.append(replace(limit, message=f"M(t) is left out. {limit.message}"))
            return None

    def _maintainability(self, within: Sequence[float]) -> Maintainability | None:
        if isinstance(mttr := self["mttr"], Undefined):
            return None
        found, curve = restoration_times(self.plan, mttr, within)
        self._model.note("maintainability", curve.method, curve.error)
        return found

    def _value(self, key: str) -> float | Undefined:
        if key == RESTORATION:
            if (found := self._maintainability([time := self.criteria.time])) is None:
                return self["mttr"]
            return next(point.probability for point in found.curve if point.time == time)
        if key in INDICATORS and (reason := self._not_recurrent(INDICATORS[key][0])):
            return reason
        if key in CAPACITIES and self._level_fault:
            raise InputError(self._level_fault)
        value = measure(key, self._model, self.criteria).value
        return min(value, 1.0) if key in PROBABILITIES else value

    def _not_recurrent(self, kind: str) -> Undefined | None:
        """The reason, unless each closed class has states inside and outside such stops."""
        (one, many), stopped = _NOUNS[kind], self.criteria.stops[kind]
        if not self.plan.values(stopped).any():
            return Undefined(f"the model has no {many}")
        classes = self.plan.through(stopped, lambda product: product.closed_class_values(stopped))
        if frozenset([True]) in classes:
            return Undefined(f"{one} can be permanent")
        if frozenset([False]) in classes:
            return Undefined(f"{many} can die out")
        return (
            TOO_RARE if math.isinf((1 / self._model.frequency(stopped, LongRun())).value) else None
        )

    @cached_property
    def _level_fault(self) -> Problem | None:
        level = self.plan.values(self.criteria.level)
        if ((level >= 0) & (level <= 1 + 1e-13)).all():  # shares that add up to 1 may round above
            return None
        message = f"The level of performance ranges from {level.min():g} to {level.max():g}."
        return Problem(message, "Keep it from 0 to 1.", Location(self.plan.system.file))


class _Recorded:
    """The plan as a submodel that keeps the method and the worst error of each kind of result."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.methods = plan, dict[str, Method]()
        self._noting = Lock()  # the mission and the long run may be solved side by side

    def mean(self, value: Expr, when: Horizon) -> WithError:
        return self.kept(_computes(when), self._plan.mean(value, when))

    def frequency(self, entering: Expr, when: LongRun | Over) -> WithError:
        return self.kept(_computes(when), self._plan.frequency(entering, when))

    def first_passage(self, target: Expr) -> _RecordedPassage:
        return _RecordedPassage(self, self._plan.first_passage(target))

    def kept(self, computes: str, found: WithError) -> WithError:
        self.note(computes, found.method, self._plan.accurate(found).relative_error)
        return found

    def note(self, computes: str, method: str, error: float) -> None:
        with self._noting:
            if earlier := self.methods.get(computes):
                method, error = (
                    methods_of(earlier.method, method),
                    max(earlier.relative_error, error),
                )
            self.methods[computes] = Method(computes, method, float(error))


@dataclass(frozen=True)
class _RecordedPassage:
    model: _Recorded
    passage: FirstPassage[WithError]

    def reached(self, time: float) -> WithError:
        return self.model.kept("reliability", self.passage.reached(time))

    def survival(self, time: float) -> WithError:
        return self.model.kept("reliability", self.passage.survival(time))

    def mean_time(self) -> WithError:
        return self.model.kept("MTTF", self.passage.mean_time())


def _computes(when: Horizon) -> str:
    return "long-run measures" if isinstance(when, LongRun) else "mission availability"


def _named(keys: Sequence[str]) -> str:
    if FIRST_FAILURE_MEASURES.issuperset(keys):
        return "Reliability and MTTF are"
    return (
        f"The measures {listing(keys, most=4)} are" if keys[1:] else f"The measure '{keys[0]}' is"
    )
