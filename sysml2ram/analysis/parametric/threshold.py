"""The inverse question: the value of a parameter at which a measure or a query meets a target."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from sysml2ram.analysis.parametric.evaluator import Evaluation, Evaluator
from sysml2ram.errors import Error, InputError, Location, Problem
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.ranges import Series
from sysml2ram.model.system import System
from sysml2ram.results.measures import COMPLEMENTS
from sysml2ram.results.queries import Threshold

_SCAN = 17  # points at which a second crossing would show
_TOLERANCE = 1e-10
_TARGET = re.compile(r"\s*(\w*)\s*([<>])=?\s*(.+)")


@dataclass(frozen=True, slots=True)
class Target:
    measure: str  # empty for a query
    relation: str
    value: str

    @staticmethod
    def parse(text: str, for_query: bool) -> Target:
        found = _TARGET.fullmatch(text)
        if found is None or bool(found[1]) == for_query:
            example = ">=0.9999" if for_query else "steady_availability>=0.9999"
            remedy = f'Write it as in "{example}", in quotes for a shell.'
            raise InputError(Problem(f"'{text}' is no target.", remedy, Location("--target")))
        return Target(found[1], f"{found[2]}=", found[3])


def find(
    system_at: Callable[[Mapping[str, str]], System],
    name: str,
    series: Series,
    target: Target,
    max_states: int,
) -> Threshold:
    """The value of the parameter at which the target is just met.

    A scan finds the crossings. Brent's method refines the first, unless the range has a step.
    """
    search = _Search(system_at, name, series, target, max_states)
    scanned = search.scan()
    crossings = [(a, b) for a, b in pairwise(scanned) if search.meets(a) != search.meets(b)]
    if not crossings:
        values = [search.value(at) for at in scanned]
        raise _refusal(
            f"The target is met {'everywhere' if search.meets(scanned[0]) else 'nowhere'} in the "
            f"range: the values go from {min(values):.10g} to {max(values):.10g}.",
            "Widen the range, or change the target.",
        )
    low, high = crossings[0]
    below = search.meets(low)
    value = (low if below else high) if series.stepped else search.root(low, high)
    system, found = search.at(value)
    warnings = [*found.warnings, *search.failures]
    if len(crossings) > 1:
        again = " and ".join(map(series.written, crossings[1]))
        warnings.append(
            Problem(f"The target is crossed again between {again}.", "Sweep to see all.")
        )
    return Threshold(
        name=system.name,
        file=system.file,
        parameter=name,
        value=value,
        unit=series.unit,
        met="below" if below else "above",
        searched=(scanned[0], scanned[-1]),
        quantity=target.measure or system.queries[0].name or system.queries[0].text,
        relation=target.relation,
        target=search.goal(value, target.value),
        achieved=search.value(value),
        time_unit=system.time_unit.symbol,
        warnings=tuple(warnings),
    )


class _Search:
    def __init__(
        self,
        system_at: Callable[[Mapping[str, str]], System],
        name: str,
        series: Series,
        target: Target,
        max_states: int,
    ) -> None:
        self._series, self._target, self._name = series, target, name
        self._complement = COMPLEMENTS.get(target.measure)
        evaluate = Evaluator(list(filter(None, (target.measure, self._complement))), max_states)

        def at(value: float) -> tuple[System, Evaluation]:
            system = system_at({name: series.written(value)})
            if len(system.queries) > 1:
                raise _refusal("A target needs exactly one query.", "Give only that one.")
            return system, evaluate(system)

        self.at = cache(at)
        self.failures: list[Problem] = []
        self._whole = False  # the parameter takes only whole numbers

    def scan(self) -> list[float]:
        """The points that have a value. An end such as a mean of 0 may have none."""
        if any(isinstance(each, str) for each in self._series.values):
            raise _refusal("The range is not one of numbers.", "Write NAME=FROM..TO.")
        points: Sequence[float] = sorted(map(float, self._series.values))
        if not self._series.stepped:
            low, high = points[0], points[-1]
            spacing = np.geomspace if 0 < 100 * low <= high else np.linspace
            points = [
                low,
                *(float(f"{each:.6g}") for each in spacing(low, high, _SCAN)[1:-1]),
                high,
            ]
            if not (self._series.unit or low % 1 or high % 1):
                middle = (low + high) // 2
                self._whole = not self._works(middle + 0.5) and self._works(middle)
            points = [float(round(each)) for each in points] if self._whole else points
        good, errors, waiting = [], [], sorted(set(points))
        ends = {waiting[0]: waiting[1:2], waiting[-1]: waiting[-2:-1]}
        for point in waiting:  # grows by points ever nearer an end that fails
            try:
                self.meets(point)
                good.append(point)
            except Error as error:
                errors.append(error)
                for inner in () if self._series.stepped or self._whole else ends.get(point, ()):
                    waiting += [point + (inner - point) * 10.0**-power for power in (3, 6, 9)]
                where = f"{self._name} = {self._series.written(point)}"
                self.failures.append(Problem(f"No result at {where}: {error.problems[0]}"))
        if len(good) < 2 and errors:
            raise errors[0]
        return sorted(good)

    def _works(self, point: float) -> bool:
        with suppress(Error):
            return bool(self.at(point))
        return False

    def value(self, point: float) -> float:
        value = next(iter(self.at(point)[1].values.values()))
        if value is None or isinstance(value, bool):
            raise _refusal("A target needs a number, and there is none.", "Ask with =?, or sweep.")
        return value

    def goal(self, point: float, text: str) -> float:
        try:
            return float(fixed_number(text, self.at(point)[0].time_unit))
        except InputError as error:
            first = error.problems[0]
            raise InputError(Problem(first.message, first.remedy, Location("--target"))) from None

    def meets(self, point: float) -> bool:
        plainly = self.value(point) - self.goal(point, self._target.value)
        return self._margin(point) >= 0 <= (plainly if self._target.relation == ">=" else -plainly)

    def root(self, low: float, high: float) -> float:
        from scipy.optimize import brentq

        if self._whole:
            below = self.meets(low)
            past = bisect(range(int(high)), False, int(low), key=lambda n: self.meets(n) != below)
            return float(past - below)
        root = float(brentq(self._margin, low, high, xtol=1e-300, rtol=_TOLERANCE, disp=False))
        safe = low if self.meets(low) else high
        nudge = _TOLERANCE * (abs(root) or high - low)
        while not self.meets(root):
            root, nudge = (
                safe if nudge > abs(safe - root) else root + float(np.copysign(nudge, safe - root)),
                2 * nudge,
            )
        return root

    def _margin(self, point: float) -> float:
        excess = self.value(point) - self.goal(point, self._target.value)
        rest = self.at(point)[1].values.get(self._complement or "")
        if rest is not None and rest < 0.5:
            excess = self.goal(point, f"1 - ({self._target.value})") - rest
        return max(min(excess if self._target.relation == ">=" else -excess, 1e300), -1e300)


def _refusal(message: str, remedy: str) -> InputError:
    return InputError(Problem(message, remedy, Location("--find")))
