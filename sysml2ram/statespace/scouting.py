"""Finds the states of a large multiplicity ahead of the explorer, moving one instance of a kind.

400 identical units are explored in 400 frontiers of two states, and in each of them 400 commands
fire. The scout leaves out an instance that is the same as the one before it, and records no edges.
The explorer then takes all the states in a few batches, and verifies that they are reached.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Apply, Expr, Symbol, substitute, symbols
from sysml2ram.model.network import Network
from sysml2ram.statespace.expansion import Expander
from sysml2ram.statespace.guards import BatchGuards
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.layout import Fields, Layout, Packed
from sysml2ram.statespace.successors import LARGE_GROUP
from sysml2ram.statespace.symmetry import Symmetry

_WIDEST_FRONTIER = 256  # states; beyond, the explorer's own batches are large enough
_REDUCTIONS = {"+": np.sum, "&": np.all, "|": np.any}
_ANY = "\0any"  # the variable in a term's pattern


def scout(network: Network, symmetry: Symmetry, most: int) -> Packed:
    """Up to about `most` states that the start leads to, each after one that leads to it."""
    expander = _Scout(network, symmetry)
    index, expanded = StateIndex(expander.layout.words), 0
    index.number(expander.layout.initial())
    while 0 < index.size - expanded <= _WIDEST_FRONTIER and index.size < most:
        batch, expanded = index.states[:, expanded:].copy(), index.size
        if steps := expander.expand(batch, 0)[1]:
            successors = np.concatenate([each.successors for each in steps], axis=1)
            expander.canonicaliser.sort(successors)
            index.number(successors)
        if any(finding.fatal for finding in expander.findings.values()):
            break
    return index.states


class _Scout(Expander):
    def __init__(self, network: Network, symmetry: Symmetry) -> None:
        super().__init__(network)
        self._counts = _Counts(self.layout)
        self._network = replace(network, labels={}, rewards={}).mapped(self._counts.rewritten)
        self._commands = self._network.commands
        self._index.guards = [command.guard for command in self._commands]
        self.canonicaliser = symmetry.canonicaliser(self.layout)
        self._stages = []
        for stage in self.canonicaliser.stages:
            own = [n for n, name in enumerate(stage.names) if name in self._index.rows]
            rows = [self._index.rows[stage.names[n]] for n in own]
            self._stages.append((stage, np.array(own, dtype=int), np.array(rows, dtype=int)))

    def _frame(self, batch: Packed) -> Frame:
        return Frame(batch.shape[1], lambda name: self._counts.column(batch, name))

    def _guards(self, batch: Packed, frame: Frame) -> BatchGuards:
        ignored = np.zeros((len(self._index.rows), frame.size), dtype=bool)
        for stage, own, rows in self._stages:
            ignored[rows] |= stage.repeats(batch)[own]
        return self._index.on(batch, frame, ignored)


class _Counts:
    """Sums and the like over many instances, as variables that take one array operation to read."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._counts: dict[str, tuple[str, Expr, Fields, bool]] = {}
        self._rewritten: dict[Expr, Expr] = {}
        self._patterns: dict[Expr, Expr] = {}

    def rewritten(self, expression: Expr) -> Expr:
        """The expression with a new variable for each long run of terms of one pattern."""
        if not isinstance(expression, Apply) or len(expression.symbols) < LARGE_GROUP - 1:
            return expression
        if expression not in self._rewritten:
            op, terms = expression.op, expression.args
            terms = self._gathered(op, terms) if op in _REDUCTIONS else terms
            self._rewritten[expression] = Apply(op, tuple(map(self.rewritten, terms)))
        return self._rewritten[expression]

    def column(self, states: Packed, name: str) -> Column:
        """The values of a variable, old or new."""
        if name not in self._counts:
            return self._layout.read(states, name)
        op, pattern, fields, boolean = self._counts[name]
        values = fields.read(states) + fields.lows
        flat = values.ravel().astype(bool) if boolean else values.ravel()
        terms = Frame(len(flat), lambda _: flat).column(pattern).reshape(values.shape)
        return np.asarray(_REDUCTIONS[op](terms, axis=0))  # type: ignore[operator]

    def _gathered(self, op: str, terms: tuple[Expr, ...]) -> tuple[Expr, ...]:
        runs: dict[tuple[Expr, bool], list[tuple[str, Expr]]] = {}
        kept: list[Expr] = []
        for term in terms:
            if len(names := symbols(term)) != 1:
                kept.append(term)
                continue
            (name,) = names
            if term not in self._patterns:
                self._patterns[term] = substitute(term, {name: Symbol(_ANY)})
            boolean = self._layout.fields[name].variable.boolean
            runs.setdefault((self._patterns[term], boolean), []).append((name, term))
        for (pattern, boolean), run in runs.items():
            if len(run) < LARGE_GROUP - 1:
                kept += [term for _, term in run]
            else:
                new = f"\0{len(self._counts)}"
                self._counts[new] = op, pattern, Fields(self._layout, [n for n, _ in run]), boolean
                kept.append(Symbol(new))
        return tuple(kept)
