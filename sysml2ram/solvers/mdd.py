"""A multi-valued decision diagram over independent inputs, nested as a tree.

Each node is in one of a few kinds. An inner node's kind follows from its two children's by a table,
so its probabilities are sums of products, and nothing is subtracted. Every array of probabilities
has a last axis of cases, such as times, which are all worked at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from sysml2ram.arrays import Indices, Mask, Matrix, Vector

DROPPED = -1  # in a table: the pair of kinds counts for nothing
_DENSE_SUM = 4096  # entries
_BATCH = 2**22  # numbers


@dataclass(frozen=True)
class Gate:
    """An inner node: its kind for each kind of its left and of its right child."""

    left: int
    right: int
    table: Indices
    kinds: int

    def combine(self, left: Matrix, right: Matrix) -> Matrix:
        """The probability of each kind, from the children's."""
        cases, step = left.shape[1], max(1, _BATCH // max(self.table.size, 1))
        if cases > step:
            batches = (slice(n, n + step) for n in range(0, cases, step))
            return np.hstack([self.combine(left[:, each], right[:, each]) for each in batches])
        return np.asarray(self._summing @ (left[:, None] * right).reshape(-1, cases))

    def spread(self, worth: Matrix) -> Matrix:
        """The worth of each pair of the children's kinds, from that of this node's."""
        return np.vstack([worth, np.zeros((1, worth.shape[1]))])[self.table]

    @cached_property
    def _summing(self) -> Matrix | csc_array[np.float64]:
        cells = self.table.ravel()
        if self.kinds * len(cells) <= _DENSE_SUM:
            return np.asarray(np.arange(self.kinds)[:, None] == cells, dtype=float)
        kept = cells != DROPPED
        arrays = np.ones(kept.sum()), cells[kept], np.append(0, np.cumsum(kept))
        return csc_array(arrays, shape=(self.kinds, len(cells)))


@dataclass(frozen=True)
class Diagram:
    """Nodes: first the inputs, and then the gates, children first. The last is the root."""

    inputs: tuple[int, ...]  # the number of kinds of each
    gates: tuple[Gate, ...]

    @property
    def root(self) -> int:
        return len(self.inputs) + len(self.gates) - 1

    def numbered_gates(self) -> list[tuple[int, Gate]]:
        """Each gate with the number of its node, from the bottom up."""
        return list(enumerate(self.gates, len(self.inputs)))

    def forward(self, inputs: Sequence[Matrix]) -> list[Matrix]:
        """The probability of each kind of each node."""
        found = list(inputs)
        for gate in self.gates:
            found.append(gate.combine(found[gate.left], found[gate.right]))
        return found

    def backward(self, chances: Sequence[Matrix], worth: Vector) -> list[Matrix]:
        """For each kind of each node, the mean worth of the root given that kind."""
        found = [np.outer(worth, np.ones(chances[-1].shape[1]))] * len(chances)
        for node, gate in reversed(self.numbered_gates()):
            pairs = gate.spread(found[node])
            found[gate.left] = np.einsum("lrc,rc->lc", pairs, chances[gate.right])
            found[gate.right] = np.einsum("lrc,lc->rc", pairs, chances[gate.left])
        return found

    def reduced(self) -> tuple[Diagram, list[Indices]]:
        """The diagram with all kinds merged that the root cannot tell apart (Bryant, 1986).

        Also gives, for each input, the new kind of each old one.
        """
        renumbered = {self.root: np.arange(self.gates[-1].kinds if self.gates else self.inputs[0])}
        gates = []
        for node, gate in reversed(self.numbered_gates()):
            table = renumbered[node][gate.table]
            renumbered[gate.left], rows = _distinct_rows(table)
            renumbered[gate.right], columns = _distinct_rows(table[rows].T)
            kinds = int(renumbered[node].max()) + 1
            gates.append(Gate(gate.left, gate.right, table[rows][:, columns], kinds))
        inputs = [renumbered[n] for n in range(len(self.inputs))]
        return Diagram(tuple(int(each.max()) + 1 for each in inputs), tuple(gates[::-1])), inputs

    def with_moves(self, moves: Sequence[Indices]) -> tuple[Diagram, Indices]:
        """The diagram of frequencies, and the root's moves.

        A move is a row of two different kinds: before and after. Each node gets one more kind for
        each of its moves, whose "probability" is how often that happens. Only one input moves at a
        time, so the pair of two moves is dropped.
        """
        found, gates = list(moves), []
        for gate in self.gates:
            left, right, table = found[gate.left], found[gate.right], gate.table
            by_left = table[left[:, 0]] * gate.kinds + table[left[:, 1]]
            by_right = table[:, right[:, 0]] * gate.kinds + table[:, right[:, 1]]
            codes, places = np.unique(np.append(by_left, by_right), return_inverse=True)
            pairs = np.column_stack(np.divmod(codes, gate.kinds))
            changes = pairs[:, 0] != pairs[:, 1]
            kinds = np.where(changes, gate.kinds + np.cumsum(changes) - 1, DROPPED)[places]
            rows, columns = table.shape
            wider = np.full((rows + len(left), columns + len(right)), DROPPED)
            wider[:rows, :columns] = table
            wider[rows:, :columns] = kinds[: by_left.size].reshape(by_left.shape)
            wider[:rows, columns:] = kinds[by_left.size :].reshape(by_right.shape)
            found.append(pairs[changes])
            gates.append(Gate(gate.left, gate.right, wider, gate.kinds + len(found[-1])))
        inputs = (kinds + len(own) for kinds, own in zip(self.inputs, moves, strict=True))
        return Diagram(tuple(inputs), tuple(gates)), found[-1]

    def images(self, sets: Sequence[set[tuple[int, ...]]]) -> set[tuple[int, ...]]:
        """The sets of kinds that the root ranges over, while each input ranges over one of its."""
        found = list(sets)
        for gate in self.gates:
            pairs = ((left, right) for left in found[gate.left] for right in found[gate.right])
            found.append({tuple(np.unique(gate.table[np.ix_(*pair)]).tolist()) for pair in pairs})
        return found[-1]

    def factors(self, allowed: Mask) -> Iterator[tuple[list[int], Mask]]:
        """Splits "the root is of an allowed kind" into conditions that must all hold.

        Each is on a node, which is given by its inputs, and by its allowed kinds.
        """
        waiting = [(self.root, allowed)]
        while waiting:
            node, kinds = waiting.pop()
            if kinds.all():
                continue
            if node >= len(self.inputs):
                gate = self.gates[node - len(self.inputs)]
                pairs = kinds[gate.table]
                left, right = np.asarray(pairs.any(axis=1)), np.asarray(pairs.any(axis=0))
                if (np.outer(left, right) == pairs).all():
                    waiting += [(gate.right, right), (gate.left, left)]
                    continue
            yield self._inputs_under(node), kinds

    def forced(self, allowed: Mask) -> set[int]:
        """The inputs that have just one kind with which the root can be of an allowed kind."""
        possible = {self.root: allowed}
        for node, gate in reversed(self.numbered_gates()):
            pairs = possible[node][gate.table]
            possible[gate.left] = np.asarray(pairs.any(axis=1))
            possible[gate.right] = np.asarray(pairs.any(axis=0))
        return {n for n, kinds in enumerate(self.inputs) if kinds > 1 and possible[n].sum() == 1}

    def example(self, kind: int) -> list[int]:
        """A kind for each input, with which the root is of this kind."""
        found = {self.root: kind}
        for node, gate in reversed(self.numbered_gates()):
            found[gate.left], found[gate.right] = np.argwhere(gate.table == found[node])[0].tolist()
        return [found[n] for n in range(len(self.inputs))]

    def _inputs_under(self, node: int) -> list[int]:
        nodes = [node]
        for each in nodes:
            if each >= len(self.inputs):
                gate = self.gates[each - len(self.inputs)]
                nodes += [gate.left, gate.right]
        return [each for each in nodes if each < len(self.inputs)]


def _distinct_rows(table: Indices) -> tuple[Indices, list[int]]:
    """For each row the number of its class of equal rows, and the first row of each class."""
    firsts: dict[bytes, tuple[int, int]] = {}
    classes = [firsts.setdefault(row.tobytes(), (len(firsts), n))[0] for n, row in enumerate(table)]
    return np.array(classes), [row for _, row in firsts.values()]
