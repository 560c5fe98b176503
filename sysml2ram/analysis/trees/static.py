"""The static part of a tree on decision diagrams. Its leaves are events and dynamic modules."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from sysml2ram.analysis.trees.dependence import Group
from sysml2ram.analysis.trees.formulas import chances
from sysml2ram.arrays import Vector
from sysml2ram.bdd import quantifying
from sysml2ram.bdd.building import build
from sysml2ram.bdd.cut_sets import CutSets
from sysml2ram.bdd.formula import FALSE, TRUE, Formula
from sysml2ram.errors import Diagnostics, InputError, Problem
from sysml2ram.language.expressions import Expr, Literal
from sysml2ram.model.fault_tree import Event, EventParameters, FaultTree, Gate, Kind, children_first
from sysml2ram.results.fault_tree import EventImportance

_ROUNDING = 1e-15  # relative; a time that is so close to an instant is on it


class Structure:
    def __init__(
        self,
        tree: FaultTree,
        data: Mapping[str, EventParameters],
        modules: Collection[str],
        max_nodes: int,
        dependent: Sequence[Group] = (),
    ) -> None:
        """With `dependent` events it has the right probabilities, but no longer the cut sets."""
        formula, terms = Formula(), dict[str, int]()
        self._chances: dict[int, Vector] = {}  # of the variables that are no leaves
        self._overrides: dict[str, tuple[int, int]] = {}  # which make an event false, and true
        for group in dependent:
            for name, term in group.terms(formula, self._chances).items():
                off, on = self._overrides[name] = formula.variable(), formula.variable()
                self._chances[off] = self._chances[on] = np.array([[1.0], [0.0]])
                terms[name] = formula.any_of([on, formula.all_of([-off, term])])
        inputs = {name: gate.inputs for name, gate in tree.gates.items() if name not in modules}
        self.leaves: dict[str, int] = {}
        for name in children_first([tree.top], inputs):
            if name in terms:
                continue
            if name in inputs:
                terms[name] = _term(tree.gates[name], [terms[i] for i in inputs[name]], formula)
            elif (
                name not in modules
                and tree.events[name].role == "house"
                and data[name].constant in (0, 1)
            ):
                terms[name] = TRUE if data[name].constant else FALSE
            else:
                terms[name] = self.leaves[name] = formula.variable()
        self._modules, self._max_nodes = build(formula, terms[tree.top], max_nodes), max_nodes

    @property
    def nodes(self) -> int:
        return sum(len(module.diagram.level) - 2 for module in self._modules)

    @property
    def is_monotone(self) -> bool:
        return all(module.monotone for module in self._modules)

    @cached_property
    def cut_sets(self) -> CutSets:
        return CutSets(self._modules, self._max_nodes)

    def chance(self, leaves: Mapping[str, Vector], cases: int) -> Vector:
        return quantifying.chance(self._modules, self._by_variable(leaves, cases), cases)

    def most_probable_first(self, probabilities: Mapping[str, float]) -> Iterator[list[str]]:
        names = {variable: name for name, variable in self.leaves.items()}
        for found in self.cut_sets.most_probable_first(
            {v: probabilities[n] for v, n in names.items()}
        ):
            yield [names[variable] for variable in sorted(found)]

    def importance(self, leaves: Mapping[str, Vector], weights: Vector) -> list[EventImportance]:
        """The importance measures of each event. `weights` are the probabilities of the cases."""
        usual, rows = float(self.chance(leaves, len(weights))[1] @ weights), []
        variables = self._by_variable(leaves, len(weights))
        found = quantifying.influences(self._modules, variables, len(weights))
        for name, (if_false, if_true, difference, lost) in self._influences(leaves, found):
            without, with_it = float(if_false @ weights), float(if_true @ weights)
            ratios = (
                (
                    float(lost @ weights) / usual,
                    with_it / usual,
                    usual / without if without else math.inf,
                )
                if usual
                else (None, None, None)
            )
            own = float(leaves[name][1] @ weights)
            rows.append(EventImportance(name, own, float(difference @ weights), *ratios))
        return sorted(rows, key=lambda row: -float(f"{row.fussell_vesely or 0:.9g}"))

    def _influences(
        self, leaves: Mapping[str, Vector], found: Mapping[int, quantifying.Influence]
    ) -> Iterator[tuple[str, tuple[Vector, ...]]]:
        """By event: the top's chance without it and with it, their difference, and what it adds."""
        for name, variable in self.leaves.items():
            if each := found.get(variable):
                yield (
                    name,
                    (
                        each.if_false,
                        each.if_true,
                        each.difference,
                        leaves[name][1] * each.difference,
                    ),
                )
        for name, variables in self._overrides.items():
            if on := found.get(variables[1]):
                off = found.get(variables[0]) or quantifying.Influence(
                    on.if_false, on.if_false, 0 * on.if_false
                )
                yield (
                    name,
                    (off.if_true, on.if_true, on.difference - off.difference, -off.difference),
                )

    def _by_variable(self, leaves: Mapping[str, Vector], cases: int) -> dict[int, Vector]:
        others = {key: np.broadcast_to(each, (2, cases)) for key, each in self._chances.items()}
        return others | {variable: leaves[name] for name, variable in self.leaves.items()}


