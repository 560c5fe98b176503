"""Uncertain parameters, by Latin hypercube sampling (McKay, Beckman and Conover, 1979)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri

from sysml2ram.analysis.parametric.sweep import evaluations
from sysml2ram.analysis.review.requirements import Test, by_variant
from sysml2ram.arrays import Vector
from sysml2ram.errors import Diagnostics, Error, InputError, Location, Problem
from sysml2ram.language.calls import split_call
from sysml2ram.language.ranges import MAX_POINTS, in_one_unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Settings, System
from sysml2ram.results.review import Spread, UncertainParameter, Uncertainty

SAMPLES = 1000

_LAWS = {
    "lognormal": ("median", "error factor"),
    "gamma": ("shape", "mean"),
    "beta": ("alpha", "beta"),
    "uniform": ("least", "most"),
    "triangular": ("least", "likeliest", "most"),
}
_WITH_A_UNIT = {
    "lognormal": [0],
    "gamma": [1],
    "beta": [],
    "uniform": [0, 1],
    "triangular": [0, 1, 2],
}

_Values = Mapping[str, float | bool | None]


@dataclass(frozen=True)
class Sampling:
    """A Latin hypercube sample of the uncertain parameters.

    `systems` makes the function that gives the system for the values of a sample.
    """

    systems: Callable[[Settings], Callable[[Mapping[str, str]], System]]
    distributions: Mapping[str, Text]
    samples: int
    seed: int
    max_states: int
    scheduler: str | None
    progress: Callable[[int, int], None] | None
    warnings: list[Problem] = field(default_factory=list)  # about the parameters, once it has run

    def run(
        self, settings: Settings, keys: Sequence[str], tests: Sequence[Test]
    ) -> tuple[Uncertainty, dict[int, float]]:
        """The spread of each measure and, by a test's `id`, the share of samples that meet it."""
        draws = self._draws()
        points = [
            {name: f"{values[n]:.12g} {unit}".strip() for name, (values, unit) in draws.items()}
            for n in range(self.samples)
        ]
        plain = [test for test in tests if not (test.demand.time or test.demand.condition)]
        found = self._values(settings, [*keys, *(k for test in plain for k in test.keys)], points)
        confidence: dict[int, float] = {}
        for group in by_variant(tests):
            requested = [key for test in group for key in test.keys]
            own = found if group[0] in plain else self._values(group[0].settings, requested, points)
            confidence |= {id(test): sum(map(test.is_met, own)) / len(own) for test in group}
        columns = {key: [each[key] for each in found] for key in keys}
        parameters = tuple(
            UncertainParameter(name, self.distributions[name].text, unit, _spread(name, values))
            for name, (values, unit) in draws.items()
        )
        measures = (_spread(key, each) for key, each in columns.items() if None not in each)
        return Uncertainty(self.samples, self.seed, parameters, tuple(measures)), confidence

    def _draws(self) -> dict[str, tuple[Vector, str]]:
        diagnostics, draws = Diagnostics(), {}
        if not 2 <= self.samples <= MAX_POINTS or self.seed < 0:
            remedy = f"Give from 2 to {MAX_POINTS:,} samples, and a seed of 0 or more."
            raise InputError(
                Problem("The samples or the seed are out of range.", remedy, Location("--samples"))
            )
        random = np.random.default_rng(self.seed)
        for name, text in self.distributions.items():
            levels = (random.permutation(self.samples) + random.random(self.samples)) / self.samples
            with diagnostics.collecting(text.location):
                draws[name] = _quantiles(text.text, levels)
        diagnostics.raise_errors()
        return draws

    def _values(
        self, settings: Settings, keys: Sequence[str], points: Sequence[Mapping[str, str]]
    ) -> list[_Values]:
        """The measures at each sample.

        Leaving out a sample that fails would bias the rest, so that is an error.
        """
        found: list[_Values] = []
        outcomes = evaluations(
            self.systems(settings), points, keys, self.max_states, self.scheduler
        )
        for point, outcome in zip(points, outcomes, strict=True):
            if isinstance(outcome, Error):
                where = ", ".join(f"{name} = {value}" for name, value in point.items())
                first = outcome.problems[0]
                raise type(outcome)(
                    replace(first, message=f"In the sample {where}: {first.message}")
                )
            if not found:
                places = {text.location for text in self.distributions.values()}
                self.warnings.extend(w for w in outcome.warnings if w.location in places)
            found.append(outcome.values)
            if self.progress:
                self.progress(len(found), len(points))
        return found


def _quantiles(text: str, levels: Vector) -> tuple[Vector, str]:
    family, arguments = split_call(text, _LAWS)
    places = _WITH_A_UNIT[family]
    sized = in_one_unit([arguments[n] for n in places] or ["1"])
    pure = in_one_unit([each for n, each in enumerate(arguments) if n not in places] or ["1"])
    if sized is None or pure is None or pure[1]:
        raise InputError(
            Problem(
                f"'{text}' needs plain numbers.",
                "Give its values the same kind of unit, and its shape none.",
            )
        )
    values, shapes = list(map(float, sized[0])), list(map(float, pure[0]))
    ordered = values == sorted(values) and (len(values) == 1 or values[0] < values[-1])
    least = 1 if family == "lognormal" else 1e-300
    if not ordered or min(shapes) < least or (len(values) == 1 and values[0] <= 0):
        remedy = "Give ends in rising order, an error factor of 1 or more, and the rest above 0."
        raise InputError(Problem(f"'{text}' is no distribution.", remedy))
    low, high = values[0], values[-1]
    match family:
        case "lognormal":  # the error factor is the 95th percentile over the median
            drawn = low * shapes[0] ** (ndtri(levels) / ndtri(0.95))
        case "gamma":
            drawn = low * gammaincinv(shapes[0], levels) / shapes[0]
        case "beta":
            drawn = betaincinv(shapes[0], shapes[1], levels)
        case "uniform":
            drawn = low + (high - low) * levels
        case _:
            peak = (values[1] - low) / (high - low)
            rising, falling = np.sqrt(levels * peak), 1 - np.sqrt((1 - levels) * (1 - peak))
            drawn = low + (high - low) * np.where(levels < peak, rising, falling)
    return np.asarray(drawn), sized[1]


def _spread(name: str, values: Iterable[float | None]) -> Spread:
    known = [float(value) for value in values if value is not None]
    low, median, high = np.quantile(known, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()
    return Spread(name, math.fsum(known) / len(known), low, median, high)
