"""What a system's whole chain asks of PRISM, whose solvers only iterate."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array

from sysml2ram import solvers
from sysml2ram.arrays import Mask
from sysml2ram.errors import LimitError
from sysml2ram.language.expressions import Symbol
from sysml2ram.model.system import DOWN, FAILED, UP
from sysml2ram.results.export import Effort
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.rates import Rates, exit_rates, restricted
from sysml2ram.statespace import Chain
from sysml2ram.submodels.plan import Plan

# PRISM's power method, with the least -epsilon that its uniformisation takes.
_DAMPING, _EPSILON = 0.99, 1e-9
_AGREEMENT = 5e-7
_MOST_SWEEPS, _MOST_WORK = 20_000, 2e8
# Before a closed class is reached: jumps, and those times the transitions and the classes, for
# each of which PRISM iterates anew.
_MOST_JUMPS, _MOST_JUMP_WORK = 1e5, 5e7


def effort_of(plan: Plan) -> Effort:
    """The effort for a plan whose subsystems are all built."""
    subsystems = plan.subsystems
    chains = [subsystems.leaf(number).chain for number in range(subsystems.count)]
    sizes = [_unreduced(chain) for chain in chains]
    states = math.prod(sizes)
    effort = Effort(
        states=states,
        transitions=states * (1 + sum(map(_degree, chains))),
        fastest=sum(float(exit_rates(chain.with_loops()).max()) for chain in chains),
        still=not any(chain.rates.nnz for chain in chains),
    )
    try:
        effort = replace(effort, always_failed=bool(plan.values(plan.label(FAILED)).all()))
        if effort.still:
            return replace(effort, jumps_to_failure=0, settles=True)
        if subsystems.states_of({n: c.size for n, c in enumerate(chains)}) > subsystems.max_states:
            return effort
        whole = subsystems.joined(range(subsystems.count), "").chain
        jumps = _jumps_to(whole.rates, whole.evaluate(plan.label(FAILED)))
        return replace(effort, jumps_to_failure=jumps, settles=_settles(plan, whole))
    except LimitError:
        return effort


def _unreduced(chain: Chain) -> float:
    """The number of its states with identical instances told apart."""
    orders = np.zeros(chain.size)  # the logarithm of how many each state stands for
    for group in chain.graph.symmetry.groups:
        run, before = np.zeros(chain.size), None
        for count, names in enumerate(group.variables, 1):  # equal instances are neighbours
            own = np.array([chain.evaluate(Symbol(name)) for name in names])
            run = 1 + (run * (own == before).all(axis=0) if before is not None else run)
            orders += np.log(count / run)
            before = own
    with np.errstate(over="ignore"):
        return float(np.exp(orders).sum().round())


def _degree(chain: Chain) -> float:
    """About how many transitions leave a state, with identical instances told apart."""
    instances = sum(len(group.names) for group in chain.graph.symmetry.groups)
    return max(float(chain.rates.nnz / chain.size), instances)


def _jumps_to(rates: Rates, target: Mask) -> float:
    """The greatest mean number of jumps to the target, of the states that are sure to reach it."""
    back = (diags_array((~target).astype(float)) @ rates).T.tocsr()
    back.eliminate_zeros()
    sure = ~reachable(back, ~reachable(back, target)) & ~target
    if not sure.any():
        return 0.0
    leaving = np.asarray(rates @ target.astype(float))[sure]
    jumps = accumulated(restricted(rates, sure), leaving, exit_rates(rates)[sure, None])
    return float(jumps.values.max())


def _settles(plan: Plan, chain: Chain) -> bool:
    """Whether the power method on the chain of jumps soon stops, and at the right values."""
    classes = solvers.closed_classes(chain.rates)
    closed = classes >= 0
    if (count := classes.max() + 1) > 1:
        jumps = _jumps_to(chain.rates, closed)
        if jumps > _MOST_JUMPS or jumps * chain.rates.nnz * count > _MOST_JUMP_WORK:
            return False
    labels = [chain.evaluate(plan.label(name)) for name in (UP, DOWN, FAILED)]
    asked = [*(each.astype(float) for each in labels), chain.entry_rates(labels[-1])]
    asked += [abs(chain.state_reward(n) + chain.firing_reward(n)[0]) for n in chain.network.rewards]
    right = solvers.long_run(chain.rates, closed / closed.sum(), asked).values[closed]
    steps, members = restricted(chain.rates, closed), classes[closed]
    leaving = exit_rates(steps)
    exits = np.where(leaving > 0, leaving + chain.loops[closed], 1.0)
    into, shares = steps.T.tocsr(), np.ones(len(members))
    for _ in range(int(min(_MOST_SWEEPS, _MOST_WORK / (steps.nnz + 1)))):
        times = shares / exits
        change = _DAMPING * (into @ times - leaving * times)
        shares += change
        if (abs(change) <= _EPSILON * shares).all():
            times = shares / exits
            times *= (np.bincount(members, right) / np.bincount(members, times))[members]
            worth = np.array(asked)[:, closed]
            return bool(np.allclose(worth @ times, worth @ right, _AGREEMENT, 0))
    return False