def _term(gate: Gate, inputs: Sequence[int], formula: Formula) -> int:
    match gate.kind:
        case Kind.OR:
            return formula.any_of(inputs)
        case Kind.NOR:
            return -formula.any_of(inputs)
        case Kind.NOT | Kind.NAND:
            return -formula.all_of(inputs)
        case Kind.AT_LEAST:
            return formula.at_least(gate.least, inputs)
        case Kind.CARDINALITY:
            enough, too_many = (formula.at_least(n, inputs) for n in (gate.least, gate.most + 1))
            return formula.all_of([enough, -too_many])
        case Kind.XOR:
            return formula.odd(inputs)
        case Kind.IFF:
            return -formula.odd(inputs)
        case Kind.IMPLY:
            return formula.any_of([-inputs[0], inputs[1]])
    assert gate.kind in (Kind.AND, Kind.INHIBIT, Kind.SAME), gate
    return formula.all_of(inputs)


def chance_of(event: Event, data: EventParameters, times: Vector) -> Vector:
    """The probabilities, at each time, that the event has not occurred and that it has."""
    if isinstance(data.probability, Literal):
        return np.broadcast_to(np.array([chances(data.probability, 0)]).T, (2, len(times)))
    if data.probability:
        return _varying(event, data.probability, times)
    if law := data.law:
        times = np.where(times > data.shift * (1 + _ROUNDING), times - data.shift, 0)
        if law.family == "fixed":
            over = times >= law.scale * (1 - _ROUNDING)
            return np.array([~over, over], dtype=float)
        occurred = law.probability(times)
        with np.errstate(all="ignore"):
            if law.family == "weibull":
                return np.array([np.exp(-((times / law.scale) ** law.shape)), occurred])
            return np.array([law.probability(law.scale**2 / times), occurred])
    rate, both = data.rate or 0.0, (data.rate or 0.0) + data.repair
    if data.phases > 1:
        from scipy.special import gammainc, gammaincc

        return np.array([each(data.phases, rate * times) for each in (gammaincc, gammainc)])
    start = np.array([chances(Literal(data.on_demand), 0)]).T
    if not both:
        return np.broadcast_to(start, (2, len(times)))
    settled = np.array([[data.repair], [rate]]) / both
    return np.asarray(start * np.exp(-both * times) - settled * np.expm1(-both * times))


def _varying(event: Event, probability: Expr, times: Vector) -> Vector:
    placing, sides = Diagnostics(), np.empty((2, len(times)))
    with placing.collecting(event.location):
        sides[:] = np.array([chances(probability, float(time)) for time in times]).T
        if not (sides >= 0).all():
            message = f"Its probability is {sides[1][~(sides >= 0).all(axis=0)][0]:g} at that time."
            raise InputError(Problem(message, "Keep it from 0 to 1."))
    placing.raise_errors()
    return sides
