"""The time until a condition first holds, by decomposition wherever that is exact.

The condition is split into causes that read different subsystems, any one of which makes it hold.
Those are independent. A cause that never ceases needs nothing more: it has held by a time just if
it holds then. Any other gets one chain, which is stopped where the cause first holds.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sysml2ram.errors import LimitError
from sysml2ram.language.expressions import (
    TRUE,
    Apply,
    Expr,
    Literal,
    Symbol,
    any_of,
    both,
    fix_constants,
    negate,
    substitute,
    symbols,
)
from sysml2ram.model.partition import partition
from sysml2ram.model.system import PHASE
from sysml2ram.solvers.accuracy import PROMISED
from sysml2ram.submodels.chain import ChainPassage, ChainSubmodel
from sysml2ram.submodels.product import Combination, Product
from sysml2ram.submodels.structure_function import TooWideError
from sysml2ram.submodels.submodel import At, Over, WithError, in_phase, phase_is
from sysml2ram.submodels.subsystems import Subsystems, at_end_of

_RESTORED = "They share nothing, but they back one another up and can be restored."
_INTRICATE = "They share nothing, but the up condition combines them in too many different ways."
_FIRST_SPAN, _GROWTH = 32, 16  # times the shortest time to settle; the factor for the next try


class ProductPassage:
    """The time until a condition holds that never ceases."""

    def __init__(self, product: Product, target: Expr, leaves: Sequence[ChainSubmodel]) -> None:
        self.product, self.target, self._leaves = product, target, leaves

    def reached(self, time: float) -> WithError:
        return self.product.mean(self.target, At(time))

    def survival(self, time: float) -> WithError:
        return self.product.mean(negate(self.target), At(time))

    def curve(self, times: Sequence[float]) -> list[float]:
        return self.product.curve(self.target, times)

    def mean_time(self) -> WithError:
        """The integral of the survival."""
        return self.integral[1]

    @cached_property
    def integral(self) -> tuple[float, WithError]:
        """The time up to which the survival is integrated, and the result.

        Once every leaf is in a closed class the target holds. So what is left of the integral is at
        most the survival times the sum of the leaves' longest mean times to get there.
        """
        product, alive = self.product, negate(self.target)
        if frozenset([False]) in product.closed_class_values(self.target):
            return math.inf, WithError(math.inf)
        settling = [leaf.longest_to_settle for leaf in self._leaves]
        before, longest = sum(product.schedule.remaining), sum(settling)
        span = _FIRST_SPAN * min(filter(None, settling), default=0.0)
        while True:
            found = product.mean(alive, Over(before + span))
            rest = longest * product.curve(alive, [before + span])[0]
            # By Markov's inequality the survival at least halves in each twice `longest`.
            if rest <= PROMISED / 1000 * found.value or span >= 400 * longest:
                return before + span, found + WithError(0.0, rest)
            span *= _GROWTH


@dataclass(frozen=True)
class _Cause:
    """A condition, and by number the leaves that it reads."""

    condition: Expr
    leaves: Mapping[int, ChainSubmodel]
    owner: Mapping[str, int] | None = None  # of its variables; None for one chain, to be stopped


def first_passage(
    subsystems: Subsystems, product: Product, target: Expr
) -> ChainPassage | ProductPassage:
    """The time until the target first holds. `product` is that of the subsystems."""
    if len(read := product.read_by(target)) <= 1:
        return subsystems.until(read or [product.anchor], target, "").first_passage(target)
    causes = [_cause(subsystems, product, *each) for each in _split(product, target)]
    if len(causes) == 1 and causes[0].owner is None:
        return next(iter(causes[0].leaves.values())).first_passage(causes[0].condition)
    leaves, owner, conditions = dict[int, ChainSubmodel](), dict[str, int](), list[Expr]()
    for cause in causes:
        if cause.owner is None:
            ((number, leaf),) = cause.leaves.items()
            leaves[number] = leaf.stopped(leaf.evaluate(cause.condition))
            owner[name := f"\0stopped {number}"] = number
            conditions.append(Symbol(name))
        else:
            leaves |= cause.leaves
            owner |= cause.owner
            conditions.append(cause.condition)
    stopped = Product(leaves.__getitem__, owner, product.schedule, min(leaves))
    return ProductPassage(stopped, any_of(conditions), list(leaves.values()))


def _split(product: Product, target: Expr) -> list[tuple[list[int], Expr]]:
    """Causes that read different subsystems in all phases, each with those subsystems."""
    phases, anchor = product.schedule.phases, min(product.read_by(target))
    terms = [
        (phase, term, product.read_by(term) or frozenset([anchor]))
        for phase in phases
        for term in _finest(product, in_phase(target, phase), phase)
    ]
    sets = partition([[anchor], *(read for _, _, read in terms)])
    members: dict[int, list[int]] = defaultdict(list)
    for number, own in sets.items():
        members[own].append(number)
    causes: dict[int, list[Expr]] = {own: [] for own in members}
    for phase, term, read in terms:
        during = phase_is("=", phase) if product.schedule.durations else TRUE
        causes[sets[min(read)]].append(both(during, term))
    return [(sorted(members[own]), any_of(each)) for own, each in causes.items()]


def _disjuncts(condition: Expr) -> Iterator[Expr]:
    match condition:
        case Apply("|", terms):
            yield from (each for term in terms for each in _disjuncts(term))
        case Apply("!", (Apply("&", terms),)):
            yield from (each for term in terms for each in _disjuncts(negate(term)))
        case _:
            yield condition


def _grouped(product: Product, terms: Iterable[Expr]) -> list[Expr]:
    """The disjunctions of the terms that read the same subsystems, directly or through others."""
    reads = {term: product.read_by(term) or frozenset([-1]) for term in terms}
    sets, groups = partition(reads.values()), defaultdict[int, list[Expr]](list)
    for term, read in reads.items():
        groups[sets[min(read)]].append(term)
    return list(map(any_of, groups.values()))


def _finest(product: Product, condition: Expr, phase: int) -> list[Expr]:
    """The condition as disjuncts that read as few subsystems as can be found."""
    groups = _grouped(product, _disjuncts(condition))
    return [term for group in groups for term in _factored(product, group, phase)]


def _factored(product: Product, condition: Expr, phase: int) -> list[Expr]:
    """Finer disjuncts that only the values show.

    Examples are a sum that must be zero, and a part in series that is written in every branch.
    """
    if len(product.read_by(condition)) <= 1:
        return [condition]
    try:
        combination = product.combination(condition, phase)
    except LimitError:
        return [condition]
    diagram, allowed = combination.function.diagram, ~combination.values
    if not allowed.any():
        return [TRUE]
    factors, in_series = [set(own) for own, _ in diagram.factors(allowed)], diagram.forced(allowed)
    if not in_series and [len(each) for each in factors] == [len(diagram.inputs)]:
        return [condition]
    # With all other leaves in some allowed state, the condition is one factor's alone.
    values = _example(product, combination, condition)

    def of(own: set[int]) -> Expr:
        others = {name: value for name, (place, value) in values.items() if place not in own}
        return fix_constants(substitute(condition, others), {})

    found = [of({place}) for place in sorted(in_series)]
    for own in factors:
        if rest := own - in_series:
            found += [of(own)] if rest == own else _finest(product, of(rest), phase)
    return found


def _example(
    product: Product, combination: Combination, condition: Expr
) -> dict[str, tuple[int, Expr]]:
    """For each variable, its leaf's input and its value in a state where the condition is false."""
    function, values = combination.function, dict[str, tuple[int, Expr]]()
    kinds = function.diagram.example(int(np.argmin(combination.values)))
    for name in symbols(condition):
        place = combination.places[product.owner[name]]
        row = combination.rows[place][np.argmax(function.kinds[place] == kinds[place])]
        values[name] = place, Literal(combination.leaves[place].evaluate(Symbol(name))[row].item())
    return values


