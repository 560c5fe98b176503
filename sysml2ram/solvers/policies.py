"""The best total gain in a Markov decision process, by policy iteration (Howard, 1960).

Each policy is evaluated by `absorption`, so no value rests on an iteration that merely slowed down.
"""

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.arrays import Indices, Mask, Vector
from sysml2ram.solvers.absorption import accumulated
from sysml2ram.solvers.accuracy import NEGLIGIBLE, PROMISED, refusal
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.rates import exit_rates, sources
from sysml2ram.solvers.results import Values

METHOD = "policy iteration"
_WARM_UP = 300  # sweeps of value iteration, which only suggest the first policy
_MOST_ROUNDS = 2000


def optimal(choices: Choices, free: Mask, allowed: Mask, gains: Vector, maximise: bool) -> Values:
    """One row for each free state. `gains` is by choice, and includes the worth of leaving `free`.

    Only policies that leave for certain count, and every free state must have one.
    """
    return _Problem(choices, free, allowed, gains, maximise).solved()


class _Problem:
    def __init__(
        self, choices: Choices, free: Mask, allowed: Mask, gains: Vector, maximise: bool
    ) -> None:
        # A choice is repeated until it leads elsewhere, and one that never does is dropped.
        moves = choices.steps.copy()
        moves.data[choices.owners[sources(moves)] == moves.indices] = 0
        moves.eliminate_zeros()
        away = exit_rates(moves)
        rows = allowed & free[choices.owners] & (away > 0)
        moves = (diags_array(1 / away[rows]) @ moves[rows]).tocsr()
        self._inner = Choices(moves[:, free], np.cumsum(free)[choices.owners[rows]] - 1)
        self._leaving = np.asarray(moves @ (~free).astype(float))
        self._gains, self._maximise = gains[rows] / away[rows], maximise

    def solved(self) -> Values:
        inner, sign = self._inner, 1 if self._maximise else -1
        values = np.zeros(inner.size)
        for _ in range(min(_WARM_UP, 5 * inner.size)):
            values = inner.best(self._worth(values), self._maximise)
        policy = self._repaired(self._greedy(self._worth(values)), None)
        for _ in range(_MOST_ROUNDS):
            found = self._evaluated(policy, self._gains[policy])
            values = found.values[:, 0]
            worth, noise = self._worth(values), 4 * min(found.error, 1e-13) * values + NEGLIGIBLE
            greedy = self._greedy(worth)
            better = sign * (worth[greedy] - worth[policy]) > noise
            improved = self._repaired(np.where(better, greedy, policy), policy)
            if (improved == policy).all():
                error = found.error + self._doubt(policy, worth, values, noise)
                if error > PROMISED:
                    raise refusal(inner.size, "its choices differ by less than rounding shows")
                return Values(values[:, None], error, METHOD)
            policy = improved
        raise refusal(inner.size, f"{METHOD} did not settle")

    def _worth(self, values: Vector) -> Vector:
        return np.asarray(self._gains + self._inner.steps @ values)

    def _greedy(self, worth: Vector) -> Indices:
        inner = self._inner
        tops = np.flatnonzero(worth == inner.best(worth, self._maximise)[inner.owners])
        return tops[np.flatnonzero(np.diff(inner.owners[tops], prepend=-1))]

    def _evaluated(self, policy: Indices, gains: Vector) -> Values:
        return accumulated(self._inner.steps[policy], self._leaving[policy], gains[:, None])

    def _repaired(self, policy: Indices, fallback: Indices | None) -> Indices:
        """The policy, with a choice that leads out wherever it would stay for ever."""
        inner, taken = self._inner, np.zeros(len(self._gains), dtype=bool)
        taken[policy] = True
        leaves = inner.attractor(self._leaving[policy] > 0, taken)[0]
        if fallback is None and not leaves.all():
            exits = np.full(inner.size, -1)
            exits[inner.owners[self._leaving > 0]] = np.flatnonzero(self._leaving > 0)
            nearer = inner.attractor(leaves | (exits >= 0), np.ones_like(taken))[1]
            fallback = np.where(nearer >= 0, nearer, exits)
        return policy if fallback is None else np.where(leaves, policy, fallback)

    def _doubt(self, policy: Indices, worth: Vector, values: Vector, noise: Vector) -> float:
        """What could be gained from choices that look as good, were each better by the noise."""
        owners = self._inner.owners
        close = abs(worth - worth[policy][owners]) <= noise[owners]
        tied = np.bincount(owners[close], minlength=len(policy)) > 1
        if not tied.any():
            return 0.0
        missed = self._evaluated(policy, (noise - NEGLIGIBLE) * tied).values[:, 0]
        return float((missed / (values + NEGLIGIBLE)).max())
