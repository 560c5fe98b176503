"""Events that depend on one another, as formulas over variables that do not."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.bdd.formula import FALSE, TRUE, Formula
from sysml2ram.language.expressions import Apply, Expr, all_of, negate


@dataclass(frozen=True)
class Dependent:
    """Events that come together. A case is one way in which they are true and false."""

    patterns: dict[str, Mask]  # by event, whether it holds in each case
    weights: Vector  # the probability of each case

    @property
    def names(self) -> Collection[str]:
        return self.patterns.keys()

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


@dataclass(frozen=True)
class Composite:
    """Events that are Boolean formulas over the conditions of groups that are independent.

    Many events that share one part have too many cases to list, but few such conditions each.
    """

    conditions: Mapping[str, Expr]  # by event
    atoms: Mapping[str, Expr]  # by their names in the parts
    parts: Sequence[Dependent]
    probability: Callable[[Expr], float]

    @property
    def names(self) -> Collection[str]:
        return self.conditions.keys()

    def chance(self, name: str) -> Vector:
        holds = self.conditions[name]
        return np.array([[self.probability(negate(holds))], [self.probability(holds)]])

    def all_hold(self, names: Collection[str]) -> float:
        return self.probability(all_of(self.conditions[name] for name in names))

    def terms(self, formula: Formula, chances: dict[int, Vector]) -> dict[str, int]:
        found = (each for part in self.parts for each in part.terms(formula, chances).items())
        known = {self.atoms[name]: term for name, term in found}

        def term(node: Expr) -> int:
            if node in known:
                return known[node]
            assert isinstance(node, Apply)
            inputs = list(map(term, node.args))
            if node.op == "!":
                return -inputs[0]
            return formula.all_of(inputs) if node.op == "&" else formula.any_of(inputs)

        return {name: term(each) for name, each in self.conditions.items()}


Group: TypeAlias = Dependent | Composite
