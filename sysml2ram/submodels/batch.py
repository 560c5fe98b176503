"""One small chain at many values of its rates, all worked at once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sysml2ram import solvers
from sysml2ram.arrays import Mask, Matrix, Vector
from sysml2ram.language.expressions import Expr
from sysml2ram.solvers import squaring, stacks
from sysml2ram.solvers.graph import before
from sysml2ram.statespace import Chain
from sysml2ram.submodels.submodel import At, Horizon, LongRun, Over

LARGEST = 100  # states, with the vanishing ones


class Batch:
    """The submodel of chains with one graph, whose results are vectors with an entry for each.

    `weights` has a matrix for each. Every time that it is given stands for their mission times.
    """

    def __init__(self, chain: Chain, weights: Matrix, times: Vector) -> None:
        start = np.zeros(weights.shape[:2])
        start[:, 0] = 1
        self.rates, self.initial = stacks.censored(weights, start, chain.graph.vanishing)
        self.chain, self.times = chain, times
        self._passages: dict[Expr, _Passage] = {}

    def mean(self, value: Expr, when: Horizon) -> Vector:
        return stacks.total(self._occupancy(when) * self.chain.evaluate(value))

    def frequency(self, entering: Expr, when: LongRun | Over) -> Vector:
        inside = self.chain.evaluate(entering)
        rates = stacks.block(self.rates, ~inside, inside).sum(axis=2)
        return stacks.total(self._occupancy(when)[:, ~inside] * rates)

    def first_passage(self, target: Expr) -> _Passage:
        return self._passages.setdefault(target, _Passage(self, self.chain.evaluate(target)))

    def _occupancy(self, when: Horizon) -> Matrix:
        if isinstance(when, LongRun):
            return self._long_run
        return self._mission[0 if isinstance(when, At) else 1]

    @cached_property
    def _long_run(self) -> Matrix:
        return stacks.long_run(self.rates, self.initial, solvers.closed_classes(self.chain.rates))

    @cached_property
    def _mission(self) -> tuple[Matrix, Matrix]:
        return squaring.stacked(self.rates, self.initial, self.times)


class _Passage:
    def __init__(self, batch: Batch, target: Mask) -> None:
        self._batch, self._target = batch, target

    def reached(self, time: float) -> Vector:
        return stacks.total(self._at_end, self._target) / stacks.total(self._at_end)

    def survival(self, time: float) -> Vector:
        return stacks.total(self._at_end, ~self._target) / stacks.total(self._at_end)

    def mean_time(self) -> Vector:
        batch, chain = self._batch, self._batch.chain
        passed = before(chain.rates, chain.initial > 0, self._target)
        return stacks.mean_time(batch.rates, batch.initial, passed)

    @cached_property
    def _at_end(self) -> Matrix:
        batch = self._batch
        return squaring.stacked(batch.rates * ~self._target[:, None], batch.initial, batch.times)[0]
