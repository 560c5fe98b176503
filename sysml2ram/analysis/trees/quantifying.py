"""The measures of a fault tree, from its static structure and the chances of its leaves."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from sysml2ram.analysis.trees.dependence import Dependent
from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.analysis.trees.static import Structure, chance_of
from sysml2ram.arrays import Vector
from sysml2ram.errors import AccuracyError, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import DYNAMIC, Event, EventParameters, FaultTree
from sysml2ram.results.fault_tree import MEASURES, CutSet, TreeReport
from sysml2ram.results.report import InputRow, Method

if TYPE_CHECKING:
    from sysml2ram.analysis.trees.dynamic import DynamicModule
    from sysml2ram.analysis.trees.states import Machine, States

_RANKED_EXACTLY = 5000  # cut sets, where their events depend on one another
_ROUNDING = 2e-16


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
    return _Analysis(prepared, question).report()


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

    def report(self) -> TreeReport:
        only, values, undefined = self._question.only, dict[str, float](), {}
        for key, compute in zip(
            MEASURES, (self._probability, self._count, self._mttf), strict=True
        ):
            try:
                values |= {key: compute()} if key in (only or MEASURES) else {}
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
            complement=min(float(self._top[0]), 1.0) if known else None,
            cut_set_count=int(values["cut_set_count"]) if "cut_set_count" in values else None,
            mttf=values.get("mttf"),
            undefined=undefined,
            cut_sets=listed,
            importance=tuple(self._joint.importance(self._leaves, self._weights))
            if known and not only and len(structure.leaves) > 1
            else (),
            propagation=(),
            inputs=()
            if only
            else tuple(
                _inputs(self._tree.events, self._data, self._prepared.parameters.time_unit.symbol)
            ),
            methods=tuple(self._methods),
            warnings=tuple(dict.fromkeys(self._warnings)),
            tree=self._tree,
            odds=self._data,
        )

    def _probability(self) -> float:
        self._need_values()
        if self._time is None and (
            self._parts or any(o.constant is None and not o.state for o in self._plain.values())
        ):
            raise _UndefinedError("it depends on the time, so give --time")
        if repaired := [name for name, each in self._plain.items() if each.repair]:
            message = (
                f"With repair of {listing(repaired, most=4)}, the probability is an unavailability."
            )
            self._warnings.append(Problem(message, location=Location(self._tree.files[0])))
        return min(float(self._top[1]), 1.0)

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
        if not structure.is_monotone or any(
            o.state or o.repair or (o.probability and o.constant is None) for o in plain
        ):
            raise _UndefinedError(
                "it needs events that each have a life, and gates with no negation"
            )
        return self._integral()

    def _integral(self) -> float:
        from sysml2ram.analysis.trees.lifetime import mean_time

        def survival(times: Vector) -> Vector:
            modules = {name: module.chances(times) for name, module in self._modules.items()}
            return np.asarray(self._structure.chance(self._events(times) | modules, len(times))[0])

        lasting = {name: module.mttf == math.inf for name, module in self._modules.items()}
        lasting |= {n: not (o.rate or o.law or o.constant == 1) for n, o in self._plain.items()}
        if self._structure.chance(
            {n: np.array([[v], [not v]], dtype=float) for n, v in lasting.items()}, 1
        )[0, 0]:
            return math.inf
        scales = [1 / each.rate for each in self._data.values() if each.rate]
        try:
            time, error = mean_time(
                survival,
                min([*scales, *(o.law.scale for o in self._data.values() if o.law)], default=1),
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
        leaves, weights = self._leaves, self._weights
        found = structure.most_probable_first(
            {n: float(each[1] @ weights) for n, each in leaves.items()}
        )
        tried = max(listed, _RANKED_EXACTLY) if self._states else listed
        if self._states and structure.cut_sets.count() > tried:
            message = f"Cut sets are ranked among the {tried:,} that lead for independent events."
            self._warnings.append(Problem(message, location=Location(self._tree.files[0])))
        sets = (CutSet(tuple(each), self._all_occur(each)) for each in islice(found, tried))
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

    @cached_property
    def _groups(self) -> list[Dependent]:
        """The state events. The cases of the first group, which has most, are worked one by one."""
        if self._states is None:
            return [Dependent({}, np.ones(1))]
        groups, method = self._states.groups(self._time)
        self._methods.append(method)
        return sorted(groups, key=lambda group: -len(group.weights))

    @cached_property
    def _leaves(self) -> dict[str, Vector]:
        """The leaves' chances at the mission time, by case."""
        time, (first, *others) = self._time or 0.0, self._groups
        found = self._events(np.array([time])) | {
            n: m.chance(time) for n, m in self._modules.items()
        }
        found |= {name: group.chance(name) for group in others for name in group.patterns}
        found |= {name: np.array([~p, p], dtype=float) for name, p in first.patterns.items()}
        return {
            name: np.broadcast_to(each, (2, len(first.weights))) for name, each in found.items()
        }

    @cached_property
    def _joint(self) -> Structure:
        """The structure whose probabilities allow for the dependence within all other groups."""
        if dependent := [group for group in self._groups[1:] if len(group.patterns) > 1]:
            return Structure(
                self._static, self._data, self._parts, self._question.max_nodes, dependent
            )
        return self._structure

    @property
    def _weights(self) -> Vector:
        return self._groups[0].weights

    @cached_property
    def _top(self) -> Vector:
        return self._joint.chance(self._leaves, len(self._weights)) @ self._weights

    def _all_occur(self, names: Sequence[str]) -> float:
        together, alone = defaultdict[int, list[str]](list), list[str]()
        for name in names:
            (together[self._group_of[name]] if name in self._group_of else alone).append(name)
        chance = float(math.prod((self._leaves[n][1] for n in alone), start=self._weights).sum())
        return chance * math.prod(self._groups[n].all_hold(own) for n, own in together.items())

    @cached_property
    def _group_of(self) -> dict[str, int]:
        return {name: n for n, group in enumerate(self._groups) if n for name in group.patterns}


def _inputs(
    events: Mapping[str, Event], data: Mapping[str, EventParameters], unit: str
) -> Iterator[InputRow]:
    for name, event in events.items():
        texts, own = [each for each in event.values if isinstance(each, Text)], data[name]
        place = texts[0].location if texts else event.location
        value, power = {
            "probability": (own.constant, ""),
            "rate": (own.rate, f"/{unit}"),
        }.get(event.form, (own.law.mean if own.law else own.rate and own.phases / own.rate, unit))
        written = ", ".join(f"{each.text} {each.unit}".rstrip() for each in texts)
        origin, source = str(Location(place.file, place.line)), texts[0].source if texts else ""
        yield InputRow(
            name, event.form or "none", written, value, origin, source, power * (value is not None)
        )
