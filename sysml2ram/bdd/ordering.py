"""Orders of the variables. No heuristic is best on all trees, so there are several to race."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from operator import or_
from statistics import fmean

from sysml2ram.model.fault_tree import children_first

_PULLS = 30
_MOST_WEIGHED = 3_000_000  # variables times inputs

# The inputs of each term, with every term after its inputs and the root last.
Graph = Mapping[int, Sequence[int]]


def orders(graph: Graph) -> list[Callable[[], list[int]]]:
    """A function for each order that is worth trying, so that none is worked out before its use."""
    heuristics = [_fewest_new_first, _pulled_together, _heaviest_first]
    if len(graph) * sum(map(len, graph.values())) < _MOST_WEIGHED:
        heuristics.append(_by_weight)
    return [partial(heuristic, graph) for heuristic in heuristics]


def _variables(graph: Graph, children: Mapping[int, Sequence[int] | Iterator[int]]) -> list[int]:
    return [key for key in children_first([list(graph)[-1]], children) if not graph[key]]


def _fewest_new_first(graph: Graph) -> list[int]:
    """A depth-first order that prefers the input with the fewest variables not yet placed."""
    reads: dict[int, int] = {}
    for bit, (key, inputs) in enumerate(graph.items()):
        reads[key] = reduce(or_, (reads[each] for each in inputs), 0) or 1 << bit
    placed = 0

    def cheapest(inputs: Sequence[int]) -> Iterator[int]:
        nonlocal placed
        left = sorted(inputs, key=lambda each: (reads[each] & ~placed).bit_count())
        while left:
            left[:50] = sorted(left[:50], key=lambda each: (reads[each] & ~placed).bit_count())
            yield left[0]
            placed |= reads[left.pop(0)]

    return _variables(graph, {key: cheapest(inputs) for key, inputs in graph.items()})


def _heaviest_first(graph: Graph) -> list[int]:
    """A depth-first order that prefers the input with the most paths to variables."""
    paths: dict[int, int] = {}
    for key, inputs in graph.items():
        paths[key] = sum(paths[each] for each in inputs) or 1
    return _variables(graph, {k: sorted(v, key=lambda i: -paths[i]) for k, v in graph.items()})


def _pulled_together(graph: Graph) -> list[int]:
    """The FORCE order (Aloul, Markov and Sakallah, 2003).

    Each variable moves to the centre of its gates.
    """
    variables = _variables(graph, graph)
    place: dict[int, float] = {key: number for number, key in enumerate(variables)}
    gates: dict[int, list[int]] = {key: [] for key in graph}
    terms = {key: (key, *inputs) for key, inputs in graph.items() if inputs}
    for key, members in terms.items():
        place[key] = fmean(place[each] for each in graph[key])
        for each in members:
            gates[each].append(key)
    for _ in range(_PULLS):
        centre = {key: sum(map(place.__getitem__, m)) / len(m) for key, m in terms.items()}
        pull = {key: sum(map(centre.__getitem__, g)) / len(g) for key, g in gates.items()}
        place = {key: number for number, key in enumerate(sorted(graph, key=pull.__getitem__))}
    return sorted(variables, key=place.__getitem__)


def _by_weight(graph: Graph) -> list[int]:
    """The order by dynamic weight assignment (Minato, Ishiura and Yajima, 1990)."""
    left, root, order = dict(graph), list(graph)[-1], []
    while root in left:
        weights: dict[int, float] = Counter({root: 1})  # type: ignore[assignment]
        for key, inputs in reversed(left.items()):
            for each in inputs:
                weights[each] += weights[key] / len(inputs)
        order.append(max((key for key in left if not graph[key]), key=weights.__getitem__))
        del left[order[-1]]
        for key in [key for key in left if graph[key]]:
            left[key] = [each for each in left[key] if each in left]
            if not left[key]:
                del left[key]
    return order
