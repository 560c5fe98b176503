"""What to do in each situation, in the model's own words."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rule:
    state: str
    action: str
    probability: float = 1.0
    first_step: int = 0  # counted from the start
    last_step: int | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The best decisions of a timed model. The values are per time unit, in the long run."""

    objective: str  # "unavailability", or a reward's name
    maximised: bool
    best: float
    worst: float
    rules: tuple[Rule, ...]
