"""The plan under every question: independent subsystems, joined only where a question needs it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import Expr
from sysml2ram.model.system import DOWN, System
from sysml2ram.solvers.accuracy import PROMISED, refusal
from sysml2ram.statespace.space import finite
from sysml2ram.submodels.build import never_fired, one_sided
from sysml2ram.submodels.chain import ChainPassage, ChainSubmodel
from sysml2ram.submodels.first_passage import ProductPassage, first_passage
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.structure_function import TooWideError
from sysml2ram.submodels.submodel import Horizon, LongRun, Over, WithError
from sysml2ram.submodels.subsystems import Subsystems

_Result = TypeVar("_Result")
_TOO_WIDE = "They share nothing, but one expression combines them in too many different ways."


class Plan:
    """The submodel of a whole system. The constants in every expression must be fixed."""

    def __init__(self, subsystems: Subsystems) -> None:
        self.subsystems, self.system = subsystems, subsystems.system
        self._passages: dict[Expr, ChainPassage | ProductPassage] = {}
        self._joined: dict[Expr, Product] = {}
        self._labels: dict[str, Expr] = {}

    @cached_property
    def product(self) -> Product:
        subsystems = self.subsystems
        product = Product(subsystems.leaf, subsystems.owner, subsystems.schedule, 0)
        if DOWN in self.system.network.labels:
            product.anchor = min(product.read_by(self.label(DOWN)), default=0)
        return product

    def label(self, name: str) -> Expr:
        if name not in self._labels:
            self._labels[name] = self.system.network.fix(self.system.network.labels[name])
        return self._labels[name]

    def mean(self, value: Expr, when: Horizon) -> WithError:
        return self.through(value, lambda product: product.mean(value, when))

    def frequency(self, entering: Expr, when: LongRun | Over) -> WithError:
        return self.through(entering, lambda product: product.frequency(entering, when))

    def first_passage(self, target: Expr) -> ChainPassage | ProductPassage:
        if target not in self._passages:
            self._passages[target] = first_passage(self.subsystems, self.product, target)
        return self._passages[target]

    def reward(self, name: str, when: Horizon) -> WithError:
        """The mean of a reward, which is the sum of the subsystems' and of terms that span them."""
        subsystems = self.subsystems
        own = [subsystems.leaf(number).reward(name, when) for number in range(subsystems.count)]
        for term in subsystems.parts.joint_rewards[name] if subsystems.parts else ():
            finite(name, self.values(term))
            own.append(self.mean(term, when))
        return sum(own, WithError(0.0))

    def accurate(self, found: WithError) -> WithError:
        """The result, if the errors of its leaves do not add up to more than is promised."""
        if not found.relative_error <= PROMISED or math.isnan(found.value):
            states = max(chain.size for chain in self.subsystems.chains)
            raise refusal(states, f"{found.method} reached only {found.relative_error:.0e}")
        return found

    def values(self, value: Expr) -> Column:
        """The different values that it takes."""
        return self.through(value, lambda product: product.values(value))

    def curve(self, condition: Expr, times: Sequence[float]) -> list[float]:
        """The probability of the condition at each time, in rising order."""
        return self.through(condition, lambda product: product.curve(condition, times))

    def through(self, value: Expr, ask: Callable[[Product], _Result]) -> _Result:
        """The answer of a product that can combine the value, if need be with leaves joined."""
        if value not in self._joined:
            try:
                return ask(self.product)
            except TooWideError:
                self._joined[value] = self._with_one_leaf_for(value)
        return ask(self._joined[value])

    def build_all(self) -> list[LimitError]:
        """Builds every subsystem, which raises its errors. Returns those of too large ones."""
        refused = []
        for number in range(self.subsystems.count):
            try:
                self.subsystems.leaf(number)
            except LimitError as error:
                refused.append(error)
        return refused

    def chain_warnings(self) -> list[Problem]:
        """What the exploration of the chains has found so far."""
        found: list[Problem] = []
        for chain in self.subsystems.chains:  # instances of one block share their places
            places = {problem.location for problem in found}
            found += [problem for problem in chain.warnings if problem.location not in places]
        return found

    def warnings(self) -> list[Problem]:
        """Those of the chains, and those that can be told only once all subsystems are built."""
        subsystems, system, found = self.subsystems, self.system, self.chain_warnings()
        if all(map(subsystems.is_built, range(subsystems.count))):
            chains = [subsystems.leaf(number).chain for number in range(subsystems.count)]
            found += never_fired(system, chains, lambda active: bool(self.values(active).any()))
            if system.condition:
                found += one_sided(system, self.values(self.label(DOWN)))
        return found

    def _with_one_leaf_for(self, value: Expr) -> Product:
        read, subsystems = self.product.read_by(value), self.subsystems
        joined, first = subsystems.joined(read, _TOO_WIDE), min(read)
        owner = {name: first if n in read else n for name, n in subsystems.owner.items()}

        def leaf(number: int) -> ChainSubmodel:
            return joined if number == first else subsystems.leaf(number)

        return Product(leaf, owner, subsystems.schedule, first)


def verify(system: System, max_states: int) -> tuple[Problem, ...]:
    """Raises the errors that only exploration finds, and returns its warnings."""
    plan = Plan(Subsystems(system, max_states))
    if refused := plan.build_all():
        raise refused[0]
    return tuple(plan.warnings())
