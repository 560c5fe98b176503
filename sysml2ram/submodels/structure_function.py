"""An expression over independent leaves, as a decision diagram that is nested as the expression is.

A piece is a largest subexpression that reads one leaf alone. Leaves are joined two at a time, the
innermost first, and all that the rest needs to know of a group is its kind: the values of its
pieces, with sums and the like added up as far as they go (bucket elimination; Dechter, 1999). So k
out of n needs at most n kinds, where the product of the leaves has exponentially many states.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sysml2ram.arrays import Indices
from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.evaluation import Column, Frame, operate
from sysml2ram.language.expressions import COMPARISONS, Apply, Expr, Symbol, symbols
from sysml2ram.solvers.mdd import Diagram, Gate

_ASSOCIATIVE = ("+", "*", "&", "|", "min", "max")
MOST_PAIRS = 250_000  # of kinds, in one gate
_BITS = 44  # of a real value that tell kinds apart; the rest is rounding


class TooWideError(LimitError):
    """The diagram would have too many kinds."""

    def __init__(self, *problems: Problem) -> None:
        message = f"The condition takes more than {MOST_PAIRS:,} cases to combine."
        super().__init__(*problems or [Problem(message, "Round its weights, or nest it.")])


@dataclass(frozen=True)
class StructureFunction:
    leaves: tuple[int, ...]  # by input
    kinds: tuple[Indices, ...]  # by input, of each of the rows that it was given
    diagram: Diagram
    values: Column  # by the root's kind


class Pieces:
    """An expression, cut into what each leaf contributes. A constant goes to leaf `anchor`."""

    def __init__(self, expression: Expr, owner: Mapping[str, int], anchor: int = 0) -> None:
        self._owner, self._known = owner, dict[Expr, Expr]()
        self._names: dict[int, dict[Expr, Symbol]] = defaultdict(dict)
        self._outline = self._abstracted(expression)
        self.by_leaf = {leaf: list(own) for leaf, own in self._names.items()} or {anchor: []}

    def function(self, columns: Iterable[tuple[int, Sequence[Column]]]) -> StructureFunction:
        """The diagram. For each leaf it takes a number of rows, and each piece's value in each."""
        given, inputs = list(columns), []
        for leaf, (size, own) in zip(self.by_leaf, given, strict=True):
            kinds, rows = classified(size, own)
            names = self._names[leaf].values()
            inputs.append((kinds, {n: each[rows] for n, each in zip(names, own, strict=True)}))
        with suppress(TooWideError):
            return self._built(inputs, smallest_first=False)
        return self._built(inputs, smallest_first=True)

    def _built(
        self, inputs: Sequence[tuple[Indices, dict[Symbol, Column]]], smallest_first: bool
    ) -> StructureFunction:
        elimination = _Elimination(self._outline, [pieces for _, pieces in inputs])
        diagram, values = elimination.run(smallest_first)
        diagram, renumbered = diagram.reduced()
        triples = zip(inputs, elimination.input_kinds, renumbered, strict=True)
        kinds = tuple(last[second][first] for (first, _), second, last in triples)
        return StructureFunction(tuple(self.by_leaf), kinds, diagram, values)

    def _abstracted(self, node: Expr) -> Expr:
        """The expression with a symbol for each piece."""
        if node not in self._known:
            self._known[node] = self._cut(node)
        return self._known[node]

    def _cut(self, node: Expr) -> Expr:
        leaves = self._leaves(node)
        if len(leaves) == 1:
            own = self._names[leaf := next(iter(leaves))]
            return own.setdefault(node, Symbol(f"{leaf} {len(own)}"))
        if not isinstance(node, Apply) or not leaves:
            return node
        args: Sequence[Expr] = node.args
        if node.op in _ASSOCIATIVE:
            alike: dict[object, list[Expr]] = {}
            for position, arg in enumerate(node.args):
                read = self._leaves(arg)
                alike.setdefault(read if len(read) == 1 else position, []).append(arg)
            args = [
                each[0] if len(each) == 1 else Apply(node.op, (*each,)) for each in alike.values()
            ]
        return Apply(node.op, tuple(map(self._abstracted, args)))

    def _leaves(self, node: Expr) -> frozenset[int]:
        return frozenset(map(self._owner.__getitem__, symbols(node)))


