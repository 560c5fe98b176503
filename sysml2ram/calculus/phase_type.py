"""Delays as chains of exponential phases, for a scale of 1.

A fixed delay becomes an Erlang distribution, which varies least for its number of phases (Aldous
and Shepp, 1987). A Weibull or lognormal one becomes a Coxian distribution. For given rates that is
a mixture of the times to pass 1, 2, ... phases, so its weights follow by non-negative least
squares; the rates lie on a curve of three parameters, found by the method of Nelder and Mead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.model.delays import FITTED_FROM, Family, Law

_Array: TypeAlias = NDArray[np.float64]

_POINTS = 80  # in time, at least
_TAILS = 0.7  # 0 would weigh absolute errors, and 1 relative ones
_TRIALS = 120
_STRICTLY = 1e4  # the weight of the total and of the mean


@dataclass(frozen=True)
class Fit:
    rates: tuple[float, ...]
    exits: tuple[float, ...]  # the probability of ending after each phase that is reached
    probability_error: float  # the largest, in the distribution function
    time_error: float  # the mean distance between the two distributions, over the mean


def erlang(phases: int, fixed: bool) -> Fit:
    rates, exits = (float(phases),) * phases, (*[0.0] * (phases - 1), 1.0)
    if not fixed:
        return Fit(rates, exits, 0.0, 0.0)
    from scipy.special import gammainc

    distance = 2 * math.exp(phases * math.log(phases) - phases - math.lgamma(phases + 1))
    return Fit(rates, exits, float(gammainc(phases, phases)), distance)


@lru_cache(maxsize=256)
def coxian(family: Family, shape: float, phases: int) -> Fit:
    """A Coxian distribution that is fitted to the law, and has exactly its mean."""
    from scipy.optimize import minimize

    target = _Target(Law(family, shape, 1.0))
    places = np.linspace(-1, 1, phases)

    def rates_of(curve: _Array) -> _Array:
        return np.asarray(
            np.exp(np.clip(np.polyval(curve, places), -80, 80)) * phases / target.mean
        )

    def misfit(curve: _Array) -> float:
        return math.log(target.mixture(rates_of(curve))[1] + 1e-12)

    width = math.log(target.times[-1] / target.times[0])
    starts = [
        np.array([bend, -slope * width, level + slope * width])
        for bend in (0.0, 0.5)
        for slope in (0.0, 0.1, 0.25, 0.45)
        for level in (-4.0, -2.0, -0.7, 0.0)
    ]
    start = min(starts, key=misfit)
    options = {"maxfev": _TRIALS, "initial_simplex": np.vstack([start, start + 0.4 * np.eye(3)])}
    rates = rates_of(minimize(misfit, start, method="Nelder-Mead", options=options).x)  # type: ignore[call-overload]
    weights = target.mixture(rates)[0]
    used = np.flatnonzero(weights)[-1] + 1
    weights, rates = weights[:used] / weights.sum(), rates[:used]
    rates = rates * (weights @ np.cumsum(1 / rates) / target.mean)
    errors = np.abs(target.passed(rates) @ weights - target.probabilities)
    exits = weights / np.cumsum(weights[::-1])[::-1]
    distance = float(np.trapezoid(errors, target.times) / target.mean)
    return Fit(tuple(rates.tolist()), tuple(exits.tolist()), float(errors.max()), distance)


class _Target:
    """The distribution at times that double, so that one squaring leads to the next."""

    def __init__(self, law: Law) -> None:
        first, last = law.quantile(np.array([FITTED_FROM, 1 - FITTED_FROM]))
        self._octaves = math.ceil(math.log2(last / first))
        within = max(2, math.ceil(_POINTS / self._octaves))
        self._firsts = first * np.exp2(np.arange(within) / within)
        self.times = np.outer(np.exp2(np.arange(self._octaves)), self._firsts).ravel()
        self.probabilities, self.mean = law.probability(self.times), law.mean
        smaller = np.minimum(self.probabilities, 1 - self.probabilities)
        self._weights = np.maximum(smaller, FITTED_FROM) ** -_TAILS

    def passed(self, rates: _Array) -> _Array:
        """The probability that a phase is over, by time and phase."""
        early = max(0, math.ceil(math.log2(8 * rates.max() * self._firsts[-1])))
        generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))
        step, identity = (
            generator * np.ldexp(self._firsts, -early)[:, None, None],
            np.eye(len(generator)),
        )
        power, rows = identity, []
        for term in range(10, 0, -1):
            power = identity + step @ power / term
        for _ in range(early + self._octaves):
            power /= power.sum(axis=2, keepdims=True)
            rows.append(power[:, 0])
            power = power @ power
        return np.cumsum(np.vstack(rows[early:])[:, :0:-1], axis=1)[:, ::-1]

    def mixture(self, rates: _Array) -> tuple[_Array, float]:
        from scipy.optimize import nnls

        exact = [np.ones(len(rates)), np.cumsum(1 / rates) / self.mean]
        system = np.vstack(
            [self.passed(rates) * self._weights[:, None], _STRICTLY * np.array(exact)]
        )
        aim = np.append(self.probabilities * self._weights, [_STRICTLY] * 2)
        sizes = np.linalg.norm(system, axis=0)
        try:
            weights, residual = nnls(system / sizes, aim, maxiter=50 * len(rates))
        except RuntimeError:
            return np.ones(len(rates)), math.inf
        return weights / sizes, float(residual)
