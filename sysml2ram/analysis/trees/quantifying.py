"""The measures of a fault tree, from its static structure and the chances of its leaves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from sysml2ram.analysis.trees.dependence import Group
from sysml2ram.analysis.trees.instant import Instant
from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.analysis.trees.static import Structure, chance_of
from sysml2ram.arrays import Vector
from sysml2ram.errors import (
    AccuracyError,
    InputError,
    LimitError,
    Location,
    Problem,
    did_you_mean,
    listing,
)
from sysml2ram.language.expressions import ONE
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import DYNAMIC, Event, EventParameters, FaultTree
from sysml2ram.results.fault_tree import MEASURES, CutSet, TreeReport
from sysml2ram.results.report import InputRow, Method

if TYPE_CHECKING:
    from sysml2ram.analysis.trees.dynamic import DynamicModule
    from sysml2ram.analysis.trees.states import Machine, States

_RANKED_EXACTLY = 5000  # cut sets, where their events depend on one another
_ROUNDING = 2e-16
# Only the MTTF with repair needs a chain. These keep a report fast, unless --only asks for it.
_UNASKED_STATES, _UNASKED_EVENTS = 1_000_000, 1000
_UNASKED_WORK = (
    2 * 10**9
)  # states times events squared, since each state has an edge for each event
_STATES_REMEDY = "Raise --max-states, or share less between the events."


@dataclass(frozen=True)
class Question:
    only: Sequence[str] | None
    listed: int  # cut sets
    max_nodes: int
    max_states: int
    machine: Machine | None


class _UndefinedError(Exception):
    """The reason, as a clause."""


def analyze(prepared: Prepared, question: Question) -> TreeReport:
    for key in question.only or ():
        if key not in MEASURES:
            remedy = f"{did_you_mean(key, MEASURES)}The measures are {listing(MEASURES)}."
            raise InputError(Problem(f"A tree has no measure '{key}'.", remedy, Location("--only")))
    try:
        return _Analysis(prepared, question).report()
    except LimitError as error:  # the explorer's remedy names flags that only `analyze` has
        place = Location(prepared.tree.files[0])
        raise LimitError(
            *(
                Problem(p.message, _STATES_REMEDY, p.location if p.location.file else place)
                if "--bounds" in p.remedy
                else p
                for p in error.problems
            )
        ) from None


class _Analysis:
    def __init__(self, prepared: Prepared, question: Question) -> None:
        self._prepared, self._question = prepared, question
        self._tree, self._data, self._time = prepared.tree, prepared.data, prepared.time
        static, self._parts = self._tree, dict[str, FaultTree]()
        if any(gate.kind in DYNAMIC for gate in static.gates.values()):
            from sysml2ram.calculus.trees.modules import dynamic_modules

            static, self._parts = dynamic_modules(static)
        self._static = static
        self._structure = Structure(static, self._data, self._parts, question.max_nodes)
        self._plain = {n: self._data[n] for n in self._structure.leaves if n not in self._parts}
        self._warnings, self._methods = list(self._tree.warnings), list[Method]()
        self._repaired = [name for name, each in self._plain.items() if each.repair]
        self._instants: dict[float | None, Instant] = {}

    def report(self) -> TreeReport:
        only, values, undefined = self._question.only, dict[str, float](), {}
        measures = self._probability, self._count, self._mttf, self._steady_unavailability
        wanted = only or (MEASURES if self._repaired else MEASURES[:-1])
        for key, compute in zip(MEASURES, measures, strict=True):
            try:
                values |= {key: compute()} if key in wanted else {}
            except _UndefinedError as reason:
                if only:
                    raise InputError(
                        Problem(
                            f"There is no {key}: {reason}.", location=Location(self._tree.files[0])
                        )
                    ) from None
                undefined[key] = str(reason)
        known, structure = "probability" in values, self._structure
        rounding = _ROUNDING * (3 * len(structure.leaves) + 1)
        self._methods += [module.method for module in vars(self).get("_modules", {}).values()]
        if self._tree.top not in self._parts:
            method = f"decision diagrams of size {structure.nodes:,}"
            self._methods.append(Method("the static gates", method, rounding))
        listed = () if only or "cut_set_count" not in values else self._cut_sets(known)
        return TreeReport(
            top=self._tree.top,
            files=self._tree.files,
            time_unit=self._prepared.parameters.time_unit.symbol,
            mission_time=self._time,
            probability=values.get("probability"),
            complement=min(float(self._at(self._time).top[0]), 1.0) if known else None,
            cut_set_count=int(values["cut_set_count"]) if "cut_set_count" in values else None,
            mttf=values.get("mttf"),
            undefined=undefined,
            cut_sets=listed,
            importance=tuple(self._at(self._time).importance())
            if known and not only and len(structure.leaves) > 1
            else (),
            propagation=(),
            inputs=()
            if only
            else tuple(
                _inputs(self._tree.events, self._data, self._prepared.parameters.time_unit.symbol)
            ),
            methods=tuple(dict.fromkeys(self._methods)),
            warnings=tuple(dict.fromkeys(self._warnings)),
            tree=self._tree,
            odds=self._data,
            steady_unavailability=values.get("steady_unavailability"),
        )

    def _probability(self) -> float:
        self._need_values()
        lasting = (o.constant is not None or o.state or o.repair for o in self._plain.values())
        if self._time is None and (self._parts or not all(lasting)):
            raise _UndefinedError("it depends on the time, so give --time")
        if self._repaired:
            names = listing(self._repaired, most=4)
            message = f"With repair of {names}, the probability is an unavailability."
            self._warnings.append(Problem(message, location=Location(self._tree.files[0])))
        return min(float(self._at(self._time).top[1]), 1.0)

    def _steady_unavailability(self) -> float:
        self._need_values()
        if varying := [n for n, o in self._plain.items() if o.probability and o.constant is None]:
            raise _UndefinedError(f"the formula for {listing(varying, most=4)} may have no limit")
        wearing = [n for n, o in self._plain.items() if (o.rate or o.law) and not o.repair]
        if self._repaired and (wearing or self._parts):
            message = (
                "The long-run unavailability counts on no repair of "
                f"{listing([*wearing, *self._parts], most=4)}."
            )
            self._warnings.append(Problem(message, location=Location(self._tree.files[0])))
        return min(float(self._at(None).top[1]), 1.0)

    def _count(self) -> int:
        if self._parts:
            raise _UndefinedError("in a dynamic tree the order of failures matters")
        return self._structure.cut_sets.count()

    def _mttf(self) -> float:
        self._need_values()
        plain, structure = self._plain.values(), self._structure
        if self._tree.top in self._parts:
            return self._modules[self._tree.top].mttf
        if self._states and not self._parts and all(each.state for each in plain):
            houses = {
                n: bool(self._data[n].constant) for n in self._tree.events if n not in self._plain
            }
            time, method = self._states.mean_time_to(self._tree, houses)
            self._methods.append(method)
            return time
        if not self._parts and all(each.constant is not None for each in plain):
            raise _UndefinedError("no event has a rate")
        if self._repaired:
            return self._mttf_with_repair()
        if not structure.is_monotone or any(
            o.state or (o.probability and o.constant is None) for o in plain
        ):
            raise _UndefinedError(
                "it needs events that each have a life, and gates with no negation"
            )
        return self._integral()

    def _mttf_with_repair(self) -> float:
        from sysml2ram.analysis.trees.repair import mean_time_with_repair

        if others := [n for n, o in self._plain.items() if o.constant is None and o.rate is None]:
            reason = "with repair it needs a rate, an Erlang life or a fixed probability for"
            raise _UndefinedError(f"{reason} {listing(others, most=4)}")
        asked, limit = self._question.only, self._question.max_states
        events = len(self._tree.events)
        try:
            if not asked and events > _UNASKED_EVENTS:
                raise LimitError
            found = mean_time_with_repair(
                replace(self._prepared, tree=self._static),
                limit if asked else min(limit, _UNASKED_STATES, _UNASKED_WORK // events**2),
            )
        except RecursionError:
            raise _UndefinedError("with repair its gates are nested too deeply") from None
        except (LimitError, AccuracyError):
            if asked:
                raise
            raise _UndefinedError("with repair it needs a large chain; try --only mttf") from None
        if found is None:
            raise _UndefinedError("with repair it needs a stated order for failures at one instant")
        self._methods.append(found[1])
        return found[0]

    def _integral(self) -> float:
        from sysml2ram.analysis.trees.lifetime import mean_time

        def survival(times: Vector) -> Vector:
            modules = {name: module.chances(times) for name, module in self._modules.items()}
            return np.asarray(self._structure.chance(self._events(times) | modules, len(times))[0])

        lasting = {name: module.mttf == math.inf for name, module in self._modules.items()}
        lasting |= {
            n: not (o.rate or o.law or o.probability == ONE) for n, o in self._plain.items()
        }
        if self._structure.chance(
            {n: np.array([[v], [not v]], dtype=float) for n, v in lasting.items()}, 1
        )[0, 0]:
            return math.inf
        scales = [1 / each.rate for each in self._data.values() if each.rate]
        try:
            time, error = mean_time(
                survival,
                min([*scales, *(o.law.scale for o in self._data.values() if o.law)], default=1),
                [
                    o.shift + o.law.scale * (o.law.family == "fixed")
                    for o in self._data.values()
                    if o.law
                ],
            )
        except AccuracyError as failure:
            if self._question.only:
                raise AccuracyError(Problem(f"There is no MTTF: {failure}.")) from None
            raise _UndefinedError(str(failure)) from None
        self._methods.append(Method("MTTF", "Gauss-Legendre quadrature", error))
        return time

    def _need_values(self) -> None:
        if missing := [name for name in self._tree.events if not self._data[name].is_known]:
            reason = f"there is no probability or rate for {listing(missing, most=6)}"
            remedy = "Give them in a table with --rates, or under [events] in a study."
            problem = Problem(
                f"{reason[0].upper()}{reason[1:]}.", remedy, self._tree.events[missing[0]].location
            )
            if self._question.only:
                raise InputError(problem)
            self._warnings.append(problem)
            raise _UndefinedError("some events have no value")

    def _cut_sets(self, known: bool) -> tuple[CutSet, ...]:
        """The most probable cut sets. With no probabilities, the smallest come first."""
        structure, listed = self._structure, self._question.listed
        if not known:
            found = structure.most_probable_first(dict.fromkeys(structure.leaves, 0.5))
            return tuple(CutSet(tuple(each), None) for each in islice(found, listed))
        instant = self._at(self._time)
        found = structure.most_probable_first(instant.probabilities())
        tried = max(listed, _RANKED_EXACTLY) if self._states else listed
        if self._states and structure.cut_sets.count() > tried:
            message = f"Cut sets are ranked among the {tried:,} that lead for independent events."
            self._warnings.append(Problem(message, location=Location(self._tree.files[0])))
        sets = (CutSet(tuple(each), instant.all_occur(each)) for each in islice(found, tried))
        return tuple(sorted(sets, key=lambda each: -float(f"{each.probability:.12g}"))[:listed])

    @cached_property
    def _modules(self) -> dict[str, DynamicModule]:
        if not self._parts:
            return {}
        from sysml2ram.analysis.trees.dynamic import dynamic_module

        found, limit = {}, self._question.max_states
        for name, part in self._parts.items():
            found[name], warnings = dynamic_module(part, self._data, self._time, limit)
            self._warnings += warnings
        return found

    @cached_property
    def _states(self) -> States | None:
        if not (
            conditions := {name: each.state for name, each in self._plain.items() if each.state}
        ):
            return None
        if self._question.machine is None:
            text, remedy = (
                next(iter(conditions.values())),
                "Name the model's file beside the tree's.",
            )
            raise InputError(
                Problem(f"There is no state machine for '{text.text}'.", remedy, text.location)
            )
        from sysml2ram.analysis.trees.states import States

        states = States(
            conditions, self._question.machine, float(self._prepared.parameters.time_unit.factor)
        )
        self._warnings += states.warnings
        return states

    def _events(self, times: Vector) -> dict[str, Vector]:
        return {
            n: chance_of(self._tree.events[n], o, times)
            for n, o in self._plain.items()
            if not o.state
        }

    def _at(self, time: float | None) -> Instant:
        """The tree at a time, or with None in the long run."""
        if time not in self._instants:
            groups, when = list[Group](), math.inf if time is None else time
            if self._states:
                groups, method = self._states.groups(time)
                self._methods.append(method)
            chances = self._events(np.array([when]))
            chances |= {name: module.chance(when) for name, module in self._modules.items()}
            self._instants[time] = Instant(chances, groups, self._structure_with)
        return self._instants[time]

    def _structure_with(self, dependent: Sequence[Group]) -> Structure:
        if not dependent:
            return self._structure
        return Structure(self._static, self._data, self._parts, self._question.max_nodes, dependent)


def _inputs(
    events: Mapping[str, Event], data: Mapping[str, EventParameters], unit: str
) -> Iterator[InputRow]:
    for name, event in events.items():
        texts, own = [each for each in event.values if isinstance(each, Text)], data[name]
        place = texts[0].location if texts else event.location
        form, mean = event.form, own.law.mean + own.shift if own.law else None
        if form == "probability" and (own.law or own.rate is not None):  # a formula that is a law
            form = "weibull" if own.law else "rate"
        value, power = {
            "probability": (own.constant, ""),
            "rate": (own.rate, f"/{unit}"),
        }.get(form, (mean or (own.rate and own.phases / own.rate), unit))
        written = ", ".join(f"{each.text} {each.unit}".rstrip() for each in texts)
        origin, source = str(Location(place.file, place.line)), texts[0].source if texts else ""
        yield InputRow(
            name, form or "none", written, value, origin, source, power * (value is not None)
        )
