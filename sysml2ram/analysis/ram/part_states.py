"""The configurations of one leaf, each seen as the parts' states that differ from the start."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Indices, Matrix
from sysml2ram.errors import LimitError, Problem
from sysml2ram.language.evaluation import Column, Frame
from sysml2ram.language.expressions import Expr, Symbol, symbols
from sysml2ram.model.system import PHASE, System
from sysml2ram.statespace.symmetry import Group
from sysml2ram.submodels.chain import ChainSubmodel
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.structure_function import classified

MOST_CUT_SETS = 5000
_MOST_COLUMNS = 400
_MOST_PARED = 200
_MOST_SUBSETS = 50_000

Counts: TypeAlias = NDArray[np.int16]  # by state that differs from the start, and configuration


def too_many(what: str = f"There are more than {MOST_CUT_SETS:,}") -> LimitError:
    return LimitError(Problem(f"{what}."))


@dataclass(frozen=True)
class Unit:
    """A part, with those of its variables that one leaf has and the up condition reads."""

    name: str
    variables: tuple[str, ...]
    family: str = ""  # the name of its class, if it is one of several that are not told apart


class Units:
    """The parts that a condition reads: by leaf, in classes of those that are not told apart."""

    def __init__(
        self, system: System, product: Product, condition: Expr, groups: Sequence[Group]
    ) -> None:
        read, part_of = (
            symbols(condition) - {PHASE},
            {v: p for p, own in system.parts.items() for v in own},
        )
        units: dict[tuple[str, int], list[str]] = defaultdict(list)
        for name in (each.name for each in system.network.variables if each.name in read):
            units[part_of.get(name, name), product.owner[name]].append(name)
        unit_of = {name: key for key, own in units.items() for name in own}
        counted = {
            g
            for n in product.read_by(condition)
            for g in product.leaf(n).chain.graph.symmetry.groups
        }
        families: dict[tuple[str, int], str] = {}
        for group in groups:
            inside = [{unit_of[name] for name in own if name in read} for own in group.variables]
            if all(len(each) == 1 for each in inside):
                keys = [each.pop() for each in inside]
                families |= dict.fromkeys(keys, _family([name for name, _ in keys]))
            elif any(inside) and group in counted:
                raise too_many(
                    "Identical parts with parts of their own are counted; give --without symmetry"
                )
        self.count, self.by_leaf = len(units), defaultdict[int, dict[object, list[Unit]]](dict)
        for key, own in units.items():
            unit = Unit(key[0], tuple(own), families.get(key, ""))
            self.by_leaf[key[1]].setdefault(unit.family or key, []).append(unit)
        self._states: dict[str, list[tuple[str, Expr]]] = defaultdict(list)
        for state in system.states:
            if names := symbols(active := system.network.fix(state.active)):
                self._states[min(names)].append((state.name, active))

    def named(self, unit: Unit, frame: Frame) -> str:
        """The unit's innermost active states in one row, and the values that they do not tell."""
        variables = set(unit.variables)
        own = [
            (n, c) for v in unit.variables for n, c in self._states[v] if symbols(c) <= variables
        ]
        active = [name for name, condition in own if frame.column(condition)[0]]
        inner = [
            name for name in active if not any(other.startswith(f"{name}.") for other in active)
        ]
        told = symbols(*(condition for _, condition in own)) if inner else frozenset()
        values = [f"{v} = {frame.column(Symbol(v))[0]}" for v in unit.variables if v not in told]
        name = " with ".join((*inner, *values))
        if not unit.family:
            return name
        return (
            name.replace(unit.name, unit.family) if unit.name in name else f"{unit.family} {name}"
        )


def _family(names: Sequence[str]) -> str:
    stems = {name.rpartition("[")[0] for name in names}
    return stems.pop() if len(stems) == 1 and all(stems) else f"({', '.join(names)})"


