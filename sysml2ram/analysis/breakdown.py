"""Where the time goes: by state, by transition, by reward, and by cause of downtime."""

from __future__ import annotations

from collections.abc import Callable

from sysml2ram import solvers
from sysml2ram.analysis.horizons import Horizons, Mask, Vector, expected, if_accurate
from sysml2ram.analysis.results import Amount, Share
from sysml2ram.model.annotations import Cause
from sysml2ram.model.system import FAILED, IN_MAINTENANCE, INTERRUPTED, System

# A state that is not marked is blamed if it is this much commoner in downtime than in uptime.
_TELLING = 1.05


class Breakdown:
    def __init__(self, system: System, horizons: Horizons) -> None:
        self._system, self._horizons, self._chain = system, horizons, horizons.chain
        self._mission = horizons.over_mission if horizons.mission_time is not None else None
        self._basis = self._mission or horizons.long_run
        self.withheld: list[str] = []  # figures that are not good to the tolerance

    def by_state(self) -> tuple[tuple[Amount, ...], tuple[Share, ...]]:
        """The time in each state, and the states that are active while the system is down."""
        up, down, basis = self._horizons.up, self._horizons.down, self._basis
        uptime, downtime = expected(basis, up), expected(basis, down)
        times, shares = [], []
        for state in self._system.states:
            active = self._chain.evaluate(state.active)
            times.append(self._amount(state.name, active))
            if downtime > 0 and (share := expected(basis, active & down) / downtime) > 0:
                usual = expected(basis, active & up) / uptime if uptime else 0
                if state.cause or (share > _TELLING * usual and not state.composite):
                    shares.append(Share(state.name, min(share, 1.0)))
        return tuple(times), _largest_first(shares)

    def downtime_by_cause(self) -> tuple[Share, ...]:
        """An interruption during maintenance counts as maintenance."""
        inside = {kind: stop.inside for kind, stop in self._horizons.stops.items()}
        times = {
            Cause.FAILURE: expected(self._basis, inside[FAILED]),
            Cause.MAINTENANCE: expected(self._basis, inside[IN_MAINTENANCE]),
            Cause.INTERRUPTION: expected(
                self._basis, inside[INTERRUPTED] & ~inside[IN_MAINTENANCE]
            ),
        }
        downtime = sum(times.values())
        return _largest_first(
            [Share(c.value, time / downtime) for c, time in times.items() if time]
        )

    def transition_counts(self) -> tuple[Amount, ...]:
        long_run = self._counter(self._horizons.long_run, from_start=False)
        mission = self._counter(self._mission, from_start=True) if self._mission else None
        names = (transition.name for transition in self._system.transitions)
        return tuple(
            Amount(name, long_run(name), mission(name) if mission else None) for name in names
        )

    def rewards(self) -> tuple[Amount, ...]:
        return tuple(
            self._amount(name, earnings.per_time, earnings.at_start)
            for name, earnings in self._horizons.rewards.items()
        )

    def _counter(
        self, solution: solvers.Solution, from_start: bool
    ) -> Callable[[str], float | None]:
        counts = self._chain.firings(solution.values, from_start)
        errors = self._chain.firings(solution.errors, from_start=False)
        return lambda name: self._checked(name, counts.get(name, 0.0), errors.get(name, 0.0))

    def _amount(self, name: str, per_state: Vector | Mask, at_start: float = 0) -> Amount:
        def over(solution: solvers.Solution, start: float) -> float | None:
            error = float(solution.errors @ abs(per_state.astype(float, copy=False)))
            return self._checked(name, start + expected(solution, per_state), error)

        mission = over(self._mission, at_start) if self._mission else None
        return Amount(name, over(self._horizons.long_run, 0), mission)

    def _checked(self, name: str, value: float, error: float) -> float | None:
        figure = if_accurate(value, error)
        if figure is None:
            self.withheld.append(name)
        return figure


def _largest_first(shares: list[Share]) -> tuple[Share, ...]:
    return tuple(sorted(shares, key=lambda each: -float(f"{each.share:.9g}")))
