"""Expressions and commands as one shared graph, in which a renaming is followed upwards.

A shape is a number. Two expressions have the same one if they differ only in the order of operands
that commute. A renaming costs as much as the shapes that it changes, not as the whole network.
"""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from sysml2ram.language.expressions import Apply, Expr, Symbol, symbols
from sysml2ram.model.network import Branch, Check, Command

MISSING = -1  # for an image that is none of the known shapes

_SET = "set"
_COMMUTATIVE = frozenset({"+", "*", "&", "|", "=", "!=", "min", "max", "rest", _SET})


class Shapes:
    """The shapes met so far. Each has a higher number than its operands."""

    def __init__(self) -> None:
        self._nodes: list[tuple[Hashable, tuple[int, ...]]] = []  # an operator and its operands
        self._numbers: dict[tuple[Hashable, tuple[int, ...]], int] = {}
        self._parents: list[list[tuple[int, int]]] = []  # each with the operand's position in it
        self._reads: list[frozenset[str]] = []
        self._known: dict[Expr, int] = {}

    def of(self, expression: Expr) -> int:
        """The shape of an expression."""
        if (shape := self._known.get(expression)) is None:
            if isinstance(expression, Apply):
                shape = self._node(expression.op, map(self.of, expression.args), expression.symbols)
            else:
                shape = self._node(expression, (), symbols(expression))
            self._known[expression] = shape
        return shape

    def of_command(self, command: Command) -> int:
        """The shape of what a command does, whatever its name."""
        operands = [self.of(command.guard), self._of_checks(command.checks)]
        operands += map(self._of_branch, command.branches)
        return self._node(("command", command.priority, command.handover), operands)

    def images(self, renaming: Mapping[str, str]) -> Iterator[tuple[int, int]]:
        """Each shape that the renaming changes, with what it becomes. Operands come first."""
        changed: dict[int, dict[int, int]] = {}  # by shape: its new operands, by position
        waiting: list[int] = []

        def note(shape: int, image: int) -> tuple[int, int]:
            for parent, position in self._parents[shape]:
                if parent not in changed:
                    changed[parent] = {}
                    heapq.heappush(waiting, parent)
                changed[parent][position] = image
            return shape, image

        for old, new in renaming.items():
            if old != new and Symbol(old) in self._known:
                yield note(self._known[Symbol(old)], self._known.get(Symbol(new), MISSING))
        while waiting:
            shape = heapq.heappop(waiting)
            if (image := self._with_operands(shape, changed.pop(shape))) != shape:
                yield note(shape, image)

    def surroundings(self, variables: Sequence[str]) -> tuple[frozenset[int], set[frozenset[str]]]:
        """Fingerprints of the shapes that read only these variables, and what those above read.

        A fingerprint goes by a variable's position, not by its name. So two instances that can be
        swapped have the same ones.
        """
        own, above = frozenset(variables), set[frozenset[str]]()
        positions = {self.of(Symbol(name)): n for n, name in enumerate(variables)}
        prints: dict[int, int] = {}
        waiting, seen = sorted(positions), set(positions)
        while waiting:
            shape = heapq.heappop(waiting)
            if not self._reads[shape] <= own:
                above.add(self._reads[shape])
                continue
            operator, operands = self._nodes[shape]
            inner = (prints.get(each, each) for each in operands)
            prints[shape] = hash(_key(positions.get(shape, operator), inner))
            for parent in {parent for parent, _ in self._parents[shape]} - seen:
                seen.add(parent)
                heapq.heappush(waiting, parent)
        return frozenset(prints.values()), above

    def _with_operands(self, shape: int, new: Mapping[int, int]) -> int:
        operator, operands = self._nodes[shape]
        if operator in _COMMUTATIVE and sorted(new.values()) == sorted(operands[n] for n in new):
            return shape
        replaced = list(operands)
        for position, operand in new.items():
            replaced[position] = operand
        return self._numbers.get(_key(operator, replaced), MISSING)

    def _of_branch(self, branch: Branch) -> int:
        updates = [
            self._node("update", (self.of(Symbol(name)), self.of(value)))
            for name, value in branch.updates.items()
        ]
        rewards = [self._node(("reward", n), [self.of(v)]) for n, v in branch.rewards.items()]
        effects = self._node(_SET, updates + rewards)
        operands = self.of(branch.weight), effects, self._of_checks(branch.checks)
        return self._node(("branch", len(branch.fired)), operands)

    def _of_checks(self, checks: Iterable[Check]) -> int:
        return self._node(_SET, {self.of(check.violated) for check in checks})

    def _node(
        self, operator: Hashable, operands: Iterable[int], reads: frozenset[str] | None = None
    ) -> int:
        key = _key(operator, operands)
        shape = self._numbers.setdefault(key, len(self._nodes))
        if shape == len(self._nodes):
            self._nodes.append(key)
            self._parents.append([])
            if reads is None:
                reads = frozenset[str]().union(*(self._reads[each] for each in key[1]))
            self._reads.append(reads)
            for position, operand in enumerate(key[1]):
                self._parents[operand].append((shape, position))
        return shape


def _key(operator: Hashable, operands: Iterable[int]) -> tuple[Hashable, tuple[int, ...]]:
    return operator, tuple(sorted(operands) if operator in _COMMUTATIVE else operands)
