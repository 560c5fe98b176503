"""How much each part matters: Birnbaum's measure, risk achievement and risk reduction.

A part is held at its best and at its worst configuration, while the others stay as they are
distributed. For independent parts of two states, that is the textbook definition.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sysml2ram.arrays import Matrix, Vector
from sysml2ram.language.evaluation import Column
from sysml2ram.language.expressions import Expr, Literal, Symbol, negate, substitute, symbols
from sysml2ram.model.partition import partition
from sysml2ram.model.system import DOWN
from sysml2ram.results.review import Importance
from sysml2ram.statespace import Chain
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.structure_function import Pieces, classified
from sysml2ram.submodels.submodel import LONG_RUN, At, LongRun, in_phase

_Held: TypeAlias = dict[str, Expr]  # a value for each of a part's variables


def importances(plan: Plan) -> tuple[Importance, ...]:
    """The parts, by falling Birnbaum measure. Those that were only counted get their mean."""
    if len(plan.system.parts) < 2:
        return ()
    rows = plan.through(plan.label(DOWN), lambda product: list(_rows(plan, product)))
    return tuple(sorted(rows, key=lambda row: -float(f"{row.birnbaum:.9g}")))


def _rows(plan: Plan, product: Product) -> Iterator[Importance]:
    down, time = plan.label(DOWN), plan.system.mission_time
    when, read = LONG_RUN if time is None else At(time), symbols(down)
    parts = {name: [v for v in own if v in read] for name, own in plan.system.parts.items()}
    classes = _alike(parts, [product.leaf(n).chain for n in product.read_by(down)])
    # For each class and each of its configurations, every member held in turn.
    cases = [
        [[dict(zip(parts[n], values, strict=True)) for n in names] for values in configurations]
        for names in classes
        for configurations in [{c for n in names for c in _configurations(product, parts[n])}]
    ]
    every = [held for own in cases for members in own for held in members]
    outcomes, usual = iter(_outcomes(product, down, when, every)), product.mean(down, when).value
    for names, own in zip(classes, cases, strict=True):
        found = np.array([np.mean([next(outcomes) for _ in members], axis=0) for members in own])
        yield from (_row(name, usual, found) for name in names)


def _outcomes(product: Product, down: Expr, when: LongRun | At, cases: Sequence[_Held]) -> Matrix:
    """For each case, the probabilities of being down and up. One diagram serves nearly all."""
    phase = product.schedule.phase_at(when)
    pieces = Pieces(in_phase(down, phase), product.owner, product.anchor)
    found = np.tile(
        [product.mean(each, when).value for each in (down, negate(down))], (len(cases), 1)
    )
    by_leaf: dict[int, list[int]] = defaultdict(list)
    for place, held in enumerate(cases):
        if len(leaves := {product.owner[name] for name in held}) == 1:
            by_leaf[leaves.pop()].append(place)
        elif leaves:
            forced = substitute(down, held)
            found[place] = [product.mean(each, when).value for each in (forced, negate(forced))]
    # A leaf's rows are its states as they are, and then as they look in each of its cases.
    tables = [
        [_table(product, n, when, own, held) for held in ({}, *(cases[p] for p in by_leaf[n]))]
        for n, own in pieces.by_leaf.items()
    ]
    function = pieces.function(
        (
            sum(len(w) for w, _ in own),
            list(map(np.concatenate, zip(*(c for _, c in own), strict=True))),
        )
        for own in tables
    )
    kinds = [
        np.split(each, np.cumsum([len(weights) for weights, _ in own])[:-1])
        for each, own in zip(function.kinds, tables, strict=True)
    ]
    chances = function.diagram.forward(
        [
            np.bincount(own[0], table[0][0], count)[:, None].astype(float)
            for own, table, count in zip(kinds, tables, function.diagram.inputs, strict=True)
        ]
    )
    for side, worth in enumerate((function.values, ~function.values)):
        given = function.diagram.backward(chances, 1.0 * worth)
        for n, leaf in enumerate(pieces.by_leaf):
            for case, place in enumerate(by_leaf[leaf], 1):
                found[place, side] = tables[n][case][0] @ given[n][kinds[n][case], 0]
    return found


def _table(
    product: Product, number: int, when: LongRun | At, pieces: Sequence[Expr], held: _Held
) -> tuple[Vector, list[Column]]:
    """The probability of each different row of the pieces' values, and those values."""
    leaf = product.leaf(number)
    states = leaf.states_in(product.schedule.phase_at(when))
    columns = [leaf.chain.evaluate(substitute(piece, held))[states] for piece in pieces]
    classes, rows = classified(len(states), columns)
    weights = np.bincount(classes, leaf.occupancy(when).values[states]).astype(float)
    return weights, [column[rows] for column in columns]


def _row(name: str, usual: float, outcomes: Matrix) -> Importance:
    """A part's importance, from a row for each configuration: the chance of being down, and up."""
    best, worst = float(outcomes[:, 0].min()), float(outcomes[:, 0].max())
    return Importance(
        name,
        worst - best if best < 0.5 else float(np.ptp(outcomes[:, 1])),
        worst / usual if usual else None,
        (usual / best if best else math.inf) if usual else None,
        single_point=bool(outcomes[:, 1].min() == 0 < outcomes[:, 1].max()),
    )


def _configurations(product: Product, variables: Sequence[str]) -> Iterator[tuple[Expr, ...]]:
    """The values that these variables can have together."""
    choices = []
    for number in {product.owner[name] for name in variables}:
        chain = product.leaf(number).chain
        columns = {v: chain.evaluate(Symbol(v)) for v in variables if product.owner[v] == number}
        rows = classified(chain.size, columns.values())[1]
        choices.append([{v: Literal(c[row].item()) for v, c in columns.items()} for row in rows])
    for chosen in itertools.product(*choices):
        values = {name: value for own in chosen for name, value in own.items()}
        yield tuple(values[name] for name in variables)


def _alike(parts: Mapping[str, Sequence[str]], chains: Sequence[Chain]) -> list[list[str]]:
    """The parts, in classes of those that the chains only count."""
    owners = {variable: name for name, own in parts.items() for variable in own}
    groups = (group for chain in chains for group in chain.graph.symmetry.groups)
    links = [
        [owners[a], owners[b]]
        for group in groups
        for renaming in group.renamings()
        for a, b in renaming.items()
        if a in owners and b in owners
    ]
    classes, members = partition([*([name] for name in parts), *links]), defaultdict(list)
    for name in parts:
        members[classes[name]].append(name)
    return list(members.values())
