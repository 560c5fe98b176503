"""The same measures or queries on one system after another, sharing what has not changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sysml2ram.analysis import ram
from sysml2ram.analysis.answers import Answers
from sysml2ram.analysis.checking import answer_queries
from sysml2ram.analysis.flattening import build_space, placed_in
from sysml2ram.analysis.measures import Undefined
from sysml2ram.analysis.reductions import solve
from sysml2ram.analysis.results import LONG_RUN_MEASURES
from sysml2ram.errors import Problem
from sysml2ram.model.network import Network
from sysml2ram.model.system import System
from sysml2ram.statespace import Space


@dataclass(frozen=True)
class Evaluation:
    states: int
    mission_time: float | None
    values: dict[str, float | bool | None]  # by a measure's key, or by a query's name or text
    warnings: tuple[Problem, ...]


class Evaluator:
    """It answers a system's queries if it has any, and gives its measures if not."""

    def __init__(self, only: Sequence[str] | None, max_states: int) -> None:
        self._only, self._max_states = only, max_states
        self._space: Space | None = None
        self._network: Network | None = None
        self._long_run: dict[str, float | Undefined] = {}

    def __call__(self, system: System) -> Evaluation:
        if not system.queries:
            return self._measures(system)
        found = self.check(system)
        values = dict(zip(columns(system, None), (a.value for a in found.results), strict=True))
        return Evaluation(found.states, system.mission_time, values, found.warnings)

    def check(self, system: System) -> Answers:
        space = self._space = build_space(system, self._max_states, self._space)
        with placed_in(system):
            answers, warnings = answer_queries(system, space, self._max_states)
        return Answers(
            name=system.name,
            file=system.file,
            kind=system.network.kind,
            states=space.size,
            time_unit=system.time_unit.symbol,
            results=answers,
            warnings=(*system.warnings, *space.warnings, *warnings),
        )

    def _measures(self, system: System) -> Evaluation:
        keys = ram.wanted(system, self._only)
        solved = solve(system, keys, self._max_states, self._space)
        known = self._long_run if system.network == self._network else {}  # only the time differs
        found = {key: known[key] if key in known else solved.measure(key) for key in keys}
        self._long_run = {key: found[key] for key in keys if key in LONG_RUN_MEASURES}
        self._network, self._space = system.network, solved.chains[-1]
        values = {key: None if isinstance(v, Undefined) else v for key, v in found.items()}
        states = sum(chain.size for chain in solved.chains)
        return Evaluation(
            states, system.mission_time, dict(values), (*system.warnings, *solved.warnings)
        )


def columns(system: System, only: Sequence[str] | None) -> tuple[str, ...]:
    """The keys of an evaluation's values."""
    if not system.queries:
        return tuple(dict.fromkeys(ram.wanted(system, only)))
    titles = [query.name or query.text for query in system.queries]
    repeats = (titles[:place].count(title) for place, title in enumerate(titles))
    return tuple(f"{t} #{n + 1}" if n else t for t, n in zip(titles, repeats, strict=True))
