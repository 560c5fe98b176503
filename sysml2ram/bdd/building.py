"""A binary decision diagram for each module of a formula, built with OxiDD."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, reduce
from operator import and_, xor

from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from sysml2ram.bdd.arrays import Diagram, exported
from sysml2ram.bdd.formula import ALL, ODD, TRUE, Formula, Term, below
from sysml2ram.bdd.ordering import orders
from sysml2ram.errors import LimitError, Problem
from sysml2ram.model.fault_tree import children_first

MAX_NODES = 100_000_000
WHOLE = 0  # the key of the outermost module
_TRIALS = (100_000, 1_500_000)  # nodes that each order may take before the next has its turn
_LARGEST_CACHE = 2**22


@dataclass(frozen=True)
class Module:
    """An independent part of a formula, with its diagram.

    An inner module is negated if need be, so that it is false while all variables are.
    """

    key: int
    inputs: tuple[int, ...]  # variables and inner modules, by level
    diagram: Diagram
    monotone: bool  # by its form alone


def build(formula: Formula, root: int, max_nodes: int) -> list[Module]:
    """The formula's modules with their diagrams, inner ones first."""
    terms, keys = formula.modules(root)
    terms[WHOLE], ends = Term(ALL, (root,)), set(keys)
    negated: set[int] = set()
    modules, small = [], manager(min(_TRIALS[0], max_nodes))
    for key in (*keys, WHOLE):
        own = _own_terms(terms, key, ends, negated)
        with within(max_nodes):
            function, inputs = _raced(own, small, max_nodes)
        if key != WHOLE and function.eval((number, False) for number in range(len(inputs))):
            function = ~function
            negated.add(key)
        signs = _signs(own, key, -1 if key in negated else 1)
        monotone = not any(-each in signs for each in inputs)
        modules.append(Module(key, tuple(inputs), exported(function), monotone))
    return modules


def manager(nodes: int) -> BCDDManager:
    return BCDDManager(nodes, cache_size(nodes), 1)


def cache_size(nodes: int) -> int:
    return max(min(nodes // 2, _LARGEST_CACHE), 1024)


@contextmanager
def within(max_nodes: int, remedy: str = "Raise --max-nodes, or split the tree.") -> Iterator[None]:
    try:
        yield
    except DDMemoryError:
        message = f"The decision diagram has more than {max_nodes:,} nodes."
        raise LimitError(Problem(message, remedy)) from None


def _own_terms(
    terms: Mapping[int, Term], key: int, ends: set[int], negated: set[int]
) -> dict[int, Term]:
    """The module's own terms, inputs first. An inner module has no term here."""
    found, waiting = {}, [key]
    for each in waiting:
        if each not in found and each in terms and (each == key or each not in ends):
            least, inputs = terms[each]
            found[each] = Term(least, tuple(-i if abs(i) in negated else i for i in inputs))
            waiting += map(abs, inputs)
    return {each: found[each] for each in below(found, key) if each in found}


def _signs(terms: Mapping[int, Term], key: int, sign: int) -> set[int]:
    """The terms and variables, each negative if it can act against the whole."""
    inputs = {
        side * k: [s * i for i in term.inputs for s in ((1, -1) if term.least == ODD else (side,))]
        for k, term in terms.items()
        for side in (-1, 1)
    }
    return set(children_first([sign * key], inputs))


def _raced(
    terms: Mapping[int, Term], small: BCDDManager, max_nodes: int
) -> tuple[BCDDFunction, list[int]]:
    """The diagram and its variable order, from the first order that fits a budget of nodes.

    Each order gets a small budget, and then a larger. The one that got furthest goes first.
    """
    graph = {
        abs(i): list[int]() for term in terms.values() for i in term.inputs if abs(i) not in terms
    }
    graph |= {key: list(dict.fromkeys(map(abs, term.inputs))) for key, term in terms.items()}
    progress: dict[Callable[[], list[int]], int] = {cache(order): 0 for order in orders(graph)}
    for budget in (*(each for each in _TRIALS if each < max_nodes), max_nodes):
        for order in sorted(progress, key=lambda each: -progress[each]):
            inputs, built = [key for key in order() if key != TRUE], dict[int, BCDDFunction]()
            nodes = small if budget <= _TRIALS[0] else manager(budget)
            try:
                return _function(terms, inputs, nodes, built), inputs
            except DDMemoryError:
                progress[order] = max(
                    n for n, key in enumerate([None, *terms]) if not n or key in built
                )
                built.clear()
            nodes.gc()
    raise DDMemoryError


def _function(
    terms: Mapping[int, Term],
    inputs: Sequence[int],
    nodes: BCDDManager,
    built: dict[int, BCDDFunction],
) -> BCDDFunction:
    nodes.add_vars(max(len(inputs) - nodes.num_vars(), 0))
    built |= {TRUE: nodes.true(), **{key: nodes.var(level) for level, key in enumerate(inputs)}}
    readers = Counter(abs(each) for term in terms.values() for each in term.inputs)
    for key, (least, signed) in terms.items():
        operands = [built[each] if each > 0 else ~built[-each] for each in signed]
        operands.sort(key=lambda each: -(each.node_level() or 0))  # so that it grows upwards
        if least in (ALL, ODD):
            built[key] = reduce(and_ if least == ALL else xor, operands)
        else:
            reached = [nodes.true(), *[nodes.false()] * least]
            for operand in operands:
                reached[1:] = [operand.ite(*reached[n : n + 2]) for n in range(least)]
            built[key] = reached[-1]
        for each in map(abs, signed):
            readers[each] -= 1
            if not readers[each]:
                del built[each]
    return built[list(terms)[-1]]
