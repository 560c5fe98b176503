"""The reward that a query names: the model's own, or one that every system with a condition has."""

from __future__ import annotations

import numpy as np

from sysml2ram.analysis.checking.engine import Earnings
from sysml2ram.errors import InputError, Problem, did_you_mean, listing
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, UP
from sysml2ram.statespace import Chain, Process

_TIME_WHILE = {"availability": UP, "downtime": DOWN, "maintenance": IN_MAINTENANCE}


def earnings_of(space: Chain | Process, which: str | float | None) -> Earnings:
    """`which` is a name, a number from 1, or None for the first."""
    own = list(space.network.rewards)
    if not isinstance(which, str):
        numbered = dict(enumerate(own, 1))
        which = numbered.get(1 if which is None else which, f"{1 if which is None else which:g}")  # type: ignore[arg-type]
    if which in own:
        if isinstance(space, Chain):
            return Earnings(space.state_reward(which), *space.firing_reward(which))
        return Earnings(space.state_reward(which), space.firing_reward(which))
    timed = isinstance(space, Chain)
    rated = [*_TIME_WHILE, *["failures"] * timed] if FAILED in space.network.labels else []
    if which not in (known := [*own, *rated, "time"]):
        needs_condition = timed and which in (*_TIME_WHILE, "failures")
        remedy = f"{did_you_mean(which, known)}The rewards are {listing(known)}."
        raise InputError(
            Problem(
                f'There is no reward "{which}".',
                "Give --up or --down, or mark the states." if needs_condition else remedy,
            )
        )
    nothing = np.zeros(space.size if isinstance(space, Chain) else len(space.owners))
    if which == "failures" and isinstance(space, Chain):
        return Earnings(nothing, space.entry_rates(space.label(FAILED)))
    counted = np.ones(space.size) if which == "time" else space.label(_TIME_WHILE[which])
    return Earnings(counted.astype(float), nothing)
