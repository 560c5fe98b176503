"""The least long-run cost per time of a semi-Markov decision process.

It is Howard's policy iteration for several closed classes (Puterman, 1994, sections 9.2 and 11.4).
Each policy is evaluated by elimination up to a reference state in each class.
"""

import numpy as np

from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.accuracy import refusal
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.graph import closed_classes
from sysml2ram.solvers.rates import Rates, without_loops

_MOST_ROUNDS = 500
_NOISE = 1e-12  # relative; a choice must be better by more
_WALK = 200  # steps, to find states that are often visited


def least_average(choices: Choices, costs: Vector, times: Vector) -> tuple[Indices, Vector]:
    """A choice for each state, and the cost per time from each. No policy may stop the clock."""
    policy, owners = choices.firsts, choices.owners
    for _ in range(_MOST_ROUNDS):
        gain, scale, bias, size = _evaluated(choices.steps[policy], costs[policy], times[policy])
        ahead = np.asarray(choices.steps @ gain)
        noise = _NOISE * choices.best(np.asarray(choices.steps @ scale), True)
        improved = _improved(choices, policy, ahead, noise)
        if (improved == policy).all():
            worth = costs - gain[owners] * times + choices.steps @ bias
            worth = np.where(ahead <= (ahead[policy] + noise)[owners], worth, np.inf)
            improved = _improved(
                choices,
                policy,
                worth,
                _NOISE * choices.best(abs(costs) + choices.steps @ size, True),
            )
        if (improved == policy).all():
            return policy, gain
        policy = improved
    raise refusal(choices.size, "policy iteration did not settle")


def _improved(choices: Choices, policy: Indices, worth: Vector, noise: Vector) -> Indices:
    least = choices.best(worth, maximise=False)
    tops = np.flatnonzero(worth == least[choices.owners])
    greedy = tops[np.flatnonzero(np.diff(choices.owners[tops], prepend=-1))]
    return np.where(least < worth[policy] - noise, greedy, policy)


def _evaluated(steps: Rates, costs: Vector, times: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """The gain and the bias, each with the size of the terms that it is a difference of."""
    anchors = _anchors(steps)

    def until_anchor(per_step: Matrix) -> Matrix:
        totals, among = np.zeros_like(per_step), steps[~anchors]
        if not anchors.all():
            leaving = among @ anchors.astype(float)
            totals[~anchors] = accumulated(among[:, ~anchors], leaving, per_step[~anchors]).values
        return totals

    own = np.column_stack([np.maximum(costs, 0), np.maximum(-costs, 0), times])
    totals = until_anchor(own)
    cycles, gains = (own + steps @ totals)[anchors], np.zeros((len(times), 2))
    gains[anchors] = cycles[:, :2] / cycles[:, 2:]
    if anchors.sum() == 1:
        gains[:] = gains[anchors]
        expected = gains * totals[:, 2:]
    else:
        gains += until_anchor(np.asarray(steps @ gains))
        expected = until_anchor(gains * times[:, None])
    terms = np.column_stack([totals[:, :2], expected])
    return gains @ [1, -1], gains.sum(axis=1), terms @ [1, -1, -1, 1], terms.sum(axis=1)


def _anchors(steps: Rates) -> Mask:
    """A state of each closed class. A rare one would make the bias a difference of huge terms."""
    classes = closed_classes(without_loops(steps.copy()))
    visits = (classes >= 0).astype(float)
    for _ in range(_WALK):
        visits = (visits + visits @ steps) / 2
    order = np.argsort(-visits, kind="stable")
    numbers, firsts = np.unique(classes[order], return_index=True)
    return np.isin(np.arange(len(classes)), order[firsts[numbers >= 0]])
