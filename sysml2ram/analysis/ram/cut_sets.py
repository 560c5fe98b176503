"""The minimal combinations of part states that bring a system down: its cut sets.

A combination is a down configuration that contains no other. Time in a configuration that contains
several is split evenly among them.

Combinations are put together along the decision diagram. All that matters of a partial one is its
signature: the kinds that it leads to, and those that its proper subsets lead to. A second diagram
of the same shape then counts the combinations that each configuration contains.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from sysml2ram.analysis.ram.part_states import MOST_CUT_SETS, Configurations, Units, too_many
from sysml2ram.arrays import Indices, Mask, Matrix
from sysml2ram.language.expressions import Expr, Literal, Symbol, substitute, symbols
from sysml2ram.model.system import DOWN
from sysml2ram.results.report import Combination
from sysml2ram.solvers.mdd import DROPPED, Diagram, Gate
from sysml2ram.submodels.marginals import Grid, Moments, distributions, observer_of, weights_of
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.structure_function import MOST_PAIRS, Pieces, classified
from sysml2ram.submodels.submodel import LONG_RUN, Horizon, Over, in_phase

_WEIGHED = 10**7  # combinations or times, times the likeliest configurations of a leaf
_ALWAYS_KEPT, _UNLIKELY = 64, 1e-18  # cases of a node; of more, those below this share are dropped
_MOST_WORK, _CALL = 3 * 10**8, 10**4  # multiplications in joining partial combinations; per pair
_INTRICATE = "The up condition combines the parts in too many different ways"

_Kinds: TypeAlias = frozenset[int]  # several, where the configuration itself cannot be reached
_Signature: TypeAlias = tuple[_Kinds, frozenset[_Kinds]]
_Names: TypeAlias = tuple[tuple[tuple[str, bool], int], ...]  # states, and how many are in each
_Partial: TypeAlias = dict[tuple[_Signature, _Names], Matrix]  # the chance of each case with it


def combinations(plan: Plan) -> tuple[Combination, ...]:
    """The cut sets, by falling share of the downtime. Raises `LimitError` if they are too many."""
    return plan.through(plan.label(DOWN), lambda product: _combinations(plan, product))


def _combinations(plan: Plan, product: Product) -> tuple[Combination, ...]:
    system, down = plan.system, plan.label(DOWN)
    when = LONG_RUN if system.mission_time is None else Over(system.mission_time)
    units = Units(system, product, down, plan.subsystems.symmetry.groups)
    downtime = product.mean(down, when).value
    is_plain = units.count < 2 and not system.mission_phases  # the downtime by state says it all
    if is_plain or not downtime or not (starts := _starts(product, down, when)):
        return ()
    phases = [phase for phase, _ in product.spans(when)]
    moments: Sequence[Moments] = [when] * len(phases)
    if not product.only_leaf(down):
        moments = [term.marginals.moments for term in product.mean_terms(down, when)]
    times: dict[_Names, dict[int, float]] = defaultdict(dict)
    first_seen: dict[frozenset[object], _Names] = {}  # each phase has its own order of the names
    for phase, own in zip(phases, moments, strict=True):
        for names, time in _Phase(product, units, down, starts, phase, own, downtime).times.items():
            by_phase = times[first_seen.setdefault(frozenset(names), names)]
            by_phase[phase] = by_phase.get(phase, 0.0) + time
    found = []
    for names, by_phase in times.items():
        states = [f"{count} of {name}" if counted else name for (name, counted), count in names]
        some = by_phase if len(by_phase) < len(phases) else ()
        during = tuple(system.mission_phases[number].name for number in some)
        found.append(Combination(tuple(states), sum(by_phase.values()) / downtime, during))
    return tuple(sorted(found, key=lambda each: (-float(f"{each.share:.9g}"), each.states)))


def _starts(product: Product, down: Expr, when: Horizon) -> dict[int, int] | None:
    """Each leaf's first state; its usual one if the system has yet to start up; or else None."""
    leaves = {number: product.leaf(number) for number in product.read_by(down)}
    usual = {number: leaf.occupancy(when).values for number, leaf in leaves.items()}
    if only := product.only_leaf(down):
        usual = {number: each * ~only.evaluate(down) for number, each in usual.items()}
    for weights in ({n: leaf.chain.initial for n, leaf in leaves.items()}, usual):
        starts = {number: int(np.argmax(each)) for number, each in weights.items()}
        owners = {name: product.owner.get(name, min(leaves)) for name in symbols(down)}
        values = {
            name: Literal(
                leaves[n].chain.frame().select(np.array([starts[n]])).column(Symbol(name))[0].item()
            )
            for name, n in owners.items()
        }
        if not leaves[min(leaves)].chain.evaluate(substitute(down, values))[0]:
            return starts
    return None


