"""How much each part matters: Birnbaum's measure, risk achievement and risk reduction.

A part is held at its best and at its worst configuration, while the others stay as they are
distributed. For independent parts of two states, that is the textbook definition.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sysml2ram.analysis.ram.product_form import Marginals, ProductForm
from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.expressions import Expr, Literal, Symbol, substitute, symbols
from sysml2ram.model.partition import partition
from sysml2ram.model.system import DOWN, System
from sysml2ram.results.review import Importance
from sysml2ram.statespace import Chain
from sysml2ram.statespace.structure_function import structure_function
from sysml2ram.statespace.symmetry import Symmetry
from sysml2ram.submodels.chain import ChainSubmodel


def of_whole(system: System, horizons: ChainSubmodel, symmetry: Symmetry) -> tuple[Importance, ...]:
    """Where instances were only counted, each gets the mean of them all."""
    chain, down = horizons.chain, horizons.chain.graph.network.labels[DOWN]
    basis = horizons.long_run if system.mission_time is None else horizons.at_mission_end
    parts = {name: [v for v in own if v in symbols(down)] for name, own in system.parts.items()}
    rows = []
    for names in _alike(parts, symmetry) if len(parts) > 1 else ():
        found = []
        for values in {each for name in names for each in _configurations(chain, parts[name])}:
            forced = (substitute(down, dict(zip(parts[n], values, strict=True))) for n in names)
            masks = [chain.evaluate(condition) for condition in forced]
            found.append([np.mean([basis.values @ (m == side) for m in masks]) for side in (1, 0)])
        rows += [_row(name, float(basis.values @ horizons.down), np.array(found)) for name in names]
    return _ranked(rows)


def of_parts(system: System, product: ProductForm) -> tuple[Importance, ...]:
    moments = product.long_run if system.mission_time is None else product.at_mission_end
    down, condition = product.function.holds[DOWN], system.network.fix(system.network.labels[DOWN])
    usual, rows = float(moments.chance(down)[0]), []
    for chain, *given in zip(product.parts, moments.given(down), moments.given(~down), strict=True):
        read = symbols(condition) & chain.graph.layout.fields.keys()
        for name, own in system.parts.items():
            if not (variables := [each for each in own if each in read]):
                continue
            if len(variables) == len(read):
                rows.append(_row(name, usual, np.hstack(given)))
            else:
                found = list(_held(moments, condition, chain, variables))
                rows.append(_row(name, usual, np.array(found)))
    return _ranked(rows)


def _held(
    moments: Marginals, down: Expr, chain: Chain, variables: Sequence[str]
) -> Iterator[list[float]]:
    """For one of several parts that share a chain: each configuration needs its own diagram."""
    for values in _configurations(chain, variables):
        forced = substitute(down, dict(zip(variables, values, strict=True)))
        function = structure_function({DOWN: forced}, moments.parts)
        if function is None:
            raise LimitError(Problem("The up condition is too intricate for the importance."))
        held, holds = replace(moments, function=function), function.holds[DOWN]
        yield [float(held.chance(side)[0]) for side in (holds, ~holds)]


def _row(name: str, usual: float, outcomes: np.typing.NDArray[np.float64]) -> Importance:
    """`outcomes` has a row for each configuration: the probability of being down, and up."""
    best, worst = float(outcomes[:, 0].min()), float(outcomes[:, 0].max())
    return Importance(
        name,
        worst - best if best < 0.5 else float(np.ptp(outcomes[:, 1])),
        worst / usual if usual else None,
        (usual / best if best else math.inf) if usual else None,
        single_point=bool(outcomes[:, 1].min() == 0 < outcomes[:, 1].max()),
    )


def _ranked(rows: Sequence[Importance]) -> tuple[Importance, ...]:
    return tuple(sorted(rows, key=lambda row: -float(f"{row.birnbaum:.9g}")))


def _configurations(chain: Chain, variables: Sequence[str]) -> Iterator[tuple[Expr, ...]]:
    columns = [chain.evaluate(Symbol(name)) for name in variables]
    code = np.zeros(chain.size, dtype=np.intp)
    for column in columns:
        values, ranks = np.unique(column, return_inverse=True)
        code = code * len(values) + ranks
    for state in np.unique(code, return_index=True)[1]:
        yield tuple(Literal(column[state].item()) for column in columns)


def _alike(parts: Mapping[str, Sequence[str]], symmetry: Symmetry) -> list[list[str]]:
    owners = {variable: name for name, own in parts.items() for variable in own}
    renamings = (each for group in symmetry.groups for each in group.renamings())
    links = [
        [owners[a], owners[b]]
        for r in renamings
        for a, b in r.items()
        if a in owners and b in owners
    ]
    classes = partition([*([name] for name in parts), *links])
    return [
        [n for n in parts if classes[n] == number] for number in dict.fromkeys(classes.values())
    ]
