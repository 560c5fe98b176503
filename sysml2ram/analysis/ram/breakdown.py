"""Where the time goes: by state, by transition, by reward, and by cause of downtime."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.language.expressions import Expr, both, negate
from sysml2ram.model.annotations import Cause
from sysml2ram.model.partition import partition
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED
from sysml2ram.results.report import Amount, Share
from sysml2ram.solvers.accuracy import PROMISED
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.submodel import LONG_RUN, LongRun, Over, WithError

# A state that is not marked is blamed if it is this much commoner in downtime than in uptime.
_TELLING = 1.05


@dataclass
class _Tally:
    """Figures by name, each with its error: in the long run, or over the mission."""

    states: dict[str, Vector] = field(default_factory=dict)
    transitions: dict[str, Vector] = field(default_factory=dict)
    rewards: dict[str, Vector] = field(default_factory=dict)


class Breakdown:
    """The tables of a report. Every subsystem must be within the state limit.

    Shares of the downtime are the mission's where there is one, else the long run's. Where
    instances were only counted, each gets the mean of them all.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._system = plan, plan.system
        self._active = {s.name: plan.system.network.fix(s.active) for s in plan.system.states}
        time = plan.system.mission_time
        self._basis: LongRun | Over = LONG_RUN if time is None else Over(time)
        self._tallies = {when: self._tally(when) for when in (LONG_RUN, self._basis)}
        self.withheld: list[str] = []  # figures that are not good to the tolerance

    def time_in_state(self) -> tuple[Amount, ...]:
        return self._amounts(self._active, "states")

    def transition_counts(self) -> tuple[Amount, ...]:
        return self._amounts((each.name for each in self._system.transitions), "transitions")

    def rewards(self) -> tuple[Amount, ...]:
        return self._amounts(self._system.network.rewards, "rewards")

    def downtime_by_state(self) -> tuple[Share, ...]:
        down, shares = self._plan.label(DOWN), []
        downtime, uptime = self._time_while(down), self._time_while(negate(down))
        jointly = self._plan.through(down, self._down_with) if downtime > 0 else {}
        for state in self._system.states:
            if (time := jointly.get(state.name, 0)) > 0:
                while_up = self._tallies[self._basis].states[state.name][0] - time
                share, usual = time / downtime, while_up / uptime if uptime > 0 else 0
                if state.cause or (share > _TELLING * usual and not state.composite):
                    shares.append(Share(state.name, min(share, 1.0)))
        return _largest_first(shares)

    def downtime_by_cause(self) -> tuple[Share, ...]:
        """The share of each cause. An interruption during maintenance counts as maintenance."""
        failed, serviced, interrupted = map(self._plan.label, (FAILED, IN_MAINTENANCE, INTERRUPTED))
        times = {
            Cause.FAILURE: self._time_while(failed),
            Cause.MAINTENANCE: self._time_while(serviced),
            Cause.INTERRUPTION: self._time_while(both(interrupted, negate(serviced))),
        }
        downtime = sum(times.values())
        return _largest_first([Share(c.value, t / downtime) for c, t in times.items() if t])

    def _time_while(self, condition: Expr) -> float:
        return self._plan.mean(condition, self._basis).value

    def _tally(self, when: LongRun | Over) -> _Tally:
        plan, tally = self._plan, _Tally()
        by_leaf, spanning = self._by_leaf(plan.product)
        for number in range(plan.subsystems.count):
            leaf, own = plan.subsystems.leaf(number), by_leaf[number]
            found, symmetry = leaf.occupancy(when), leaf.chain.graph.symmetry
            times = leaf.chain.totals(own.values(), [found.values, found.errors])
            tally.states |= _averaged(dict(zip(own, times, strict=True)), symmetry.pairs_among(own))
            for name, count in _averaged(leaf.firings(when), symmetry.twins).items():
                tally.transitions[name] = tally.transitions.get(name, 0) + count
        tally.states |= {name: _pair(plan.mean(each, when)) for name, each in spanning.items()}
        tally.rewards = {
            name: _pair(plan.reward(name, when)) for name in plan.system.network.rewards
        }
        return tally

    def _down_with(self, product: Product) -> dict[str, float]:
        """By state, the time in which it is active and the system is down."""
        down, (by_leaf, spanning) = self._plan.label(DOWN), self._by_leaf(product)
        found = {name: self._time_while(both(each, down)) for name, each in spanning.items()}
        for number, times in product.jointly(down, self._basis, list(by_leaf)):
            chain, own = product.leaf(number).chain, by_leaf[number]
            totals = dict(zip(own, chain.totals(own.values(), [times]), strict=True))
            averaged = _averaged(totals, chain.graph.symmetry.pairs_among(own))
            found |= {name: float(each[0]) for name, each in averaged.items()}
        return found

    def _by_leaf(self, product: Product) -> tuple[dict[int, dict[str, Expr]], dict[str, Expr]]:
        """The states' conditions that read one leaf, by leaf; and those that read several."""
        by_leaf, spanning = defaultdict[int, dict[str, Expr]](dict), {}
        for name, condition in self._active.items():
            if len(read := product.read_by(condition)) > 1:
                spanning[name] = condition
            else:
                by_leaf[min(read, default=product.anchor)][name] = condition
        return by_leaf, spanning

    def _amounts(self, names: Iterable[str], table: str) -> tuple[Amount, ...]:
        def checked(name: str, when: LongRun | Over) -> float | None:
            value, error = getattr(self._tallies[when], table).get(name, (0.0, 0.0))
            if error <= PROMISED * abs(value):
                return float(value)
            self.withheld.append(name)
            return None

        timed = self._basis != LONG_RUN
        return tuple(
            Amount(n, checked(n, LONG_RUN), checked(n, self._basis) if timed else None)
            for n in names
        )


def _pair(found: WithError) -> Vector:
    return np.array([found.value, found.error])


def _averaged(figures: Mapping[str, Vector], alike: Iterable[tuple[str, str]]) -> dict[str, Vector]:
    """The figures, with those of names that are alike replaced by their mean."""
    found, classes = dict(figures), defaultdict[int, list[str]](list)
    for name, number in partition(pair for pair in alike if pair[0] != pair[1]).items():
        classes[number].append(name)
    for names in classes.values():
        if known := [figures[name] for name in sorted(names) if name in figures]:
            found |= dict.fromkeys(names, np.sum(known, axis=0) / len(names))
    return found


def _largest_first(shares: list[Share]) -> tuple[Share, ...]:
    return tuple(sorted(shares, key=lambda each: -float(f"{each.share:.9g}")))
