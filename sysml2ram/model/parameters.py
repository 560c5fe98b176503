"""What it takes to give a parameter another value without translating the model again."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from sysml2ram.language.arithmetic import Value, compute, number
from sysml2ram.language.expressions import Expr

MISSION_TIME = "\0time"  # its name among the rebindable parameters

_NUMBER = re.compile(r"(\d+\.?\d*(?:e[+-]?\d+)?)(.*)")


def split_number(text: str) -> tuple[int | Decimal, str] | None:
    found = _NUMBER.fullmatch(text)
    return found and (number(found[1]), found[2])


@dataclass(frozen=True, slots=True)
class Rebindable:
    """A parameter whose value can change without a new translation.

    It takes any number that has the same unit after it.
    """

    constants: tuple[str, ...]
    unit: str
    factor: Value

    def read(self, text: str) -> Value | None:
        parts = split_number(text)
        return compute("*", (parts[0], self.factor)) if parts and parts[1] == self.unit else None


@dataclass(frozen=True, slots=True)
class Rebindables:
    by_name: Mapping[str, Rebindable] = field(default_factory=dict)  # as the settings name them
    # The constant expressions that the calculus looked at, with what it saw. Where it did not use
    # the value itself, that is only the value's `standing`.
    used: Mapping[Expr, Value] = field(default_factory=dict)
    checked: Mapping[Expr, tuple[bool, ...]] = field(default_factory=dict)


def standing(value: Value) -> tuple[bool, ...]:
    """All that the checks of rates, means, probabilities and rewards ask."""
    size = float(value)
    return size > 0, size >= 0, size <= 1, math.isfinite(size)
