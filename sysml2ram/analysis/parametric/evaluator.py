"""The same measures or queries on one system after another, sharing what has not changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from sysml2ram.analysis.checking import answer_queries
from sysml2ram.analysis.ram.measures import TOO_RARE, Undefined
from sysml2ram.analysis.ram.reductions import described, solve, symmetry_for_queries
from sysml2ram.analysis.ram.report import requested_measures
from sysml2ram.analysis.ram.stacked import LARGEST, stacked_measures
from sysml2ram.errors import Error, Problem
from sysml2ram.model.network import Network
from sysml2ram.model.system import System
from sysml2ram.results.measures import LONG_RUN_MEASURES, MISSION_MEASURES
from sysml2ram.results.queries import Answers
from sysml2ram.statespace import Chain, Space
from sysml2ram.statespace.stacking import Stack
from sysml2ram.submodels.build import build_space, never_played, placed_in

_STACK_SIZE = 2**19  # numbers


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
        self.systems += [system] * added
        return added


class Evaluator:
    """It answers a system's queries if it has any, and gives its measures if not."""

    def __init__(self, only: Sequence[str] | None, max_states: int) -> None:
        self._only, self._max_states = only, max_states
        self._space: Space | None = None
        self._small: Chain | None = None  # the last chain, if it is one to stack
        self._network: Network | None = None
        self._long_run: dict[str, float | Undefined] = {}

    def __call__(self, system: System) -> Evaluation:
        if not system.queries:
            return self._measures(system)
        found = self.check(system)
        values = dict(zip(columns(system, None), (a.value for a in found.results), strict=True))
        return Evaluation(found.states, system.mission_time, values, found.warnings)

    def each(self, systems: Iterable[System | Error]) -> Iterator[Evaluation | Error]:
        """Small chains that differ only in their rates are solved together."""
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
        """The first is worked again, so that no result depends on where its group began."""
        times = [system.mission_time for system in group.systems]
        weights = group.stack.matrices(len(times))
        found = stacked_measures(group.chain, weights, times, group.first.values)
        for system, values in zip(group.systems, found, strict=True):
            if values is None:
                yield self._outcome(system)
            else:
                yield replace(group.first, mission_time=system.mission_time, values=dict(values))

    def check(self, system: System, strategies: bool = False) -> Answers:
        symmetry = symmetry_for_queries(system, self._max_states)
        space = self._space = build_space(system, self._max_states, self._space, symmetry)
        with placed_in(system):
            answers, warnings = answer_queries(system, space, self._max_states, strategies)
        return Answers(
            name=system.name,
            file=system.file,
            kind=system.network.kind,
            states=space.size,
            time_unit=system.time_unit.symbol,
            results=answers,
            warnings=(*system.warnings, *space.warnings, *never_played(system, space), *warnings),
            policy=system.policy,
            reductions=described(symmetry),
        )

    def _measures(self, system: System) -> Evaluation:
        keys = requested_measures(system, self._only)
        solved = solve(system, keys, self._max_states, self._space)
        # Where only the time differs, the long run is as it was.
        same = system.network == self._network and not system.has_a_schedule
        known = self._long_run if same else {}
        found = {key: known[key] if key in known else solved.measure(key) for key in keys}
        self._long_run = {key: found[key] for key in keys if key in LONG_RUN_MEASURES}
        self._network, self._space = system.network, solved.chains[-1]
        chain = solved.chains[0]
        plain = not (
            solved.reductions
            or system.has_a_schedule
            or system.policy
            or any(c.action for c in system.network.commands)
        )
        plain &= set(keys) <= {*LONG_RUN_MEASURES, *MISSION_MEASURES}
        stackable = plain and len(chain.position) <= LARGEST and TOO_RARE not in found.values()
        self._small = chain if stackable else None
        values = {key: None if isinstance(v, Undefined) else v for key, v in found.items()}
        states = sum(chain.size for chain in solved.chains)
        return Evaluation(
            states, system.mission_time, dict(values), (*system.warnings, *solved.warnings)
        )


def columns(system: System, only: Sequence[str] | None) -> tuple[str, ...]:
    """The keys of an evaluation's values."""
    if not system.queries:
        return tuple(dict.fromkeys(requested_measures(system, only)))
    titles = [query.name or query.text for query in system.queries]
    repeats = (titles[:place].count(title) for place, title in enumerate(titles))
    return tuple(f"{t} #{n + 1}" if n else t for t, n in zip(titles, repeats, strict=True))