@dataclass
class _Cases:
    """What a node can be: for each case its kind, its chance, and its counts by signature."""

    kinds: Indices
    counts: dict[_Signature, Matrix]
    chances: Matrix


class _Phase:
    """The combinations of one phase. `times` has the downtime that each is given."""

    def __init__(
        self,
        product: Product,
        units: Units,
        down: Expr,
        starts: Mapping[int, int],
        phase: int,
        moments: Moments,
        downtime: float,
    ) -> None:
        self._moments, self._downtime, self.times = (
            moments,
            downtime,
            defaultdict[_Names, float](float),
        )
        self._work, condition = 0, in_phase(down, phase)
        pieces, self._leaves = Pieces(condition, product.owner, min(starts)), list[Configurations]()
        for number, own in pieces.by_leaf.items():
            states = (leaf := product.leaf(number)).states_in(phase)
            if len(pieces.by_leaf) == 1:
                states = states[leaf.evaluate(condition)[states]]
            self._leaves.append(
                Configurations(units, leaf, number, own, starts[number], states, phase)
            )
        function = pieces.function((each.counts.shape[1], each.columns) for each in self._leaves)
        self._diagram, self._down, self._kinds = function.diagram, function.values, function.kinds
        self._signed = [self._signatures(n) for n in range(len(self._leaves))]
        self._empty = [own[0] for own in self._signed]
        self._pairs: dict[int, dict[tuple[_Signature, _Signature], _Signature]] = {}
        root = self._pair_up()
        self._choose({s for s in root if self._is_down(s[0]) and not any(map(self._is_down, s[1]))})
        self._share()

    def _is_down(self, kinds: _Kinds) -> bool:
        return DROPPED not in kinds and bool(self._down[list(kinds)].all())

    def _signatures(self, number: int) -> dict[int, _Signature]:
        """The signature of each row of a leaf that can be in a minimal combination."""
        own, kinds = self._leaves[number], self._kinds[number]
        sets = {row: frozenset([int(kinds[row])]) for row in own.least}
        by_state = np.full(own.leaf.chain.size, DROPPED)  # for up states, which a lone leaf omits
        by_state[own.states] = kinds[1 : 1 + len(own.states)]
        for row, states in own.alike.items():
            sets[row] |= set(np.unique(by_state[states]).tolist())
        groups: dict[_Kinds, list[int]] = defaultdict(list)
        for row, each in sets.items():
            groups[each].append(row)
        subsets: dict[int, set[_Kinds]] = {row: set() for row in sets}
        for each, rows in groups.items():
            others = [
                row for row in sets if sets[row] != each or own.alike or len(self._leaves) > 1
            ]
            inside = (own.ways(rows, np.array(others, dtype=np.intp)) > 0) & np.not_equal.outer(
                rows, others
            )
            for place in np.flatnonzero(inside.any(axis=0)).tolist():
                subsets[others[place]].add(each)
        return {r: (sets[r], frozenset(subsets[r])) for r in sets if sets[r] not in subsets[r]}

    def _pair_up(self) -> set[_Signature]:
        """Works out what each pair of signatures makes at each gate, and returns the root's."""
        found = [set(own.values()) for own in self._signed]
        for node, gate in self._diagram.numbered_gates():
            if len(found[gate.left]) * len(found[gate.right]) > MOST_CUT_SETS:
                raise too_many(_INTRICATE)
            self._pairs[node] = pairs = dict(_paired(gate, found[gate.left], found[gate.right]))
            self._empty.append(pairs[self._empty[gate.left], self._empty[gate.right]])
            found.append(set(pairs.values()))
        return found[-1]

    def _choose(self, minimal: set[_Signature]) -> None:
        """For each node, the signatures that are minimal alone, and those that are with others."""
        self._alone = defaultdict[int, set[_Signature]](set, {self._diagram.root: minimal})
        self._with_others = defaultdict[int, set[_Signature]](set)
        for node, gate in reversed(self._diagram.numbered_gates()):
            alone, with_others = self._alone[node], self._with_others[node]
            pairs = {p: s for p, s in self._pairs[node].items() if s in alone or s in with_others}
            self._pairs[node] = pairs
            for (left, right), made in pairs.items():
                for child, own, other in ((gate.left, left, right), (gate.right, right, left)):
                    if other[1] or made in with_others:
                        self._with_others[child].add(own)
                    if not other[1] and made in alone:
                        self._alone[child].add(own)

    def _share(self) -> None:
        cases, partials = map(
            list, zip(*map(self._leaf_cases, range(len(self._leaves))), strict=True)
        )
        gates = []
        for node, gate in self._diagram.numbered_gates():
            counting, joined = self._joined(node, gate, cases[gate.left], cases[gate.right])
            gates.append(counting)
            cases.append(joined)
        root, inputs = cases[-1], tuple(len(each.kinds) for each in cases[: len(self._leaves)])
        contained = np.maximum(sum(root.counts.values(), np.zeros(len(root.kinds))), 1)
        diagram = Diagram(inputs, tuple(gates))
        given = diagram.backward(
            [each.chances for each in cases], self._down[root.kinds] / contained
        )
        if self._empty[-1] in self._alone[diagram.root]:
            self.times[()] = float(
                (root.chances * given[-1]).sum(axis=0) @ weights_of(self._moments)
            )
        for number, own in enumerate(partials):
            self._finish(number, own, given[number])
        for node, gate in diagram.numbered_gates():
            partials.append(self._extended(node, gate, cases, partials, given[node]))
            partials[gate.left], partials[gate.right] = {}, {}

    def _leaf_cases(self, number: int) -> tuple[_Cases, _Partial]:
        own, moments = self._leaves[number], self._moments
        used = self._alone[number] | self._with_others[number]
        chosen = {row: each for row, each in self._signed[number].items() if each in used}
        most = _WEIGHED // max(len(chosen), len(weights_of(moments)))
        places = np.arange(len(own.states))
        if len(places) > most:
            when = (
                Over(sum(own.leaf.schedule.remaining) + moments.times.max())
                if isinstance(moments, Grid)
                else moments
            )
            places = np.argsort(-own.leaf.occupancy(when).values[own.states])[:most]
        ways = dict(zip(chosen, own.ways(list(chosen), places + 1), strict=True))
        counts: dict[_Signature, Matrix] = {}
        for row, each in chosen.items():
            counts[each] = counts.get(each, 0) + ways[row]
        kinds = self._kinds[number][places + 1]
        classes, rows = classified(len(places), [kinds, *counts.values()])
        by_state, shape = (
            distributions(own.leaf, own.states[places], moments),
            (len(rows), len(places)),
        )

        def chances(worth: Matrix) -> Matrix:
            where = np.flatnonzero(worth)
            return np.asarray(observer_of(classes[where], where, worth[where], shape) @ by_state)

        partial: _Partial = {}
        for row, each in chosen.items():
            if row:
                names = tuple((own.names[c], int(n)) for c, n in enumerate(own.counts[:, row]) if n)
                partial[each, names] = partial.get((each, names), 0) + chances(ways[row])
        cases = _Cases(
            kinds[rows], {s: c[rows] for s, c in counts.items()}, chances(np.ones(len(places)))
        )
        return cases, partial

    def _joined(self, node: int, gate: Gate, left: _Cases, right: _Cases) -> tuple[Gate, _Cases]:
        """The gate of the counting diagram, and its cases."""
        if len(left.kinds) * len(right.kinds) > MOST_PAIRS:
            raise too_many(_INTRICATE)
        kinds, counts = gate.table[np.ix_(left.kinds, right.kinds)], dict[_Signature, Matrix]()
        for (first, second), made in self._pairs[node].items():
            counts[made] = (
                counts.get(made, 0) + np.outer(left.counts[first], right.counts[second]).ravel()
            )
        classes, rows = classified(kinds.size, [kinds.ravel(), *counts.values()])
        table = classes.reshape(kinds.shape)
        chances = Gate(gate.left, gate.right, table, len(rows)).combine(left.chances, right.chances)
        kept: Mask = np.ones(len(rows), dtype=bool)
        if len(rows) > _ALWAYS_KEPT:
            kept = chances @ weights_of(self._moments) > _UNLIKELY * self._downtime
        table, rows = np.where(kept, np.cumsum(kept) - 1, DROPPED)[table], rows[kept]
        cases = _Cases(kinds.ravel()[rows], {s: c[rows] for s, c in counts.items()}, chances[kept])
        return Gate(gate.left, gate.right, table, len(rows)), cases

    def _extended(
        self,
        node: int,
        gate: Gate,
        cases: Sequence[_Cases],
        partials: Sequence[_Partial],
        given: Matrix,
    ) -> _Partial:
        """The node's partial combinations that others may complete. Finishes those made here."""
        left, right = (
            {**partials[child], (self._empty[child], ()): cases[child].chances}
            for child in (gate.left, gate.right)
        )
        made_here: _Partial = {}
        passed_on: _Partial = {}
        for (first, some), chances in left.items():
            for (second, more), others in right.items():
                made = self._pairs[node].get((first, second))
                if made and (some or more) and (made in self._with_others[node] or (some and more)):
                    found = made_here if some and more else passed_on
                    self._work += _CALL + gate.table.size * chances.shape[1]
                    key = made, _merged(some, more)
                    found[key] = found.get(key, 0) + gate.combine(chances, others)
                    if len(found) > MOST_CUT_SETS or self._work > _MOST_WORK:
                        raise too_many(_INTRICATE)
        self._finish(node, made_here, given)
        for key, chances in made_here.items():
            passed_on[key] = passed_on.get(key, 0) + chances
        return passed_on

    def _finish(self, node: int, partial: _Partial, given: Matrix) -> None:
        """Gives those that are whole their time, and drops those that others cannot complete."""
        for (signature, names), chances in list(partial.items()):
            if signature in self._alone[node]:
                self.times[names] += float(
                    (chances * given).sum(axis=0) @ weights_of(self._moments)
                )
            if signature not in self._with_others[node]:
                del partial[signature, names]
        if len(self.times) > MOST_CUT_SETS:
            raise too_many()


def _paired(
    gate: Gate, left: set[_Signature], right: set[_Signature]
) -> Iterator[tuple[tuple[_Signature, _Signature], _Signature]]:
    """Each pair with its signature, unless a proper subset leads to the same kinds."""

    @cache
    def image(first: _Kinds, second: _Kinds) -> _Kinds:
        return frozenset(int(gate.table[a, b]) for a in first for b in second)

    for first in left:
        for second in right:
            subsets = {image(a, b) for a in first[1] for b in (second[0], *second[1])}
            subsets |= {image(first[0], b) for b in second[1]}
            if (kinds := image(first[0], second[0])) not in subsets:
                yield (first, second), (kinds, frozenset(subsets))


def _merged(some: _Names, more: _Names) -> _Names:
    """The states of both, in an order that is the same whichever identical units have them."""
    together = Counter(dict(some)) + Counter(dict(more))
    counted = sorted(item for item in together.items() if item[0][1])
    return (*counted, *(item for item in together.items() if not item[0][1]))
