"""The same measures or queries on one system after another, sharing what has not changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sysml2ram.analysis.checking import answer_queries
from sysml2ram.analysis.checking.decomposed import answer_by_plan
from sysml2ram.analysis.ram.formulas import Criteria, measure
from sysml2ram.analysis.ram.measures import TOO_RARE, Measures, Undefined
from sysml2ram.analysis.ram.report import requested_measures
from sysml2ram.errors import Error, LimitError, Problem
from sysml2ram.language.queries import Filter, expressions
from sysml2ram.model.system import System
from sysml2ram.results.measures import LONG_RUN_MEASURES, MISSION_MEASURES
from sysml2ram.results.queries import Answer, Answers
from sysml2ram.statespace import Chain, Process, Space
from sysml2ram.statespace.stacking import Stack
from sysml2ram.submodels.batch import LARGEST, Batch
from sysml2ram.submodels.build import build_space, never_played, placed_in
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.subsystems import Subsystems, described

_STACK_SIZE = 2**19  # numbers
_RANGE = 1e200  # beyond it, and below its reciprocal, a batch may have lost intermediate results
_FILTERS_OF_CLASSES = ("min", "max", "forall", "exists")  # the others count or single out states


@dataclass(frozen=True)
class Evaluation:
    states: int
    mission_time: float | None
    values: dict[str, float | bool | None]  # by a measure's key, or by a query's name or text
    warnings: tuple[Problem, ...]


class _Group:
    def __init__(self, chain: Chain, system: System, first: Evaluation) -> None:
        self.chain, self.systems, self.first = chain, [system], first
        self.stack = Stack(system.network, chain.graph)

    def add(self, system: System) -> bool:
        room = len(self.systems) * len(self.chain.position) ** 2 < _STACK_SIZE
        added = room and self.stack.add(system.network)
        if added:
            self.systems.append(system)
        return added

    def values(self) -> Iterator[dict[str, float | bool | None] | None]:
        """The measures of each system; None where the general solvers must do it.

        Which measures are undefined or infinite follows from the graph, so the first tells.
        """
        first, criteria = self.first.values, Criteria.of(self.systems[0])
        times = [system.mission_time for system in self.systems]
        wanted = (key for key, value in first.items() if value is not None and value < np.inf)
        with np.errstate(all="ignore"):
            weights = self.stack.matrices(len(times))
            batch = Batch(self.chain, weights, np.array([time or 0.0 for time in times]))
            criteria = replace(criteria, time=float(batch.times.max()))
            found = {key: measure(key, batch, criteria).tolist() for key in wanted}
        for place, time in enumerate(times):
            values = {key: column[place] for key, column in found.items()}
            sound = all(1 / _RANGE < v < _RANGE or v == first[k] == 0 for k, v in values.items())
            yield {**first, **values} if sound and time != 0 else None


class Evaluator:
    """It answers a system's queries if it has any, and gives its measures if not."""

    def __init__(self, only: Sequence[str] | None, max_states: int) -> None:
        self._only, self._max_states = only, max_states
        self._space: Space | None = None  # the last one that was built whole for queries
        self._subsystems: Subsystems | None = None
        self._small: Chain | None = None  # the last chain, if it is one to stack

    def __call__(self, system: System) -> Evaluation:
        if not system.queries:
            return self._measures(system)
        found = self.check(system)
        values = dict(zip(columns(system, None), (a.value for a in found.results), strict=True))
        return Evaluation(found.states, system.mission_time, values, found.warnings)

    def each(self, systems: Iterable[System | Error]) -> Iterator[Evaluation | Error]:
        """The outcome of each system.

        Small chains that differ only in their rates are solved together.
        """
        group: _Group | None = None
        for system in systems:
            if group and not (isinstance(system, System) and group.add(system)):
                yield from self._together(group)
                group = None
            if not group:
                outcome = self._outcome(system)
                if isinstance(system, System) and isinstance(outcome, Evaluation) and self._small:
                    group = _Group(self._small, system, outcome)
                else:
                    yield outcome
        if group:
            yield from self._together(group)

    def _outcome(self, system: System | Error) -> Evaluation | Error:
        try:
            return system if isinstance(system, Error) else self(system)
        except Error as error:
            return error.with_traceback(None)  # whose frames would keep the chain alive

    def _together(self, group: _Group) -> Iterator[Evaluation | Error]:
        """The outcomes of a group.

        The first is worked again, so that no result depends on where its group began.
        """
        for system, values in zip(group.systems, group.values(), strict=True):
            if values is None:
                yield self._outcome(system)
            else:
                yield replace(group.first, mission_time=system.mission_time, values=dict(values))

    def check(self, system: System, strategies: bool = False) -> Answers:
        """The answers to its queries: by subsystems where they can tell, else on the whole."""
        asked = dict.fromkeys(each for query in system.queries for each in expressions(query))
        subsystems = Subsystems(
            _for_queries(system), self._max_states, asked, earlier=self._subsystems
        )
        self._subsystems, answers = subsystems, list[Answer | None]([None] * len(system.queries))
        states, reductions, warnings = 0, list[str](), list(system.warnings)
        if subsystems.parts and not strategies:
            plan = Plan(subsystems)
            plan.build_all()
            with placed_in(system):
                answers, noted = answer_by_plan(plan)
            if any(answers):
                states = sum(chain.size for chain in subsystems.chains)
                reductions += subsystems.reductions()
                warnings += (*plan.chain_warnings(), *noted)
        if not system.queries or not all(answers):
            rest = replace(
                system,
                queries=tuple(q for q, a in zip(system.queries, answers, strict=True) if not a),
            )
            space = self._space = self._whole(rest, subsystems)
            with placed_in(system):
                found, noted = answer_queries(rest, space, self._max_states, strategies)
            others = iter(found)
            answers, states = [each or next(others) for each in answers], states + space.size
            reductions += described([subsystems.symmetry])
            warnings += (*space.warnings, *never_played(system, space), *noted)
        return Answers(
            name=system.name,
            file=system.file,
            kind=system.network.kind,
            states=states,
            time_unit=system.time_unit.symbol,
            results=tuple(filter(None, answers)),
            warnings=tuple(dict.fromkeys(warnings)),
            policy=system.policy,
            reductions=tuple(dict.fromkeys(reductions)),
        )

    def _whole(self, system: System, subsystems: Subsystems) -> Chain | Process:
        try:
            return build_space(system, self._max_states, self._space, subsystems.symmetry)
        except LimitError as error:
            if not (subsystems.parts and system.queries):
                raise
            query = system.queries[0]
            message = (
                f"'{query.text}' needs all subsystems as one chain. {error.problems[0].message}"
            )
            remedy = (
                "Subsystems answer S, F<=t, G<=t, F=t, and rewards by S, I=t and C<=t, none nested."
            )
            raise LimitError(Problem(message, remedy, query.location)) from None

    def _measures(self, system: System) -> Evaluation:
        keys = requested_measures(system, self._only)
        subsystems = self._subsystems = Subsystems(
            system, self._max_states, earlier=self._subsystems
        )
        measures = Measures(Plan(subsystems), keys)
        found = {key: measures[key] for key in keys}
        measures.require_some()
        chain = subsystems.chains[0]
        plain = not (
            subsystems.reductions()
            or system.has_a_schedule
            or system.policy
            or any(c.action for c in system.network.commands)
        )
        plain &= set(keys) <= {*LONG_RUN_MEASURES, *MISSION_MEASURES}
        stackable = plain and len(chain.position) <= LARGEST and TOO_RARE not in found.values()
        self._small = chain if stackable else None
        values = {key: None if isinstance(v, Undefined) else v for key, v in found.items()}
        states = sum(chain.size for chain in subsystems.chains)
        warnings = *system.warnings, *measures.warnings()
        return Evaluation(states, system.mission_time, dict(values), warnings)


def _for_queries(system: System) -> System:
    """The system without the reductions that would change what its queries count."""
    operators = (each for query in system.queries for each in query.operators.values())
    counting = any(
        isinstance(each, Filter) and each.reduction not in _FILTERS_OF_CLASSES for each in operators
    )
    # A PRISM model keeps the states that its author counts.
    if counting or not system.states:
        return replace(system, without=system.without | {"symmetry"})
    return system


def columns(system: System, only: Sequence[str] | None) -> tuple[str, ...]:
    """The keys of an evaluation's values."""
    if not system.queries:
        return tuple(dict.fromkeys(requested_measures(system, only)))
    titles = [query.name or query.text for query in system.queries]
    repeats = (titles[:place].count(title) for place, title in enumerate(titles))
    return tuple(f"{t} #{n + 1}" if n else t for t, n in zip(titles, repeats, strict=True))
