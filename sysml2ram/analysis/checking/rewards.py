"""The reward that a query names: the model's own, or one that every system with a condition has."""

from __future__ import annotations

import numpy as np

from sysml2ram.analysis.checking.engine import Earnings
from sysml2ram.errors import InputError, Problem, did_you_mean, listing
from sysml2ram.model.network import Network
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, UP
from sysml2ram.statespace import Chain, Process

TIME_WHILE = {"availability": UP, "downtime": DOWN, "maintenance": IN_MAINTENANCE}


def reward_named(network: Network, which: str | float | None) -> str:
    """The name of a reward that exists: given by name, by a number from 1, or else the first."""
    own, timed = list(network.rewards), network.kind == "ctmc"
    if not isinstance(which, str):
        numbered: dict[float, str] = dict(enumerate(own, 1))
        number = 1 if which is None else which
        which = numbered.get(number, f"{number:g}")
    rated = [*TIME_WHILE, "failures"] if timed else list(TIME_WHILE)
    if which not in (known := [*own, *(rated if FAILED in network.labels else ()), "time"]):
        remedy = f"{did_you_mean(which, known)}The rewards are {listing(known)}."
        if timed and which in rated:
            remedy = "Give --up or --down, or mark the states."
        raise InputError(Problem(f'There is no reward "{which}".', remedy))
    return which


def earnings_of(space: Chain | Process, which: str | float | None) -> Earnings:
    """What that reward earns in each state and by each step."""
    if (name := reward_named(space.network, which)) in space.network.rewards:
        if isinstance(space, Chain):
            return Earnings(space.state_reward(name), *space.firing_reward(name))
        return Earnings(space.state_reward(name), space.firing_reward(name))
    nothing = np.zeros(space.size if isinstance(space, Chain) else len(space.owners))
    if name == "failures" and isinstance(space, Chain):
        return Earnings(nothing, space.entry_rates(space.label(FAILED)))
    counted = np.ones(space.size) if name == "time" else space.label(TIME_WHILE[name])
    return Earnings(counted.astype(float), nothing)
