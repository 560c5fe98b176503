"""The measures of one small chain at many values of its rates, all worked at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.ram.measures import STOPS
from sysml2ram.model.system import DOWN, FAILED
from sysml2ram.solvers import squaring, stacks
from sysml2ram.solvers.arrays import Mask, Matrix, Vector
from sysml2ram.solvers.graph import before
from sysml2ram.statespace import Chain

LARGEST = 100  # states, with the vanishing ones
_RANGE = 1e200  # beyond it, and below its reciprocal, intermediate results may have been lost


def stacked_measures(
    chain: Chain, weights: Matrix, times: Sequence[float | None], first: Mapping[str, float | None]
) -> Iterator[dict[str, float | None] | None]:
    """For each matrix of weights; None where the general solvers must do it.

    `first` has the measures of `chain`. Which are undefined or infinite follows from the graph.
    """
    with np.errstate(all="ignore"):
        measures = _Measures(chain, weights, np.array([time or 0.0 for time in times]))
        wanted = (key for key, value in first.items() if value is not None and value < np.inf)
        found = {key: measures[key].tolist() for key in wanted}
    for place, time in enumerate(times):
        values = {key: column[place] for key, column in found.items()}
        sound = all(1 / _RANGE < v < _RANGE or v == first[k] == 0 for k, v in values.items())
        yield {**first, **values} if sound and time != 0 else None


class _Measures:
    def __init__(self, chain: Chain, weights: Matrix, times: Vector) -> None:
        start = np.zeros(weights.shape[:2])
        start[:, 0] = 1
        self._rates, self._initial = stacks.censored(weights, start, chain.graph.vanishing)
        self._chain, self._times = chain, times

    def __getitem__(self, key: str) -> Vector:
        down, failed = self._chain.label(DOWN), self._chain.label(FAILED)
        if key in STOPS:
            inside, length = self._chain.label(STOPS[key][0]), STOPS[key][1]
            share = stacks.total(self._long_run, inside) if length else 1
            return share / self._entries(self._long_run, inside)
        formulas: dict[str, Callable[[], Vector]] = {
            "steady_availability": lambda: _share(self._long_run, ~down),
            "steady_unavailability": lambda: _share(self._long_run, down),
            "point_availability": lambda: _share(self._mission[0], ~down),
            "point_unavailability": lambda: _share(self._mission[0], down),
            "interval_availability": lambda: _share(self._mission[1], ~down),
            "downtime": lambda: stacks.total(self._mission[1], down),
            "reliability": lambda: _share(self._until_failure, ~failed),
            "unreliability": lambda: _share(self._until_failure, failed),
            "expected_failures": lambda: self._entries(self._mission[1], failed),
            "mttf": lambda: stacks.mean_time(
                self._rates,
                self._initial,
                before(self._chain.rates, self._chain.initial > 0, failed),
            ),
        }
        return formulas[key]()

    @cached_property
    def _long_run(self) -> Matrix:
        classes = solvers.closed_classes(self._chain.rates)
        return stacks.long_run(self._rates, self._initial, classes)

    @cached_property
    def _mission(self) -> tuple[Matrix, Matrix]:
        return squaring.stacked(self._rates, self._initial, self._times)

    @cached_property
    def _until_failure(self) -> Matrix:
        stopped = self._rates * ~self._chain.label(FAILED)[:, None]
        return squaring.stacked(stopped, self._initial, self._times)[0]

    def _entries(self, times: Matrix, inside: Mask) -> Vector:
        entering = stacks.block(self._rates, ~inside, inside).sum(axis=2)
        return stacks.total(times[:, ~inside] * entering)


def _share(times: Matrix, states: Mask) -> Vector:
    inside = stacks.total(times, states)
    return inside / (inside + stacks.total(times, ~states))
