"""Exact probabilities on decision diagrams (Rauzy, 1993).

A chance has two rows, the probabilities of false and of true, so that neither is one minus the
other. It has a column for each case, such as a time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sysml2ram.arrays import Vector
from sysml2ram.bdd.building import WHOLE, Module

_AT_ONCE = 2**23  # nodes times cases


@dataclass(frozen=True)
class Influence:
    """How a variable changes the probability of the whole formula, by case."""

    if_false: Vector  # the probability of the whole
    if_true: Vector
    difference: Vector  # summed node by node, which keeps the digits of a small one


def chance(modules: Sequence[Module], variables: Mapping[int, Vector], cases: int) -> Vector:
    step = max(_AT_ONCE // max(len(each.diagram.level) for each in modules), 1)
    pieces = []
    for start in range(0, cases, step):
        known = {key: value[:, start : start + step] for key, value in variables.items()}
        pieces.append(_chances(modules, known, min(step, cases - start))[WHOLE])
    return np.hstack(pieces)


def influences(
    modules: Sequence[Module], variables: Mapping[int, Vector], cases: int
) -> dict[int, Influence]:
    """The influence of each variable that the formula reads."""
    known = _chances(modules, variables, cases)
    found = {WHOLE: Influence(np.zeros(cases), np.ones(cases), np.ones(cases))}
    for module in reversed(modules):
        outer = found.pop(module.key)
        for key, (*sides, difference) in zip(
            module.inputs, _given(module, known, cases), strict=True
        ):
            if_false, if_true = (outer.if_false * no + outer.if_true * yes for no, yes in sides)
            found[key] = Influence(if_false, if_true, outer.difference * difference)
    return found


def _chances(
    modules: Sequence[Module], variables: Mapping[int, Vector], cases: int
) -> dict[int, Vector]:
    known = dict(variables)
    for module in modules:
        known[module.key] = _upwards(module, known, cases)[module.diagram.root].copy()
    return known


def _upwards(module: Module, known: Mapping[int, Vector], cases: int) -> Vector:
    """The chance of each node."""
    diagram = module.diagram
    values = np.empty((len(diagram.level), 2, cases))
    values[:2] = np.eye(2)[:, :, None]
    for level, nodes in diagram.levels():
        no, yes = known[module.inputs[level]]
        values[nodes] = no * values[diagram.low[nodes]] + yes * values[diagram.high[nodes]]
    return values


def _given(
    module: Module, known: Mapping[int, Vector], cases: int
) -> list[tuple[Vector, Vector, Vector]]:
    """By level: the module's chance if that input is false, if it is true, and the difference."""
    diagram, values, count = module.diagram, _upwards(module, known, cases), len(module.inputs)
    arriving = np.zeros((len(values), cases))
    arriving[diagram.root] = 1
    # What the paths from above carry, by the level at which they land. The terminals' is the last.
    landing = np.zeros((count + 1, 2, cases))
    landing[diagram.level[diagram.root]] = values[diagram.root]
    found, spans = [], dict(diagram.levels())
    for level in range(count):
        nodes, passing = spans.get(level, slice(0)), landing[level + 1 :].sum(axis=0)
        mass, children = arriving[nodes], (diagram.low[nodes], diagram.high[nodes])
        low, high = (values[each] for each in children)
        gap = np.where(high[:, 1] < 0.5, high[:, 1] - low[:, 1], low[:, 0] - high[:, 0])
        sides = [mass[:, None] * low, mass[:, None] * high]
        found.append(
            (
                passing + sides[0].sum(axis=0),
                passing + sides[1].sum(axis=0),
                (mass * gap).sum(axis=0),
            )
        )
        for share, targets, carried in zip(
            known[module.inputs[level]], children, sides, strict=True
        ):
            np.add.at(arriving, targets, share * mass)
            np.add.at(landing, diagram.level[targets], share * carried)
    return found
