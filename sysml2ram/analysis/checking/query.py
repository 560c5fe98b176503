"""What a query means whichever way its operators are solved: constants, times and thresholds."""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from sysml2ram.analysis.checking.engine import Log
from sysml2ram.arrays import Matrix, Vector
from sysml2ram.errors import Diagnostics, InputError, Problem
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import Expr, Literal
from sysml2ram.language.queries import Expectation, Interval, Operator, Query
from sysml2ram.model.network import Network

_RELATIONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


class QueryChecker:
    """The base of the checkers of one query."""

    def __init__(self, query: Query, network: Network, diagnostics: Diagnostics) -> None:
        self._query, self._network, self._diagnostics = query, network, diagnostics
        self._log, self._why_undefined = Log(), "as 0/0 has none"

    def _defined(self, value: float | bool) -> float | bool | None:
        query = self._query
        if self._log.cancelled:
            message = f"In '{query.text}', gains and losses cancel to within their error."
            self._diagnostics.warn(query.location, message, "Their sum is taken as 0.")
        if isinstance(value, float) and math.isnan(value):
            message = f"'{query.text}' has no value, {self._why_undefined}."
            self._diagnostics.warn(query.location, message)
            return None
        return value

    def _compared(self, operator: Operator, values: Vector) -> Column:
        """The values, or whether they keep to the operator's bound if it has one."""
        subject, relation = operator.subject, operator.relation
        if relation is None or operator.threshold is None:
            return values
        threshold = self._constant(operator.threshold, "threshold")
        if np.isnan(values).any():
            self._refuse(f"compares what has no value, {self._why_undefined}", "Bound the time.")
        if not isinstance(subject, Expectation) and not 0 <= threshold <= 1:
            self._refuse(f"compares a probability with {threshold:g}", "Give a bound from 0 to 1.")
        return np.asarray(
            _RELATIONS[relation](self._snapped(values, threshold, subject), threshold)
        )

    def _snapped(self, values: Vector, threshold: float, subject: object) -> Vector:
        """0 and 1 are exact. Elsewhere a value within its error of the threshold is equal to it."""
        if threshold in (0, math.inf) or (threshold == 1 and not isinstance(subject, Expectation)):
            return values
        scale = (
            abs(threshold) if isinstance(subject, Expectation) else min(threshold, 1 - threshold)
        )
        close = abs(values - threshold) <= self._log.error * scale + 2 * np.spacing(abs(threshold))
        if close.any():
            message = (
                f"In '{self._query.text}', a value is too near {threshold:g} to tell them apart."
            )
            self._diagnostics.warn(self._query.location, message, "It is taken as equal.")
        return np.where(close, threshold, values)

    def _which_reward(self, subject: Expectation) -> str | float | None:
        """A name, a number from 1, or None for the first."""
        reward = subject.reward
        return self._constant(reward, "reward's number") if isinstance(reward, Expr) else reward

    def _times(self, interval: Interval) -> tuple[float, float]:
        continuous = self._network.kind == "ctmc"
        low, high = (
            self._constant(e, "time bound") if e else None for e in (interval.low, interval.high)
        )
        for time in (each for each in (low, high) if each is not None):
            if not 0 <= time < math.inf or not (continuous or time.is_integer()):
                what = "a time" if continuous else "a whole number of steps"
                self._refuse(f"has the bound {time:g}", f"Give {what}, of zero or more.")
        if low is not None and high is not None and high < low:
            self._refuse("has an interval that ends before it begins", "Swap its ends.")
        shift = interval.strict and (not continuous or high == 0)
        return 0.0 if low is None else low + shift, math.inf if high is None else high - shift

    def _constant(self, expression: Expr, what: str) -> float:
        fixed = self._network.fix(expression)
        if not isinstance(fixed, Literal):
            self._refuse(f"has a {what} that depends on the state", "Use constants alone.")
        return float(fixed.value)

    def _refuse(self, fault: str, remedy: str) -> NoReturn:
        raise InputError(Problem(f"'{self._query.text}' {fault}.", remedy))


def probability(columns: Matrix) -> Vector:
    """From whichever side is smaller. It is 1 only where the complement is exactly 0."""
    own, complement = columns.T
    below_one = np.minimum(1 - complement, np.nextafter(1.0, 0.0))
    return np.where(complement == 0, 1.0, np.where(own <= 0.5, own, below_one))
