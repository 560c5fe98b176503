"""Where the time goes: by state, by transition, by reward, and by cause of downtime."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.ram.product_form import ProductForm
from sysml2ram.language.expressions import symbols
from sysml2ram.model.annotations import Cause
from sysml2ram.model.partition import partition
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, State, System
from sysml2ram.results.report import Amount, Share
from sysml2ram.statespace import Chain
from sysml2ram.statespace.symmetry import Symmetry
from sysml2ram.submodels.chain import ChainSubmodel, Mask, Vector, expected, if_accurate

# A state that is not marked is blamed if it is this much commoner in downtime than in uptime.
_TELLING = 1.05


@dataclass
class Tally:
    """Figures by name, each with its error: in the long run, or over the mission."""

    states: dict[str, Vector] = field(default_factory=dict)
    transitions: dict[str, Vector] = field(default_factory=dict)
    rewards: dict[str, Vector] = field(default_factory=dict)

    def add(
        self,
        chain: Chain,
        states: Iterable[State],
        solution: solvers.Solution,
        from_start: bool,
        handed: Vector | None = None,
    ) -> None:
        def accrued(per_state: Vector | Mask, at_start: float = 0) -> Vector:
            error = solution.errors @ abs(per_state.astype(float, copy=False))
            return np.array([expected(solution, per_state) + at_start * from_start, error])

        self.states |= {state.name: accrued(chain.evaluate(state.active)) for state in states}
        counts, errors = (
            chain.firings(solution.values, from_start, handed),
            chain.firings(solution.errors, False),
        )
        self.transitions |= {name: np.array([counts[name], errors[name]]) for name in counts}
        for name in chain.network.rewards:
            by_firing, at_start = chain.firing_reward(name)
            earned = accrued(chain.state_reward(name) + by_firing, at_start)
            earned[0] += 0 if handed is None else handed @ chain.handover_reward(name)
            self.rewards[name] = self.rewards.get(name, 0) + earned


class Breakdown(ABC):
    """Shares of the downtime are the mission's where there is one, else the long run's."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._long_run, self._mission = Tally(), Tally()
        self.withheld: list[str] = []  # figures that are not good to the tolerance

    @abstractmethod
    def _time_while(self, label: str, unless: str | None = None) -> float: ...

    @abstractmethod
    def _down_with(self) -> Mapping[str, float]:
        """By state, the time in which it is active and the system is down."""

    def time_in_state(self) -> tuple[Amount, ...]:
        names = (state.name for state in self._system.states if state.name in self._long_run.states)
        return self._amounts(names, self._long_run.states, self._mission.states)

    def transition_counts(self) -> tuple[Amount, ...]:
        names = (transition.name for transition in self._system.transitions)
        return self._amounts(names, self._long_run.transitions, self._mission.transitions)

    def rewards(self) -> tuple[Amount, ...]:
        return self._amounts(
            self._system.network.rewards, self._long_run.rewards, self._mission.rewards
        )

    def downtime_by_state(self) -> tuple[Share, ...]:
        time, downtime, shares = self._system.mission_time, self._time_while(DOWN), []
        uptime, jointly = (1 if time is None else time) - downtime, self._down_with()
        basis = self._long_run if time is None else self._mission
        for state in self._system.states:
            if downtime > 0 and (share := jointly.get(state.name, 0) / downtime) > 0:
                usual = (
                    (basis.states[state.name][0] - jointly[state.name]) / uptime
                    if uptime > 0
                    else 0
                )
                if state.cause or (share > _TELLING * usual and not state.composite):
                    shares.append(Share(state.name, min(share, 1.0)))
        return _largest_first(shares)

    def downtime_by_cause(self) -> tuple[Share, ...]:
        """An interruption during maintenance counts as maintenance."""
        times = {
            Cause.FAILURE: self._time_while(FAILED),
            Cause.MAINTENANCE: self._time_while(IN_MAINTENANCE),
            Cause.INTERRUPTION: self._time_while(INTERRUPTED, unless=IN_MAINTENANCE),
        }
        downtime = sum(times.values())
        return _largest_first([Share(c.value, t / downtime) for c, t in times.items() if t])

    def _amounts(
        self, names: Iterable[str], long_run: Mapping[str, Vector], mission: Mapping[str, Vector]
    ) -> tuple[Amount, ...]:
        def checked(name: str, figures: Mapping[str, Vector]) -> float | None:
            figure = if_accurate(*figures.get(name, (0.0, 0.0)))
            self.withheld += [name] * (figure is None)
            return figure

        timed = self._system.mission_time is not None
        return tuple(
            Amount(n, checked(n, long_run), checked(n, mission) if timed else None) for n in names
        )