def _cause(subsystems: Subsystems, product: Product, numbers: list[int], condition: Expr) -> _Cause:
    reason = _RESTORED
    if len(numbers) > 1:
        try:
            if found := _lasting(subsystems, product, numbers, condition):
                return found
            fewest = product.combination(condition, 0).fewest_states_before()
        except LimitError as error:
            reason = _INTRICATE if isinstance(error, TooWideError) else ""
        else:
            subsystems.check_room(numbers, fewest, reason)
    return _Cause(condition, {numbers[0]: subsystems.until(numbers, condition, reason)})


def _lasting(
    subsystems: Subsystems, product: Product, numbers: list[int], condition: Expr
) -> _Cause | None:
    """The cause as one that never ceases, if it cannot cease within a phase."""
    phases, owner = (
        product.schedule.phases,
        {n: product.owner[n] for n in symbols(condition) - {PHASE}},
    )
    if any(product.combination(condition, phase).can_cease() for phase in phases):
        return None
    ceasing = [n for n in phases[:-1] if product.change(negate(condition), n).values.any()]
    if not ceasing:
        return _Cause(condition, {n: product.leaf(n) for n in numbers}, owner)
    # It has held in a phase just if it held at the end (Esary and Ziehms, 1975).
    kept: dict[int, list[tuple[int, str]]] = {number: [] for number in numbers}
    conditions = [condition]
    for phase in ceasing:
        names = sorted(symbols(own := in_phase(condition, phase)))
        for name in names:
            kept[owner[name]].append((phase, name))
            owner[at_end_of(phase, name)] = owner[name]
        then = substitute(own, {name: Symbol(at_end_of(phase, name)) for name in names})
        conditions.append(both(phase_is(">", phase), then))
    leaves = {number: subsystems.remembering(number, own) for number, own in kept.items()}
    ever, trial = (
        any_of(conditions),
        Product(leaves.__getitem__, owner, product.schedule, numbers[0]),
    )
    trial.combination(ever, phases[-1])  # which refuses if it is too wide
    return _Cause(ever, leaves, owner)