def classified(size: int, columns: Iterable[Column]) -> tuple[Indices, Indices]:
    """For each row the number of its class of equal rows, and one row of each class."""
    codes, count = np.zeros(size, dtype=np.intp), 1
    for column in columns:
        if column.dtype == bool:
            ranks, values = column, 2
        else:
            distinct, ranks = np.unique(_rounded(column), return_inverse=True)
            values = len(distinct)
        codes, count = codes * values + ranks, count * values
        if count > 4 * size + 64:
            distinct, codes = np.unique(codes, return_inverse=True)
            count = len(distinct)
    rows = np.full(count, -1)
    rows[codes[::-1]] = np.arange(size)[::-1]
    return (np.cumsum(rows >= 0) - 1)[codes], rows[rows >= 0]


def _rounded(column: Column) -> Column:
    if column.dtype.kind != "f":
        return column
    fractions, exponents = np.frexp(column)
    return np.asarray(np.ldexp(np.round(np.ldexp(fractions, _BITS)), exponents - _BITS))


@dataclass(frozen=True)
class _Begun:
    """Some operands of a sum or the like, taken together."""

    column: Column  # by kind
    operands: int
    least: float  # the sum of the operands' least values
    most: float


@dataclass
class _Group:
    """Some leaves: by kind, what they have settled and what they have begun to add up."""

    node: int
    kinds: int
    settled: dict[Expr, Column]
    begun: dict[Apply, _Begun]


