"""Events that depend on one another, as formulas over variables that do not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.bdd.formula import FALSE, TRUE, Formula


@dataclass(frozen=True)
class Dependent:
    """Events that come together. A case is one way in which they are true and false."""

    patterns: dict[str, Mask]  # by event, whether it holds in each case
    weights: Vector  # the probability of each case

    def chance(self, name: str) -> Vector:
        """A column with the probabilities that the event does not hold, and that it does."""
        return np.array(
            [[self.weights @ ~self.patterns[name]], [self.weights @ self.patterns[name]]]
        )

    def all_hold(self, names: Collection[str]) -> float:
        return float(self.weights @ np.all([self.patterns[name] for name in names], axis=0))

    def terms(self, formula: Formula, chances: dict[int, Vector]) -> dict[str, int]:
        """A term for each event, by the chain rule of probability. Adds its variables' chances.

        There is one variable for each event and each outcome of the events before it.
        """
        outcomes, terms = [(TRUE, self.weights > 0)], {}
        for name, holds in self.patterns.items():
            further, ways = [], []
            for before, cases in outcomes:
                sides = cases & ~holds, cases & holds
                variable = TRUE if sides[1].any() else FALSE
                if all(side.any() for side in sides):
                    weights = np.array([[self.weights @ side] for side in sides])
                    chances[variable := formula.variable()] = weights / weights.sum()
                ways.append(formula.all_of([before, variable]))
                both = zip((formula.all_of([before, -variable]), ways[-1]), sides, strict=True)
                further += [(term, side) for term, side in both if side.any()]
            outcomes, terms[name] = further, formula.any_of(ways)
        return terms
