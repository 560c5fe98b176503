"""Places a directed graph in layers from the top down (Sugiyama, Tagawa and Toda, 1981).

Each label is a box of its own between two layers of nodes, so labels overlap nothing.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

_GAP_ACROSS, _GAP_DOWN, _MARGIN = 16.0, 20.0, 8.0
_ORDERINGS, _PLACINGS = 60, 60
_SLANT, _STEEPEST = 0.12, 50.0  # more room between layers, the farther arrows go across

Size = tuple[float, float]


@dataclass(eq=False)
class Box:
    width: float
    height: float
    layer: int
    beside: float = 0.0  # room that is kept free on its right
    x: float = 0.0  # of its centre
    y: float = 0.0
    above: list[Box] = field(default_factory=list)
    below: list[Box] = field(default_factory=list)
    line: list[Box] = field(default_factory=list)  # those that it should be straight above or below


@dataclass(frozen=True)
class Route:
    boxes: list[Box]  # from the source to the target
    label: Box


@dataclass(frozen=True)
class Layout:
    width: float
    height: float
    nodes: Mapping[str, Box]
    routes: list[Route]
    depths: Mapping[int, float]  # the height of each layer


def lay_out(
    sizes: Mapping[str, Size], beside: Mapping[str, float], edges: Sequence[tuple[str, str, Size]]
) -> Layout:
    """The places of the nodes and the routes of the edges.

    The first node comes on top. No edge may lead from a node to itself.
    """
    ranks = _ranks(list(sizes), [edge[:2] for edge in edges])
    nodes = {key: Box(*size, 2 * ranks[key], beside.get(key, 0.0)) for key, size in sizes.items()}
    routes = [_route(nodes[source], nodes[target], size) for source, target, size in edges]
    layers: list[list[Box]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    for box in dict.fromkeys((*nodes.values(), *(b for route in routes for b in route.boxes))):
        layers[box.layer].append(box)
    layers = _ordered(layers)
    _place(layers)
    boxes, top, depths = [box for layer in layers for box in layer], _MARGIN, {}
    slants = [
        min(_SLANT * max((abs(a.x - b.x) for a in layer for b in a.below), default=0), _STEEPEST)
        for layer in layers
    ]
    left = min(box.x - box.width / 2 for box in boxes) - _MARGIN
    for number, layer in enumerate(layers):
        depths[number] = max((box.height for box in layer), default=0.0)
        for box in layer:
            box.x, box.y = box.x - left, top + depths[number] / 2
        top += depths[number] + _GAP_DOWN * (1 if depths[number] else 0.3) + slants[number]
    width = max(box.x + box.width / 2 + box.beside for box in boxes) + _MARGIN
    return Layout(width, top - _GAP_DOWN + _MARGIN, nodes, routes, depths)


def _ranks(keys: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """The rank of each node, from the top.

    In the order of a breadth-first search, each node lies below its earlier neighbours.
    """
    order: list[str] = []
    for root in keys:
        found = [] if root in order else [root]
        for key in found:
            onward = (b for a, b in edges if a == key and b not in order and b not in found)
            found += dict.fromkeys(onward)
        order += found
    ranks: dict[str, int] = {}
    for key in order:
        earlier = (ranks.get(a if b == key else b, -1) for a, b in edges if key in (a, b))
        ranks[key] = 1 + max(earlier, default=-1)
    return ranks


def _route(source: Box, target: Box, label: Size) -> Route:
    step = 1 if source.layer < target.layer else -1
    between = [Box(0, 0, layer) for layer in range(source.layer + step, target.layer, step)]
    between[0].width, between[0].height = label
    boxes = [source, *between, target]
    for box in between[1:]:
        box.line = between
    for upper, lower in pairwise(boxes[::step]):
        upper.below.append(lower)
        lower.above.append(upper)
    return Route(boxes, between[0])


def _ordered(layers: list[list[Box]]) -> list[list[Box]]:
    """The layers, each in an order with few crossings.

    They are sorted by barycentres, down and up in turn. The best order found is kept.
    """
    tried, chance = [], random.Random(0)
    for turn in range(_ORDERINGS):
        for box in (box for layer in layers for box in layer if turn and turn % 6 == 0):
            box.x = chance.uniform(-2, 2)  # a fresh start, since ties can hold an order fast
        for layer in layers[:: -1 if turn % 2 else 1]:
            for place, box in enumerate(layer):
                near = box.below if turn % 2 else box.above
                box.x = fmean(each.x for each in near) if near else place - len(layer) / 2
            layer.sort(key=lambda box: box.x)
            for place, box in enumerate(layer):
                box.x = place - len(layer) / 2
        links = [[(box.x, each.x) for box in layer for each in box.below] for layer in layers]
        crossings = sum(a < c and b > d for some in links for a, b in some for c, d in some)
        tried.append((crossings, [list(layer) for layer in layers]))
    return min(tried, key=lambda each: each[0])[1]


def _place(layers: Sequence[Sequence[Box]]) -> None:
    """Sets each box as near to its neighbours as the order allows (isotonic regression)."""
    for turn in range(_PLACINGS):
        for layer in filter(None, layers[:: -1 if turn % 2 else 1]):
            offsets = [0.0]
            for left, right in pairwise(layer):
                offsets.append(
                    offsets[-1] + (left.width + right.width) / 2 + left.beside + _GAP_ACROSS
                )
            pools: list[list[float]] = []
            for box, offset in zip(layer, offsets, strict=True):
                near = [each.x for each in box.line or (*box.above, *box.below)] or [box.x]
                pools.append([fmean(near) - offset])
                while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
                    pools[-2:] = [pools[-2] + pools[-1]]
            places = (fmean(pool) for pool in pools for _ in pool)
            for box, offset, place in zip(layer, offsets, places, strict=True):
                box.x = place + offset
