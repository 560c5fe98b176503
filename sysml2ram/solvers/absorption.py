"""What is gained until a set of states is left, from every state at once.

It solves `(leaving + among @ 1) * x = gains + among @ x`, with rates or probabilities alike.
Elimination never subtracts, and iteration keeps a lower and an upper bound, so neither can stop
on a wrong value.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array

from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.solvers.accuracy import EPSILON, NEGLIGIBLE, UnconvergedError, first_success
from sysml2ram.solvers.graph import reachable
from sysml2ram.solvers.rates import Rates, exit_rates, without_loops
from sysml2ram.solvers.results import Values
from sysml2ram.solvers.sparse_gth import cheap_independent_set

ELIMINATION, ITERATION = "GTH elimination", "sound value iteration"
_SMALL, _QUICK_CORE, _LARGEST_CORE = 300, 3000, 14_000
_QUICK_SWEEPS = 150
_BUDGET = 1e11  # sparse multiply-adds
_TOLERANCE = 1e-13


@dataclass(frozen=True, slots=True)
class _System:
    among: Rates  # with no diagonal
    leaving: Vector
    gains: Matrix  # not negative; one column for each thing gained


def accumulated(among: Rates, leaving: Vector, gains: Matrix) -> Values:
    """The mean gains from each state until it leaves. Every state must be able to leave."""
    system, size = _System(without_loops(among.copy()), leaving, gains), len(leaving)
    quick = [lambda: _iterated(system, _QUICK_SWEEPS)] if size > _SMALL else []
    return first_success([*quick, lambda: _eliminated(system)], size)


def _iterated(system: _System, sweeps: int) -> Values:
    """The mean gains, by sound value iteration.

    Quatmann and Katoen (2018): what is still to come lies between the extreme values so far.
    """
    scale = diags_array(1 / (system.leaving + exit_rates(system.among)))
    steps, width = (scale @ system.among).tocsr(), system.gains.shape[1]
    backwards = steps.T.tocsr()
    positive = np.column_stack([reachable(backwards, column > 0) for column in system.gains.T])
    first = scale @ np.column_stack([system.gains, system.leaving, np.zeros(len(system.leaving))])
    # The gains so far, the probability of having left, and that of still being here.
    table = np.zeros_like(first)
    table[:, -1] = 1
    for sweep in range(1, sweeps + 1):
        table = first + steps @ table
        gained, left, here = table[:, :width], table[:, -2:-1], table[:, -1:]
        if sweep % 10 == 0 and left.all():
            ratios = gained / left
            low, high = (
                gained + here * bound for bound in (ratios.min(axis=0), ratios.max(axis=0))
            )
            if ((high - low <= _TOLERANCE * low + NEGLIGIBLE) | ~positive).all():
                return Values((low + high) / 2 * positive, _TOLERANCE + sweep * EPSILON, ITERATION)
    raise UnconvergedError(f"{ITERATION} did not converge")


def _eliminated(system: _System) -> Values:
    """The mean gains, by elimination.

    Sparse rounds, each of unconnected states, while they do not fill in; then the core.
    """
    random, size, most = np.random.default_rng(0), len(system.leaving), 4 * system.among.nnz + 10**6
    rounds: list[tuple[Mask, Rates, Matrix]] = []
    while len(system.leaving) > _SMALL and system.among.nnz <= most:
        among, exits = system.among, system.leaving + exit_rates(system.among)
        gone = cheap_independent_set(among, exits, random)
        if gone.mean() < (0.03 if len(gone) <= _QUICK_CORE else 0.003):
            break
        scale, staying = diags_array(1 / exits[gone]), among[~gone]
        onward, own, entering = (
            scale @ among[gone][:, ~gone],
            scale @ system.gains[gone],
            staying[:, gone],
        )
        system = _System(
            without_loops((staying[:, ~gone] + entering @ onward).tocsr()),
            system.leaving[~gone] + entering @ (system.leaving[gone] / exits[gone]),
            system.gains[~gone] + entering @ own,
        )
        rounds.append((gone, onward.tocsr(), np.asarray(own)))
    core = _core(system)
    values = core.values
    for gone, onward, own in reversed(rounds):
        wider = np.empty((len(gone), values.shape[1]))
        wider[~gone], wider[gone] = values, own + onward @ values
        values = wider
    if not np.isfinite(values).all():
        raise UnconvergedError("its parts are linked by probabilities below 1e-308")
    methods = ", ".join(dict.fromkeys((ELIMINATION, core.method)))
    return Values(values, core.error + 4 * EPSILON * (len(rounds) + np.sqrt(size)), methods)


def _core(system: _System) -> Values:
    size = len(system.leaving)
    if size > _QUICK_CORE:
        # Iteration gets about the time that dense elimination would take.
        work = size**3 / 30 if size <= _LARGEST_CORE else _BUDGET
        try:
            return _iterated(system, int(work / (system.among.nnz + 10 * size)))
        except UnconvergedError:
            if size > _LARGEST_CORE:
                raise
    with np.errstate(all="ignore"):
        values = dense(system.among.toarray(), system.leaving, system.gains)
    return Values(values, 4 * EPSILON * size, ELIMINATION)


def dense(among: Matrix, leaving: Vector, gains: Matrix) -> Matrix:
    """Block elimination by halves, of one system or a stack. The diagonal is never read."""
    half = leaving.shape[-1] // 2
    if not half:
        return gains / leaving[..., None]
    back, across = among[..., half:, :half], among[..., :half, half:]
    outcomes = np.concatenate([back, leaving[..., half:, None], gains[..., half:, :]], axis=-1)
    second = dense(among[..., half:, half:], leaving[..., half:] + back.sum(axis=-1), outcomes)
    via = across @ second
    first = dense(
        among[..., :half, :half] + via[..., :half],
        leaving[..., :half] + via[..., half],
        gains[..., :half, :] + via[..., half + 1 :],
    )
    return np.concatenate([first, second[..., half + 1 :] + second[..., :half] @ first], axis=-2)