class WholeBreakdown(Breakdown):
    """From one chain. Where instances were only counted, each gets the mean of them all."""

    def __init__(self, system: System, horizons: ChainSubmodel, symmetry: Symmetry) -> None:
        super().__init__(system)
        self._chain, self._basis = horizons.chain, horizons.long_run
        self._long_run.add(self._chain, system.states, self._basis, from_start=False)
        if system.mission_time is not None:
            self._basis = horizons.over_mission
            handed = horizons.run.handed.values if system.mission_phases else None
            self._mission.add(
                self._chain, system.states, self._basis, not system.observation, handed
            )
        active = {state.name: system.network.fix(state.active) for state in system.states}
        self._alike, twins = _classes(symmetry.pairs_among(active)), _classes(symmetry.twins)
        for tally in (self._long_run, self._mission):
            _average(tally.states, self._alike)
            _average(tally.transitions, twins)

    def _time_while(self, label: str, unless: str | None = None) -> float:
        holds = self._chain.label(label)
        return expected(self._basis, holds & ~self._chain.label(unless) if unless else holds)

    def _down_with(self) -> Mapping[str, float]:
        chain, down = self._chain, self._chain.label(DOWN)
        times = {
            s.name: np.array([expected(self._basis, chain.evaluate(s.active) & down), 0])
            for s in self._system.states
        }
        _average(times, self._alike)
        return {name: float(time[0]) for name, time in times.items()}


class PartsBreakdown(Breakdown):
    """From independent parts. A PRISM label that reads several of them has no figures."""

    def __init__(self, system: System, product: ProductForm) -> None:
        super().__init__(system)
        self._parts, self._holds, time = product.parts, product.function.holds, system.mission_time
        self._moments, self._weights = (
            (product.long_run, np.ones(1)) if time is None else product.mission
        )
        reads = {state.name: symbols(system.network.fix(state.active)) for state in system.states}
        self._states: list[list[State]] = []
        for part in self._parts:
            own = {variable.name for variable in part.network.variables}
            fixed = (
                replace(s, active=system.network.fix(s.active))
                for s in system.states
                if reads[s.name] <= own
            )
            self._states.append(states := list(fixed))
            self._long_run.add(
                part, states, solvers.long_run(part.rates, part.initial), from_start=False
            )
            if time is not None:
                self._mission.add(
                    part,
                    states,
                    solvers.transient(part.rates, part.initial, time)[1],
                    from_start=True,
                )

    def _time_while(self, label: str, unless: str | None = None) -> float:
        holds = self._holds[label] & ~self._holds[unless] if unless else self._holds[label]
        return float(self._moments.chance(holds) @ self._weights)

    def _down_with(self) -> Mapping[str, float]:
        rows = zip(self._parts, self._states, self._moments.jointly(self._holds[DOWN]), strict=True)
        return {
            state.name: float(part.evaluate(state.active) @ jointly @ self._weights)
            for part, states, jointly in rows
            for state in states
        }


def _classes(pairs: Iterable[tuple[str, str]]) -> list[set[str]]:
    classes: dict[int, set[str]] = {}
    for name, number in partition(pair for pair in pairs if pair[0] != pair[1]).items():
        classes.setdefault(number, set()).add(name)
    return list(classes.values())


def _average(figures: dict[str, Vector], classes: Iterable[set[str]]) -> None:
    for names in classes if figures else ():
        total = sum((figures[name] for name in sorted(names) if name in figures), np.zeros(2))
        figures |= dict.fromkeys(names, total / len(names))


def _largest_first(shares: list[Share]) -> tuple[Share, ...]:
    return tuple(sorted(shares, key=lambda each: -float(f"{each.share:.9g}")))