class _Elimination:
    def __init__(self, outline: Expr, inputs: Sequence[dict[Symbol, Column]]) -> None:
        self._outline, self._done = outline, set[Expr]()
        self._users: dict[Expr, list[Apply]] = defaultdict(list)
        self._nodes: dict[Apply, int] = {}  # operands first, with how many of those vary
        self._index(outline)
        self._gates: list[Gate] = []
        self._groups: list[_Group] = []
        self._joined_into = list(range(len(inputs)))
        self._home = {name: n for n, pieces in enumerate(inputs) for name in pieces}
        columns = {name: column for pieces in inputs for name, column in pieces.items()}
        self._undecided = {n: ends for n in self._nodes if (ends := self._deciding(n, columns))}
        self.input_kinds: list[Indices] = []
        for number, pieces in enumerate(inputs):
            group = _Group(number, max(map(len, pieces.values()), default=1), {}, {})
            for name, column in pieces.items():
                self._settle(group, name, column)
            self.input_kinds.append(self._simplify(group))
            self._groups.append(group)

    def run(self, smallest_first: bool) -> tuple[Diagram, Column]:
        """The diagram, and the value for each kind of its root."""
        inputs, nodes = tuple(group.kinds for group in self._groups), list(self._nodes)
        if smallest_first:
            nodes.sort(key=lambda node: len(node.symbols))
        for node in nodes:
            first, *others = (
                self._home[Symbol(min(each))] for a in node.args if (each := symbols(a))
            )
            for other in others:
                if (left := self._group(first)) is not (right := self._group(other)):
                    self._join(left, right)
        root = self._groups[-1]
        values = root.settled[self._outline] if self._home else _constant(self._outline).reshape(1)
        return Diagram(inputs, tuple(self._gates)), values

    def _index(self, node: Expr) -> None:
        if isinstance(node, Apply) and node.symbols and node not in self._nodes:
            varying = [arg for arg in node.args if symbols(arg)]
            for arg in varying:
                self._index(arg)
                self._users[arg].append(node)
            self._nodes[node] = len(varying)

    def _group(self, node: int) -> _Group:
        links = self._joined_into
        while links[node] != node:
            links[node] = links[links[node]]  # path halving
            node = links[node]
        return self._groups[node]

    def _join(self, left: _Group, right: _Group) -> None:
        if left.kinds * right.kinds > MOST_PAIRS:
            raise TooWideError
        group = _Group(len(self._groups), left.kinds * right.kinds, {}, {})
        for side, rows in zip(
            (left, right), np.divmod(np.arange(group.kinds), right.kinds), strict=True
        ):
            group.settled |= {node: column[rows] for node, column in side.settled.items()}
            for node, begun in side.begun.items():
                self._add(group, node, replace(begun, column=begun.column[rows]))
        for node in [*group.begun, *(user for each in group.settled for user in self._users[each])]:
            self._try(group, node)
        table = self._simplify(group).reshape(left.kinds, right.kinds)
        self._gates.append(Gate(left.node, right.node, table, group.kinds))
        self._groups.append(group)
        self._joined_into.append(group.node)
        self._joined_into[left.node] = self._joined_into[right.node] = group.node

    def _settle(self, group: _Group, node: Expr, column: Column) -> None:
        """Records a value, and works out whatever it completes."""
        group.settled[node] = column
        self._done.add(node)
        for user in self._users[node]:
            if user.op in _ASSOCIATIVE:
                ends = _ends(column) if user in self._undecided else (0.0, 0.0)
                self._add(group, user, _Begun(column, 1, *ends))
        for user in self._users[node]:
            self._try(group, user)

    def _add(self, group: _Group, node: Apply, more: _Begun) -> None:
        if earlier := group.begun.get(node):
            more = _Begun(
                operate(node.op, earlier.column, more.column),
                earlier.operands + more.operands,
                earlier.least + more.least,
                earlier.most + more.most,
            )
        group.begun[node] = more

    def _try(self, group: _Group, node: Apply) -> None:
        if node in self._done:
            return
        if node.op not in _ASSOCIATIVE:
            if all(arg in group.settled or not symbols(arg) for arg in node.args):
                args = (group.settled[a] if a in group.settled else _constant(a) for a in node.args)
                self._settle(group, node, operate(node.op, *args))
        elif node in group.begun and group.begun[node].operands == self._nodes[node]:
            constants = (_constant(arg) for arg in node.args if not symbols(arg))
            self._settle(group, node, operate(node.op, group.begun.pop(node).column, *constants))

    def _simplify(self, group: _Group) -> Indices:
        """Forgets what nothing waits for, merges equal kinds, and returns their new numbers."""
        kept = {
            node: column
            for node, column in group.settled.items()
            if node == self._outline
            or any(u.op not in _ASSOCIATIVE and u not in self._done for u in self._users[node])
        }
        sums = {node: self._saturated(node, begun) for node, begun in group.begun.items()}
        kinds, rows = classified(group.kinds, [*kept.values(), *sums.values()])
        group.kinds, group.settled = len(rows), {node: each[rows] for node, each in kept.items()}
        group.begun = {n: replace(each, column=sums[n][rows]) for n, each in group.begun.items()}
        return kinds

    def _deciding(
        self, node: Apply, columns: Mapping[Symbol, Column]
    ) -> tuple[float, float] | None:
        """For a sum of pieces that is only compared with constants: what decides the comparisons.

        They are decided once a part of the sum is more than the first number below its own most,
        or more than the second above its own least.
        """
        users = self._users[node]
        if node.op != "+" or not users or any(u.op not in COMPARISONS for u in users):
            return None
        bounds = [each for user in users for each in user.args if each != node]
        if (
            not bounds
            or symbols(*bounds)
            or any(symbols(a) and a not in columns for a in node.args)
        ):
            return None
        limits = [float(_constant(each)) for each in bounds]
        terms = (columns[a] if isinstance(a, Symbol) else _constant(a) for a in node.args)
        least, most = map(sum, zip(*map(_ends, terms), strict=True))
        margin = 1e-9 * max(map(abs, (least, most, *limits, 1e-290)))  # beyond all rounding
        if not math.isfinite(least + most + sum(limits)):
            return None
        return most - min(limits) + margin, max(limits) - least + margin

    def _saturated(self, node: Apply, begun: _Begun) -> Column:
        """The partial sum, with one value for all that are too low and one for all too high."""
        if node not in self._undecided:
            return begun.column
        below, above = self._undecided[node]
        column, low, high = begun.column, begun.most - below, begun.least + above
        # Values that the sum does take stand for the rest, so it stays within its ends.
        if (column <= low).any():
            column = np.maximum(column, column[column <= low].max())
        if (column >= high).any():
            column = np.minimum(column, column[column >= high].min())
        return column


def _ends(column: Column) -> tuple[float, float]:
    return (float(column.min()), float(column.max())) if column.size else (0.0, 0.0)


def _constant(expression: Expr) -> Column:
    return Frame(1, dict[str, Column]().__getitem__)(expression)
