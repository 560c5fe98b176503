"""Independent leaves, each solved alone, and combined through the expression that is asked for."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import vstack

from sysml2ram.arrays import Indices, Mask, Matrix, Vector
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Expr, Symbol, both, negate, substitute, symbols
from sysml2ram.model.network import PRIME
from sysml2ram.model.system import PHASE
from sysml2ram.solvers.accuracy import PROMISED
from sysml2ram.solvers.quadrature import quadrature
from sysml2ram.solvers.rates import Rates, sources
from sysml2ram.statespace import Chain
from sysml2ram.submodels.chain import AtHandovers, ChainSubmodel
from sysml2ram.submodels.marginals import (
    Grid,
    Marginals,
    Moments,
    Observed,
    distributions,
    observer_of,
    weights_of,
)
from sysml2ram.submodels.structure_function import Pieces, StructureFunction
from sysml2ram.submodels.submodel import Horizon, LongRun, Over, Schedule, WithError, in_phase

_Result = TypeVar("_Result")
# From each state of a chain that is outside a set, some rate of entering it.
EntryRates: TypeAlias = Callable[[Chain, Mask], Vector]
_SPLITS = (1, 4, 32)  # of each panel of the quadrature, until it is accurate
_MOST_NUMBERS = 5 * 10**7  # states times times, at once


@dataclass(frozen=True, eq=False)
class Combination:
    """An expression during one phase: its structure function, and the leaves that it reads."""

    phase: int
    function: StructureFunction
    leaves: Sequence[ChainSubmodel]
    rows: Sequence[Indices]  # by leaf, the state of each row of the function
    handed_to: Sequence[Indices] | None = None  # where a row is a step into the next phase
    cache: dict[Hashable, Any] = field(default_factory=dict)  # which its negation shares

    @property
    def values(self) -> Column:
        return self.function.values

    @cached_property
    def places(self) -> dict[int, int]:
        """The input of each leaf, by the leaf's number."""
        return {number: place for place, number in enumerate(self.function.leaves)}

    @property
    def observed(self) -> Observed:
        return _once(self.cache, "observed", self._observed)

    def kinds_by_state(self, number: int) -> Indices:
        """The kind of each state of an input; -1 in other phases."""
        kinds = np.full(self.leaves[number].chain.size, -1)
        kinds[self.rows[number]] = self.function.kinds[number]
        return kinds

    def flows(self, number: int, rates: EntryRates) -> Rates:
        """For each move of an input, its rate from each state."""
        kinds, chain = self.kinds_by_state(number), self.leaves[number].chain
        moves, parts = self._moves[number], [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for after in np.unique(moves[:, 1]).tolist():
            entering, into = rates(chain, kinds == after), np.flatnonzero(moves[:, 1] == after)
            states = np.flatnonzero((entering != 0) & np.isin(kinds, moves[into, 0]))
            rows = into[np.searchsorted(moves[into, 0], kinds[states])]
            parts.append((rows, states, entering[states]))
        rows, states, worth = map(np.concatenate, zip(*parts, strict=True))
        return observer_of(rows, states, worth, (len(moves), chain.size))

    def entries(self, rates: EntryRates = Chain.entry_rates) -> tuple[Observed, Vector]:
        """The diagram of frequencies, and which of its root's kinds make the condition true."""
        diagram, moves = self._with_moves

        def observed() -> Observed:
            plain = enumerate(self.observed.observers)
            observers = [vstack([own, self.flows(n, rates)], format="csr") for n, own in plain]
            return Observed(diagram, self.leaves, observers)

        entering = ~self.values[moves[:, 0]] & self.values[moves[:, 1]]
        return _once(self.cache, rates, observed), np.append(np.zeros(len(self.values)), entering)

    def handed(self, number: int, handover: Rates) -> Rates:
        """For each kind of an input, the weight of each state's steps into the next phase."""
        assert self.handed_to is not None
        return self._observer(
            number, np.asarray(handover[self.rows[number], self.handed_to[number]])
        )

    def can_cease(self) -> bool:
        """Whether some transition of some leaf can make the condition false."""
        moves = self._with_moves[1]
        return bool((self.values[moves[:, 0]] & ~self.values[moves[:, 1]]).any())

    def fewest_states_before(self) -> float:
        """A lower bound on the states that the leaves reach together before the condition holds.

        It counts those in which each leaf is at its start or one step on. They can all be reached
        if undoing a step never makes the condition hold.
        """
        counts, undoing = [], []
        for number, leaf in enumerate(self.leaves):
            kinds, start = self.kinds_by_state(number), int(np.argmax(leaf.chain.initial))
            step = leaf.chain.rates[[start]]
            near = kinds[np.union1d(step.indices[step.data > 0], [start])]
            if near.min() < 0:
                return 0.0
            size = self.function.diagram.inputs[number]
            counts.append(np.bincount(near, minlength=size)[:, None].astype(float))
            others = np.setdiff1d(near, [kinds[start]])
            undoing.append(np.column_stack([others, np.full(len(others), kinds[start])]))
        moves = self.function.diagram.with_moves(undoing)[1]
        if (~self.values[moves[:, 0]] & self.values[moves[:, 1]]).any():
            return 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            found = float(self.function.diagram.forward(counts)[-1][~self.values].sum())
        return found if np.isfinite(found) else 0.0

    @cached_property
    def _with_moves(self) -> Any:
        return _once(self.cache, "moves", lambda: self.function.diagram.with_moves(self._moves))

    @cached_property
    def _moves(self) -> list[Indices]:
        """For each input, the pairs of different kinds that a transition connects, in order."""
        found = []
        for number, count in enumerate(self.function.diagram.inputs):
            kinds, rates = self.kinds_by_state(number), self.leaves[number].chain.rates
            before, after = kinds[sources(rates)], kinds[rates.indices]
            codes = np.unique((before * count + after)[(before != after) & (before >= 0)])
            found.append(np.column_stack(np.divmod(codes, count)))
        return found

    def _observed(self) -> Observed:
        observers = [
            self.handed(n, leaf.chain.handover)
            if self.handed_to
            else self._observer(n, np.ones(len(self.rows[n])))
            for n, leaf in enumerate(self.leaves)
        ]
        return Observed(self.function.diagram, self.leaves, observers)

    def _observer(self, number: int, worth: Vector) -> Rates:
        shape = self.function.diagram.inputs[number], self.leaves[number].chain.size
        return observer_of(self.function.kinds[number], self.rows[number], worth, shape)


@dataclass(frozen=True)
class Term:
    """One summand of an answer: a worth for each kind of a root, and the chances of those."""

    combination: Combination
    marginals: Marginals
    worth: Vector

    def total(self) -> WithError:
        return self.marginals.total(self.worth)

    @cached_property
    def given(self) -> list[Matrix]:
        """For each kind of each node, the mean worth given that kind."""
        return self.marginals.observed.diagram.backward(self.marginals.chances, self.worth)

    def by_state(self, number: int, leaf: ChainSubmodel) -> Vector:
        """The total of a mean, split among the states of any one leaf."""
        combination, moments = self.combination, self.marginals.moments
        states, found = leaf.states_in(combination.phase), np.zeros(leaf.chain.size)
        kinds, given = (
            np.zeros(len(states), dtype=np.intp),
            self.worth[None] @ self.marginals.chances[-1],
        )
        if (place := combination.places.get(number)) is not None:
            kinds, given = combination.function.kinds[place], self.given[place]
        weighted, step = given * weights_of(moments), _MOST_NUMBERS // given.shape[1]
        for part in (slice(n, n + step) for n in range(0, len(states), step)):
            chances = distributions(leaf, states[part], moments)
            found[states[part]] = np.einsum("sc,sc->s", chances, weighted[kinds[part]])
        return found


class Product:
    """Leaves that follow one schedule. `owner` has the number of each variable's leaf.

    The leaf `anchor` answers for expressions that read none.
    """

    def __init__(
        self,
        leaf: Callable[[int], ChainSubmodel],
        owner: Mapping[str, int],
        schedule: Schedule,
        anchor: int,
    ) -> None:
        self.leaf, self.owner, self.schedule, self.anchor = leaf, owner, schedule, anchor
        self._cache: dict[Hashable, Any] = {}

    def read_by(self, expression: Expr) -> frozenset[int]:
        return frozenset(self.owner[name] for name in symbols(expression) - {PHASE})

    def only_leaf(self, expression: Expr) -> ChainSubmodel | None:
        """The leaf that can answer alone, if one can."""
        read = self.read_by(expression)
        return self.leaf(min(read, default=self.anchor)) if len(read) <= 1 else None

    def mean(
        self, value: Expr, when: Horizon, of: Callable[[Column], Column] = lambda values: values
    ) -> WithError:
        """The expected value, or that of a function of it."""
        if leaf := self.only_leaf(value):
            return leaf.expected(of(leaf.evaluate(value)), when)
        return total_of(self.mean_terms(value, when, of))

    def frequency(self, entering: Expr, when: LongRun | Over) -> WithError:
        if leaf := self.only_leaf(entering):
            return leaf.frequency(entering, when)
        terms = [*self.entry_terms(entering, when), *self.handover_terms(entering, when)]
        return total_of(terms)

    def frequency_by(self, rates: EntryRates, entering: Expr, when: LongRun | Over) -> WithError:
        """How often the condition comes to hold by the transitions that `rates` counts."""
        if leaf := self.only_leaf(entering):
            return leaf.expected(rates(leaf.chain, leaf.evaluate(entering)), when)
        return total_of(self.entry_terms(entering, when, rates))

    def values(self, value: Expr) -> Column:
        """The different values that it takes."""
        if leaf := self.only_leaf(value):
            return leaf.values(value)
        phases = range(len(self.schedule.durations) + 1)
        return np.unique(np.concatenate([self.combination(value, n).values for n in phases]))

    def closed_class_values(self, condition: Expr) -> set[frozenset[bool]]:
        """For each closed class that the system can end in, what the condition is there."""
        if leaf := self.only_leaf(condition):
            kinds = leaf.closed_class_kinds(leaf.evaluate(condition).astype(np.intp))
            return {frozenset(map(bool, each)) for each in kinds}
        last = self.combination(condition, self.schedule.phases[-1])
        sets = [own.closed_class_kinds(last.kinds_by_state(n)) for n, own in enumerate(last.leaves)]
        found = last.function.diagram.images(sets)
        return {frozenset(last.values[list(kinds)].tolist()) for kinds in found}

    def curve(self, condition: Expr, times: Sequence[float]) -> list[float]:
        """The probability of the condition at each time, in rising order."""
        if leaf := self.only_leaf(condition):
            return leaf.curve(condition, times)
        by_phase: dict[int, list[float]] = {}
        for time in times:
            *_, (phase, within) = self.schedule.stretches(time)
            by_phase.setdefault(phase, []).append(within)
        found: list[float] = []
        for phase, own in by_phase.items():
            combination = self.combination(condition, phase)
            grid = Grid(phase, np.array(own), np.ones((1, len(own))))
            chances = combination.values @ Marginals(combination.observed, grid).chances[-1]
            found += np.minimum(chances, 1.0).tolist()
        return found

    def jointly(
        self, condition: Expr, when: Horizon, numbers: Sequence[int]
    ) -> Iterator[tuple[int, Vector]]:
        """For each of these leaves, the mean of each of its states together with the condition."""
        only, terms = self.only_leaf(condition), None
        for number in numbers:
            if (leaf := self.leaf(number)) is only:
                yield number, leaf.occupancy(when).values * leaf.evaluate(condition)
            else:
                terms = terms or list(self.mean_terms(condition, when))
                yield number, sum((term.by_state(number, leaf) for term in terms), np.zeros(1))

    def mean_terms(
        self, value: Expr, when: Horizon, of: Callable[[Column], Column] = lambda values: values
    ) -> Iterator[Term]:
        for phase, span in self.spans(when):
            combination = self.combination(value, phase)
            worth = of(combination.values).astype(float)
            yield self.term(combination, combination.observed, worth, span)

    def entry_terms(
        self, entering: Expr, when: LongRun | Over, rates: EntryRates = Chain.entry_rates
    ) -> Iterator[Term]:
        for phase, span in self.spans(when):
            combination = self.combination(entering, phase)
            yield self.term(combination, *combination.entries(rates), span)

    def handover_terms(self, entering: Expr, when: LongRun | Over) -> Iterator[Term]:
        """The chance that the condition comes to hold just as a phase ends, for each phase."""
        if isinstance(when, Over):
            for phase, _ in list(self.schedule.stretches(when.time))[:-1]:
                change = self.change(entering, phase)
                yield self.term(
                    change, change.observed, 1.0 * change.values, AtHandovers(when.time)
                )

    def spans(self, when: Horizon) -> list[tuple[int, Horizon]]:
        """The phases that count, each with the horizon; a sum over time is cut to the phase."""
        if isinstance(when, Over):
            return [(phase, Over(length)) for phase, length in self.schedule.stretches(when.time)]
        return [(self.schedule.phase_at(when), when)]

    def term(
        self,
        combination: Combination,
        observed: Observed,
        worth: Vector,
        span: Horizon | AtHandovers,
    ) -> Term:
        """A sum over time, from the start of the phase, is refined until it is accurate."""

        def at(moments: Moments) -> Marginals:
            return _once(self._cache, (observed, moments), lambda: Marginals(observed, moments))

        if not isinstance(span, Over):
            return Term(combination, at(span), worth)
        fastest = sum(leaf.fastest_rate for leaf in combination.leaves)
        for splits in _SPLITS:
            marginals = at(self._grid(combination.phase, span.time, fastest, splits))
            if (
                marginals.quadrature_error(worth)
                <= PROMISED / 100 * marginals.total(abs(worth)).value
            ):
                break
        return Term(combination, marginals, worth)

    def combination(self, value: Expr, phase: int) -> Combination:
        own = in_phase(value, phase)
        if (opposite := self._cache.get((negate(own), phase))) and opposite.values.dtype == bool:
            negated: Combination = opposite
            return replace(negated, function=replace(negated.function, values=~negated.values))
        return _once(self._cache, (own, phase), partial(self._combined, own, phase))

    def change(self, condition: Expr, phase: int) -> Combination:
        """The condition "it is false at the end of this phase, and true as the next begins"."""
        return _once(
            self._cache, ("change", condition, phase), lambda: self._changed(condition, phase)
        )

    def _combined(self, value: Expr, phase: int) -> Combination:
        pieces = Pieces(value, self.owner, self.anchor)
        leaves = [self.leaf(number) for number in pieces.by_leaf]
        rows = [leaf.states_in(phase) for leaf in leaves]
        function = pieces.function(
            (len(states), [leaf.evaluate(piece)[states] for piece in own])
            for leaf, states, own in zip(leaves, rows, pieces.by_leaf.values(), strict=True)
        )
        return Combination(phase, function, leaves, rows)

    def _changed(self, condition: Expr, phase: int) -> Combination:
        after = in_phase(condition, phase + 1)
        primed = {name + PRIME: self.owner[name] for name in symbols(after)}
        after = substitute(after, {name: Symbol(name + PRIME) for name in symbols(after)})
        changing = both(negate(in_phase(condition, phase)), after)
        pieces = Pieces(changing, {**self.owner, **primed}, self.anchor)
        leaves, rows, targets, columns = [], [], [], []
        for number, own in pieces.by_leaf.items():
            leaves.append(leaf := self.leaf(number))
            handover = leaf.chain.handover[states := leaf.states_in(phase)]
            rows.append(states[sources(handover)])
            targets.append(handover.indices.astype(np.intp))
            frame = Frame(handover.nnz, partial(_across, leaf, rows[-1], targets[-1]))
            columns.append((handover.nnz, [frame.column(piece) for piece in own]))
        return Combination(phase, pieces.function(columns), leaves, rows, targets)

    def _grid(self, phase: int, time: float, fastest: float, splits: int) -> Grid:
        """A quadrature grid.

        Equal grids are one object, so that what was computed on it is found again.
        """
        times, weights = quadrature(time, fastest, splits)
        return _once(
            self._cache, (phase, time, len(times), splits), lambda: Grid(phase, times, weights)
        )


def total_of(terms: Iterator[Term] | Sequence[Term]) -> WithError:
    return sum((term.total() for term in terms), WithError(0.0))


def _across(leaf: ChainSubmodel, before: Indices, after: Indices, name: str) -> Column:
    """A variable's value before each step, or after it if the name is primed."""
    column = leaf.evaluate(Symbol(name.removesuffix(PRIME)))
    return column[after if name.endswith(PRIME) else before]


def _once(cache: dict[Hashable, Any], key: Hashable, compute: Callable[[], _Result]) -> _Result:
    if key not in cache:
        cache[key] = compute()
    found: _Result = cache[key]
    return found
