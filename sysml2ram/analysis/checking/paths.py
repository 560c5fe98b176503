"""The probability of a path formula, with that of its complement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from sysml2ram.analysis.checking.engine import Engine, Focus, pair
from sysml2ram.arrays import Indices, Mask, Matrix
from sysml2ram.errors import InputError, LimitError, Problem
from sysml2ram.solvers.accuracy import TINY
from sysml2ram.solvers.choices import Choices
from sysml2ram.solvers.rates import sources
from sysml2ram.statespace.index import StateIndex

MAX_PARTS = 16


@dataclass(frozen=True)
class Reach:
    """`hold` until `goal`, with the goal met between the two times."""

    hold: Mask
    goal: Mask
    low: float = 0.0
    high: float = np.inf


def until(engine: Engine, path: Reach, focus: Focus, maximise: bool) -> Matrix:
    hold, goal = path.hold, path.goal
    failure = pair(np.zeros(engine.size, dtype=bool))
    if path.high < path.low:
        return focus.pick(failure)
    inner = engine.everywhere if path.low else focus
    if path.high == path.low:
        values = inner.pick(pair(goal))
    elif path.high == np.inf:
        values = engine.eventually(hold, goal, inner, maximise)
    else:
        open_ = engine.can_reach(hold, goal) & ~goal
        values = engine.after(path.high - path.low, pair(goal), ~open_, pair(goal), inner, maximise)
        if engine.continuous:  # any time is enough to get there, and none is sure to be
            values = np.maximum(values, TINY * (inner.pick(open_[:, None].astype(float)) > 0))
    return engine.after(path.low, values, ~hold, failure, focus, maximise) if path.low else values


def combination(
    engine: Engine, parts: Sequence[Reach], truth: Mask, focus: Focus, maximise: bool, limit: int
) -> Matrix:
    """The probability of a Boolean combination of paths.

    `truth` is the formula's value for each set of parts that hold, the set being a bit mask. The
    model runs beside a monitor that remembers which parts are settled, and how.
    """
    timed = [part for part in parts if part.hold.any()]
    if any(part.low or part.high != timed[0].high for part in timed):
        raise InputError(
            Problem(
                "Different time bounds, or lower ones, are not supported in one path formula.",
                "Give them all the same upper bound, or none.",
            )
        )
    choices, met, starts = _product(engine.choices, parts, truth, focus.rows, limit)
    both, accepted, at = engine.like_this(choices), truth[met], Focus(starts, focus.chances)
    nowhere = np.zeros(both.size, dtype=bool)
    if timed and timed[0].high < np.inf:
        return both.after(timed[0].high, pair(accepted), nowhere, pair(nowhere), at, maximise)
    # Nothing is settled inside an end component, so what is open there stays false.
    lasting = np.bincount(choices.owners[choices.in_end_components()], minlength=both.size) > 0
    chances = both.eventually(~nowhere, lasting & (accepted == maximise), at, maximise=True)
    return chances if maximise else chances[:, ::-1]


def _product(
    choices: Choices, parts: Sequence[Reach], truth: Mask, rows: Indices, limit: int
) -> tuple[Choices, Indices, Indices]:
    """The product's choices, the parts met in each of its states, and where it starts."""
    meets = sum(part.goal.astype(np.int64) << n for n, part in enumerate(parts))
    ends = sum((part.goal | ~part.hold).astype(np.int64) << n for n, part in enumerate(parts))
    assert isinstance(meets, np.ndarray) and isinstance(ends, np.ndarray)
    index, counts = StateIndex(words=3), np.bincount(choices.owners)
    starts = index.number(np.stack([rows, meets[rows], ends[rows]])).astype(np.intp)
    owners, columns, weights, lengths, done = [], [], [], [], 0
    while done < index.size:
        state, met, settled = index.states[:, done:].copy()
        owner = np.repeat(np.arange(len(state)), counts[state])
        offsets = np.arange(len(owner)) - np.searchsorted(owner, owner)
        steps = choices.steps[choices.firsts[state][owner] + offsets]
        origin, target = owner[sources(steps)], steps.indices
        onward = np.stack(
            [target, met[origin] | meets[target] & ~settled[origin], settled[origin] | ends[target]]
        )
        # Once the formula's value is known, the run need not go on.
        over = _decided(truth, met, settled)[origin]
        onward[:, over] = np.stack([state, met, settled])[:, origin[over]]
        owners.append(owner + done)
        done += len(state)
        columns.append(index.number(onward))
        weights.append(steps.data)
        lengths.append(np.diff(steps.indptr))
        if index.size > limit:
            message = f"With the memory that the formula needs, there are over {limit:,} states."
            raise LimitError(Problem(message, "Raise --max-states, or combine fewer formulas."))
    pointers = np.append(0, np.cumsum(np.concatenate(lengths)))
    matrix = csr_array(
        (np.concatenate(weights), np.concatenate(columns), pointers),
        shape=(len(pointers) - 1, done),
    )
    matrix.sum_duplicates()
    return Choices(matrix, np.concatenate(owners)), index.states[1], starts


def _decided(truth: Mask, met: Indices, settled: Indices) -> Mask:
    cases, which = np.unique(settled << MAX_PARTS | met, return_inverse=True)
    sets = np.arange(len(truth))
    outcomes = (truth[sets & (case >> MAX_PARTS) == case % 2**MAX_PARTS] for case in cases)
    return np.array([each.all() or not each.any() for each in outcomes])[which]