class Configurations:
    """Some states of a leaf in one phase, as counts of the units in each state but their first.

    The rows are the start, those states, and then pared configurations, which cannot be reached.
    `columns` has the value of each piece of the up condition in each row.
    """

    def __init__(
        self,
        units: Units,
        leaf: ChainSubmodel,
        number: int,
        pieces: Sequence[Expr],
        start: int,
        states: Indices,
        phase: int,
    ) -> None:
        self.leaf, self.states = leaf, states
        self._units, self._classes = units, list(units.by_leaf[number].values())
        self._pieces, self._every = pieces, leaf.states_in(phase)
        self._frame = leaf.chain.frame().select(rows := np.append(start, states))
        found = [(n, *each) for n, own in enumerate(self._classes) for each in self._counted(own)]
        if len(found) > _MOST_COLUMNS:
            raise too_many(f"The parts of one subsystem have more than {_MOST_COLUMNS} states")
        self._owners = np.array([owner for owner, *_ in found], dtype=np.intp)
        self.names = [(name, bool(self._classes[owner][0].family)) for owner, name, *_ in found]
        self._values = [values for _, _, values, _ in found]
        self.counts: Counts = np.array([c for *_, c in found], dtype=np.int16).reshape(
            -1, len(rows)
        )
        if self.counts[:, 0].any():
            raise too_many("Identical parts start in different states; give --without symmetry")
        self.columns = [leaf.evaluate(piece)[rows] for piece in pieces]
        self.alike: dict[int, Indices] = {}  # by pared row, the states that agree with it
        self.least = _least(self.counts, classified(len(rows), self.columns)[0])
        if len(self.least) > MOST_CUT_SETS + 1:
            raise too_many()
        if len(self.least) <= _MOST_PARED:
            self._add_pared()

    def ways(self, chosen: Sequence[int], rows: Indices) -> Matrix:
        """For each chosen row, in how many ways each of the other rows contains it."""
        found = np.ones((len(chosen), len(rows)))
        for needed, present in zip(self.counts[:, chosen], self.counts[:, rows], strict=True):
            for least in np.unique(needed[needed > 0]).tolist():
                ways = [float(math.comb(n, least)) for n in range(present.max(initial=0) + 1)]
                found[needed == least] *= np.array(ways)[present]
        return found

    def _counted(self, units: Sequence[Unit]) -> Iterator[tuple[str, Indices, Counts]]:
        """For each state but that of the first row: its name, its values, and its counts."""
        frame = self._frame
        values = np.array(
            [[frame.column(Symbol(v)) for v in u.variables] for u in units], dtype=np.int64
        )
        code = np.zeros((len(units), frame.size), dtype=np.int64)
        for each in values.transpose(1, 0, 2):
            code = code * (np.ptp(each) + 1) + each - each.min()
        few = code.max() < code.size  # then counting is quicker than sorting
        kinds = np.flatnonzero(np.bincount(code.ravel())) if few else np.unique(code)
        if len(kinds) > _MOST_COLUMNS:
            raise too_many(f"A part has more than {_MOST_COLUMNS} states")
        for kind in kinds[kinds != code[0, 0]]:
            unit, row = divmod(int(np.argmax(code == kind)), frame.size)
            name = self._units.named(units[unit], frame.select(np.array([row])))
            yield name, values[unit, :, row], (code == kind).sum(axis=0).astype(np.int16)

    def _add_pared(self) -> None:
        """Adds the configurations that bear on the up condition, but are never reached alone.

        A unit waits only while another is repaired, and yet may bring the system down alone.
        """
        waiting = [self.counts[:, row] for row in self.least]
        seen, added = {each.tobytes() for each in waiting}, list[Counts]()

        def consider(rest: Counts) -> None:
            if rest.tobytes() in seen:
                return
            seen.add(rest.tobytes())
            looks = map(self._frame_of(rest[:, None]).column, self._pieces)
            if all(own[0] == column[0] for own, column in zip(looks, self.columns, strict=True)):
                return
            counts, differing = self._counts_of_every_state
            agreeing = (counts[rest > 0] >= rest[rest > 0, None]).all(axis=0)
            if not (differing[agreeing] == rest.sum()).any():
                self.alike[self.counts.shape[1] + len(added)] = self._every[agreeing]
                added.append(rest)
                waiting.append(rest)

        for rest in self._least_subsets():
            consider(rest)
        for counts in waiting:
            for column in np.flatnonzero(counts) if len(waiting) < 5 * _MOST_PARED else ():
                consider(counts - (np.arange(len(counts)) == column))
        if added:
            pared = self._frame_of(np.column_stack(added))
            self.least += self.alike
            self.counts = np.column_stack([self.counts, *added])
            self.columns = list(map(np.append, self.columns, map(pared.column, self._pieces)))

    def _least_subsets(self) -> list[Counts]:
        """The least of all subsets of the rows, if those are few enough.

        A failure that always brings on another shows only in rows that are not least themselves.
        """
        counts = self.counts
        if sum(map(len, self._classes)) < 2:
            return []
        for column in range(len(counts)):
            known = -1
            while known < (known := counts.shape[1]):
                if known > _MOST_SUBSETS:
                    return []
                fewer = counts[:, counts[column] > 0]
                fewer[column] -= 1
                counts = np.hstack([counts, fewer])
                counts = counts[:, classified(counts.shape[1], counts)[1]]
        looks = classified(counts.shape[1], map(self._frame_of(counts).column, self._pieces))[0]
        least = _least(counts, looks)
        return [counts[:, n] for n in least] if len(least) <= _MOST_PARED else []

    def _frame_of(self, counts: Counts) -> Frame:
        """The units' variables in these configurations. A class's first units are those counted."""
        values: dict[str, Column] = {}
        for owner, units in enumerate(self._classes):
            own = np.flatnonzero(self._owners == owner)
            states = [*(self._values[n] for n in own), self._start(units)]
            passed = counts[own].cumsum(axis=0)[:, None] <= np.arange(len(units))[:, None]
            for unit, chosen in zip(units, np.array(states)[passed.sum(axis=0)], strict=True):
                for name, column in zip(unit.variables, chosen.T, strict=True):
                    values[name] = column.astype(self._frame(Symbol(name)).dtype)
        return Frame(counts.shape[1], values.__getitem__)

    def _start(self, units: Sequence[Unit]) -> Indices:
        return np.array([self._frame.column(Symbol(v))[0] for v in units[0].variables], np.intp)

    @cached_property
    def _counts_of_every_state(self) -> tuple[Counts, Counts]:
        """The counts of all states of the phase, and how many units differ from the start."""
        frame = self.leaf.chain.frame().select(self._every)

        def count(units: Sequence[Unit], values: Indices) -> Counts:
            found = np.zeros(frame.size, dtype=np.int16)
            for unit in units:
                pairs = zip(unit.variables, values, strict=True)
                found += np.all([frame.column(Symbol(v)) == value for v, value in pairs], axis=0)
            return found

        counts = [
            count(self._classes[n], v) for n, v in zip(self._owners, self._values, strict=True)
        ]
        differing = [len(units) - count(units, self._start(units)) for units in self._classes]
        return np.array(counts), np.sum(differing, axis=0)


def _least(counts: Counts, looks: Indices) -> list[int]:
    """The configurations that contain no other with the same looks, or enough to be too many."""
    found: list[int] = []
    for look in range(looks.max() + 1):
        rows = np.flatnonzero(looks == look)
        found += rows[list(_minimal(counts[:, rows]))].tolist()
        if len(found) > MOST_CUT_SETS + 1:
            break
    return found


def _minimal(counts: Counts) -> Iterator[int]:
    """The configurations that contain no other, smallest first. Sets of them are whole numbers."""
    order = np.argsort(counts.sum(axis=0), kind="stable")
    having: dict[tuple[int, int], int] = {}
    left = (1 << len(order)) - 1
    for _ in range(MOST_CUT_SETS + 2):
        if not left:
            return
        yield (place := int(order[(left & -left).bit_length() - 1]))
        covered = left
        for column in np.flatnonzero(counts[:, place]).tolist():
            if (key := (column, int(counts[column, place]))) not in having:
                bits = np.packbits(counts[column, order] >= key[1], bitorder="little")
                having[key] = int.from_bytes(bits.tobytes(), "little")
            covered &= having[key]
        left ^= covered
