"""Requirements, each held against the measure that it names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sysml2ram.analysis.parametric.evaluator import Evaluator
from sysml2ram.analysis.review.comparison import duration_in
from sysml2ram.analysis.review.fit_error import fit_errors
from sysml2ram.calculus.phased_mission import names_in, unscheduled
from sysml2ram.errors import Diagnostics, InputError, Location, Problem
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.requirements import Demand, parse_requirement
from sysml2ram.language.units import DURATION, PURE, Unit
from sysml2ram.model.document import Requirement
from sysml2ram.model.system import Settings, System
from sysml2ram.results.measures import COMPLEMENTS, DURATIONS, PROBABILITIES, TIMED
from sysml2ram.results.review import Compliance
from sysml2ram.solvers.accuracy import PROMISED

_ROUNDING = 1e-13  # relative; so that an MTTR of 12 h meets a bound of 12 h
_INDEX = r"\[\d+\]"


@dataclass(frozen=True)
class Test:
    """A requirement that has been read, with the settings under which it is measured."""

    requirement: Requirement
    demand: Demand
    settings: Settings
    system: System
    bound: float
    rest: float  # one minus the bound, with all its digits

    @property
    def keys(self) -> list[str]:
        return list(filter(None, (self.demand.measure, COMPLEMENTS.get(self.demand.measure))))

    def margin(self, values: Mapping[str, float | bool | None]) -> float | None:
        value, rest = values[self.keys[0]], values[self.keys[-1]]
        if value is None:
            return None
        near_one = len(self.keys) > 1 and rest is not None and rest < 0.5
        excess = self.rest - (rest or 0) if near_one else value - self.bound
        if abs(excess) <= _ROUNDING * (self.rest if near_one else self.bound):
            return 0.0
        return excess if self.demand.relation.startswith(">") else -excess

    def is_met(self, values: Mapping[str, float | bool | None]) -> bool:
        margin = self.margin(values)
        return margin is not None and (margin >= 0 if "=" in self.demand.relation else margin > 0)


class Requirements:
    """The requirements of a design, read and ready to check.

    One of the user's own that cannot be read is an error. One of the model's is not checked.
    """

    def __init__(
        self,
        translate: Callable[[Settings], System],
        settings: Settings,
        system: System,
        own: Sequence[Requirement],
        of_model: Sequence[Requirement],
        time_unit: Unit,
    ) -> None:
        self._time_unit = time_unit  # of bare numbers, which need not be this design's own
        self._translate, self._settings, self._diagnostics = translate, settings, Diagnostics()
        self._entries: list[Test | Compliance] = []
        self._systems = {("", ""): system}
        replaced = {each.id for each in own}
        for each in (each for each in of_model if each.id not in replaced):
            try:
                self._entries.append(self._test(each))
            except InputError as error:
                reason = error.problems[0].message
                remedy = f'Give it a formula under [requirements] in a study, as "{each.id}".'
                self._diagnostics.warn(
                    each.text.location, f"{each.id} is not checked: {reason}", remedy
                )
                self._entries.append(Compliance(*_heading(each), "not checked", reason))
        for each in own:
            with self._diagnostics.collecting(each.text.location):
                self._entries.append(self._test(each))
        self._diagnostics.raise_errors()

    @property
    def tests(self) -> list[Test]:
        return [each for each in self._entries if isinstance(each, Test)]

    @property
    def warnings(self) -> list[Problem]:
        return self._diagnostics.warnings

    def check(self, max_states: int, known: Mapping[str, float | None]) -> tuple[Compliance, ...]:
        """The verdict on each requirement. `known` has the measures of the system itself."""
        found: dict[int, Compliance] = {}
        for group in by_variant(self.tests):
            first, keys = group[0], [key for test in group for key in test.keys]
            if not (first.demand.condition or first.demand.time) and known.keys() >= set(keys):
                values = {key: known[key] for key in keys}
            else:
                values = dict(Evaluator(keys, max_states)(first.system).values)
            errors = fit_errors(self._translate, first.settings, first.system, values, max_states)
            found |= {id(test): self._verdict(test, values, errors) for test in group}
        return tuple(found[id(e)] if isinstance(e, Test) else e for e in self._entries)

    def _verdict(
        self, test: Test, values: Mapping[str, float | None], errors: Mapping[str, float]
    ) -> Compliance:
        measure, margin = test.demand.measure, test.margin(values)
        small = min(abs(values[key] or 0) for key in test.keys)
        if margin is not None and abs(margin) < errors.get(measure, 0) + PROMISED * small:
            self._diagnostics.warn(
                test.requirement.text.location,
                f"{test.requirement.id} is too close to call: its margin is within the error.",
                "Try more --phases." if errors else "",
            )
        return Compliance(
            *_heading(test.requirement),
            verdict="undefined" if margin is None else "pass" if test.is_met(values) else "fail",
            reason=f"The model gives no value for {measure}." if margin is None else "",
            measure=measure,
            time=test.system.mission_time if measure in TIMED else None,
            relation=test.demand.relation,
            bound=test.bound,
            value=values[measure],
            margin=margin,
        )

    def _test(self, requirement: Requirement) -> Test:
        text, settings = requirement.text, self._settings
        demand = parse_requirement(text.text)
        if demand.time or demand.condition:
            replaced = (settings.mission_time, settings.up, settings.down)
            used = names_in(filter(None, replaced), settings.parameters)
            settings = replace(settings, used_elsewhere=used | unscheduled(settings).used_elsewhere)
        if demand.time:
            time = replace(text, text=duration_in(self._time_unit, demand.time))
            settings = replace(settings, mission_time=time)
        if demand.condition and self._systems["", ""].policy:
            message = "Another up condition would lead to another policy."
            raise InputError(Problem(message, "Ask for it with check."))
        if demand.condition:
            phases = tuple(replace(phase, up=None) for phase in settings.mission)
            up = replace(text, text=demand.condition)
            settings = replace(settings, up=up, down=None, mission=phases)
        if (variant := (demand.time, demand.condition)) not in self._systems:
            self._systems[variant] = self._translate(settings)
        system, own = self._systems[variant], self._systems["", ""]
        # Unless a parameter may set the mission time, the same time means the same system.
        if not (demand.condition or own.rigid) and system.mission_time == own.mission_time:
            demand = replace(demand, time="")
        _check_subject(requirement, demand, system)
        dimension = DURATION if demand.measure in DURATIONS else PURE
        given = (
            duration_in(self._time_unit, demand.bound) if dimension is DURATION else demand.bound
        )
        bound, rest = (
            float(fixed_number(each, system.time_unit, expected=dimension))
            for each in (given, f"1 - ({given})" if dimension is PURE else "0")
        )
        if not 0 <= bound <= (1 if demand.measure in PROBABILITIES else 1e300):
            remedy = "Give a probability from 0 to 1 or with %, and a time of zero or more."
            raise InputError(Problem(f"'{demand.bound}' is no bound for {demand.measure}.", remedy))
        return Test(requirement, demand, settings, system, bound, rest)


def by_variant(tests: Iterable[Test]) -> list[list[Test]]:
    """The tests, grouped by time and condition, so that one solution serves each group."""
    groups: dict[tuple[str, str], list[Test]] = {}
    for test in tests:
        groups.setdefault((test.demand.time, test.demand.condition), []).append(test)
    return list(groups.values())


def _check_subject(requirement: Requirement, demand: Demand, system: System) -> None:
    if requirement.satisfied_by and system.ids.isdisjoint(requirement.satisfied_by):
        raise InputError(Problem(f"It is satisfied by another element than {system.name}."))
    if demand.measure in TIMED and system.mission_time is None:
        raise InputError(Problem("It needs a time.", "Add one, as in 'at 10 y', or give --time."))
    if demand.counted:
        state, said = demand.counted
        names = (f".{re.sub(_INDEX, '', each.name)}" for each in system.states)
        if (count := sum(name.endswith(f".{state}") for name in names)) not in (0, said):
            message = f"It speaks of {said} in '{state}', and the model has {count}."
            raise InputError(Problem(message, "Correct the number, or leave it out."))


def _heading(requirement: Requirement) -> tuple[str, str, str]:
    place = requirement.text.location
    return requirement.id, requirement.text.text, str(Location(place.file, place.line))
