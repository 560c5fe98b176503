"""A plan's results with their derivatives by every input, by the chain rule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from sysml2ram.arrays import Matrix, Vector
from sysml2ram.errors import AccuracyError
from sysml2ram.language.expressions import ONE, Apply, Expr, Literal, apply, negate, symbols
from sysml2ram.solvers.rates import Rates
from sysml2ram.statespace import Chain
from sysml2ram.statespace.tangents import NoTangentError, Tangent, Tangents
from sysml2ram.submodels.chain import AtHandovers, ChainPassage, ChainSubmodel
from sysml2ram.submodels.chain_derivative import LARGEST_DENSE, ChainDerivative, Change
from sysml2ram.submodels.first_passage import ProductPassage
from sysml2ram.submodels.marginals import Grid, distributions, weights_of
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.product import Product, Term
from sysml2ram.submodels.submodel import At, Horizon, LongRun, Over


@dataclass(frozen=True)
class Differential:
    """A number with its derivative by each input, and the absolute errors of those."""

    value: float
    slopes: Vector
    errors: Vector

    def __add__(self, other: Differential) -> Differential:
        return Differential(
            self.value + other.value, self.slopes + other.slopes, self.errors + other.errors
        )

    def __truediv__(self, other: Differential) -> Differential:
        ratio = self.value / other.value
        slopes, errors = self.slopes - ratio * other.slopes, self.errors + abs(ratio) * other.errors
        return Differential(ratio, slopes / other.value, errors / abs(other.value))

    def __rtruediv__(self, number: float) -> Differential:
        return Differential(number, 0 * self.slopes, 0 * self.errors) / self


class Derivatives:
    """The submodel of a plan whose weights are symbolic. An input is a set of constants.

    Every value that it is asked for must lie between 0 and 1. `refused` has, by an input's number,
    the reason why there is no derivative by it.
    """

    def __init__(self, plan: Plan, inputs: Sequence[Collection[str]]) -> None:
        self._plan, self._inputs = plan, inputs
        self._with: dict[str, list[int]] = defaultdict(list)
        for number, constants in enumerate(inputs):
            for name in constants:
                self._with[name].append(number)
        self._tangents_of = cache(Tangents)
        self._tangents: dict[tuple[Chain, int], Tangent] = {}
        self._means: dict[tuple[Product, Expr, Horizon], Matrix] = {}
        reason = "it decides which states there are, what is up, or a time or a shape"
        self.refused = {n: reason for name in _rigid(plan) for n in self._with.get(name, ())}

    def mean(self, value: Expr, when: Horizon) -> Differential:
        return self._plan.through(value, lambda product: self.mean_in(product, value, when))

    def frequency(self, entering: Expr, when: LongRun | Over) -> Differential:
        def changes(product: Product) -> Matrix:
            if leaf := product.only_leaf(entering):
                inside = leaf.evaluate(entering)
                return self.by_input(leaf, lambda along: along.frequency(inside, when))
            terms = *product.entry_terms(entering, when), *product.handover_terms(entering, when)
            return self._of_terms(terms)

        return Differential(
            self._plan.frequency(entering, when).value, *self._plan.through(entering, changes)
        )

    def first_passage(self, target: Expr) -> _Passage:
        return _Passage(self, self._plan.first_passage(target))

    def mean_in(self, product: Product, value: Expr, when: Horizon) -> Differential:
        """The derivative comes from the value or its complement, whichever is the smaller."""
        mean = product.mean(value, when).value
        if mean <= (when.time if isinstance(when, Over) else 1) / 2:
            return Differential(mean, *self._of_mean(product, value, when))
        is_condition = product.values(value).dtype == bool
        slopes, errors = self._of_mean(
            product, negate(value) if is_condition else _rest(value), when
        )
        return Differential(mean, -slopes, errors)

    def by_input(self, leaf: ChainSubmodel, change: Callable[[ChainDerivative], Change]) -> Matrix:
        """A row of derivatives and one of errors, zero for inputs that the leaf does not read."""
        found, chain = np.zeros((2, len(self._inputs))), leaf.chain
        read = {n for name in chain.network.constants for n in self._with.get(name, ())}
        for number in sorted(read - self.refused.keys()):
            try:
                own = self._tangents.get((chain, number))
                own = own or self._tangents_of(chain).by(self._inputs[number])
                if chain.size <= LARGEST_DENSE:
                    self._tangents[chain, number] = own
                found[:, number] = change(ChainDerivative(leaf, own))
            except NoTangentError as reason:
                self.refused[number] = str(reason)
            except AccuracyError:
                found[:, number] = math.nan
        return found

    def _of_mean(self, product: Product, value: Expr, when: Horizon) -> Matrix:
        if (key := (product, value, when)) not in self._means:
            if leaf := product.only_leaf(value):
                worth = np.maximum(1.0 * leaf.evaluate(value), 0)
                self._means[key] = self.by_input(leaf, lambda along: along.expected(worth, when))
            else:
                self._means[key] = self._of_terms(product.mean_terms(value, when))
        return self._means[key]

    def _of_terms(self, terms: Iterable[Term]) -> Matrix:
        found = np.zeros((2, len(self._inputs)))
        for term in terms:
            for place, leaf in enumerate(term.combination.leaves):
                found += self.by_input(leaf, partial(_through_input, term, place))
        return found


def _through_input(term: Term, place: int, along: ChainDerivative) -> Change:
    """The change in a term that comes from one of its leaves."""
    combination, moments = term.combination, term.marginals.moments
    leaf, observer = combination.leaves[place], term.marginals.observed.observers[place]
    given, kinds = np.maximum(term.given[place], 0), combination.function.diagram.inputs[place]
    given[:kinds] -= given[:kinds].min(axis=0)  # the chances of the kinds always add up to 1
    if isinstance(moments, Grid):
        slopes, errors = along.sampled(moments.phase, moments.times, observer)
        change = np.array(
            [(given * each).sum(axis=0) @ weights_of(moments) for each in (slopes, errors)]
        )
    else:
        change = along.expected(observer.T @ given[:, 0], moments)
    direct: Rates | None = None  # the change in the observer itself
    if isinstance(moments, AtHandovers):
        direct = combination.handed(place, along.tangent.handover)
    elif len(given) > kinds:
        direct, given = combination.flows(place, along.entry_rates), given[kinds:]
    if direct is not None:
        seen = direct @ distributions(leaf, np.arange(leaf.chain.size), moments)
        change[0] += (given * seen).sum(axis=0) @ weights_of(moments)
    return change


@dataclass(frozen=True)
class _Passage:
    model: Derivatives
    passage: ChainPassage | ProductPassage

    def reached(self, time: float) -> Differential:
        return self._chance(time, reached=True)

    def survival(self, time: float) -> Differential:
        return self._chance(time, reached=False)

    def mean_time(self) -> Differential:
        passage = self.passage
        if isinstance(passage, ProductPassage):
            return self.model.mean_in(
                passage.product, negate(passage.target), Over(passage.integral[0])
            )
        changes = self.model.by_input(passage.stopped, lambda along: along.mean_time(passage))
        return Differential(passage.mean_time().value, *changes)

    def _chance(self, time: float, reached: bool) -> Differential:
        passage = self.passage
        if isinstance(passage, ProductPassage):
            condition = passage.target if reached else negate(passage.target)
            return self.model.mean_in(passage.product, condition, At(time))
        likely = passage.reached(time).value > 0.5
        worth = (passage.target ^ likely).astype(float)
        slopes, errors = self.model.by_input(
            passage.stopped, lambda along: along.expected(worth, At(time))
        )
        value = (passage.reached if reached else passage.survival)(time).value
        return Differential(value, -slopes if reached == likely else slopes, errors)


def _rest(value: Expr) -> Expr:
    """One minus the value."""
    match value:
        case Apply("-", (Literal(1), rest)):
            return rest
    return apply("-", ONE, value)


def _rigid(plan: Plan) -> set[str]:
    """The constants on which more depends than weights."""
    system, network = plan.system, plan.system.network
    seen = system.observation.condition if system.observation else None
    found = {
        *system.rigid,
        *symbols(*network.all_but_weights(), *filter(None, (system.level, seen))),
    }
    for name, definition in reversed(list(network.constants.items())):
        if name in found:
            found |= symbols(definition)
    return found
