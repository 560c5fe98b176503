"""Conditions on independent parts as one decision diagram, with a level for each part.

A node is what is left of the conditions once the earlier parts are known. So k-out-of-n needs about
n nodes on a level, where the product of the parts has exponentially many states.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    TRUE,
    Apply,
    Expr,
    Literal,
    Symbol,
    apply,
    fix_constants,
    substitute,
    symbols,
)
from sysml2ram.statespace.space import Space

_WIDEST_LEVEL = 3000
_ASSOCIATIVE = ("+", "*", "&", "|")


@dataclass(frozen=True)
class Level:
    kinds: NDArray[np.intp]  # for each of the part's states; states of a kind are alike here
    children: NDArray[np.intp]  # by node and kind


@dataclass(frozen=True)
class StructureFunction:
    levels: tuple[Level, ...]
    holds: Mapping[str, NDArray[np.bool_]]  # by condition and leaf


def structure_function(
    conditions: Mapping[str, Expr], parts: Sequence[Space]
) -> StructureFunction | None:
    """None if the diagram would be too wide."""
    owner = {v.name: n for n, part in enumerate(parts) for v in part.network.variables}
    atoms: list[dict[Expr, Symbol]] = [{} for _ in parts]
    nodes = {tuple(_abstracted(each, owner, atoms) for each in conditions.values()): 0}
    levels = []
    for part, own in zip(parts, atoms, strict=True):
        columns = [part.evaluate(atom).tolist() for atom in own]
        rows = list(zip(*columns, strict=True)) or [()] * part.size
        kinds = {row: number for number, row in enumerate(dict.fromkeys(rows))}
        cases = [
            {s.name: _literal(v) for s, v in zip(own.values(), row, strict=True)} for row in kinds
        ]
        below: dict[tuple[Expr, ...], int] = {}
        known: list[dict[Expr, Expr]] = [{} for _ in cases]
        children = np.empty((len(nodes), len(cases)), dtype=np.intp)
        for node, position in nodes.items():
            for kind, (case, done) in enumerate(zip(cases, known, strict=True)):
                done |= {each: substitute(each, case) for each in node if each not in done}
                children[position, kind] = below.setdefault(
                    tuple(done[e] for e in node), len(below)
                )
            if len(below) > _WIDEST_LEVEL:
                return None
        levels.append(Level(np.array([kinds[row] for row in rows]), children))
        nodes = below
    truths = np.array([[fix_constants(each, {}) == TRUE for each in leaf] for leaf in nodes])
    return StructureFunction(tuple(levels), dict(zip(conditions, truths.T, strict=True)))


def _abstracted(node: Expr, owner: Mapping[str, int], atoms: list[dict[Expr, Symbol]]) -> Expr:
    """With a symbol for each largest piece that reads one part alone."""
    parts = {owner[name] for name in symbols(node)}
    if len(parts) == 1:
        own = atoms[part := parts.pop()]
        return own.setdefault(node, Symbol(f"{part} {len(own)}"))
    if not isinstance(node, Apply) or not parts:
        return node
    pieces: Sequence[Expr] = node.args
    if node.op in _ASSOCIATIVE:
        by_part: dict[object, list[Expr]] = {}
        for position, arg in enumerate(node.args):
            readers = frozenset(owner[name] for name in symbols(arg))
            by_part.setdefault(readers if len(readers) == 1 else position, []).append(arg)
        pieces = [
            args[0] if len(args) == 1 else Apply(node.op, (*args,)) for args in by_part.values()
        ]
    return apply(node.op, *(_abstracted(piece, owner, atoms) for piece in pieces))


def _literal(value: bool | float) -> Literal:
    return Literal(value if isinstance(value, bool) else number(repr(value)))
