"""Independent parts are solved alone, and combined through the conditions for being down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sysml2ram import solvers
from sysml2ram.analysis.ram.measures import STOPS, TOO_RARE, Undefined, not_recurrent
from sysml2ram.model.system import DOWN, FAILED
from sysml2ram.results.report import Method
from sysml2ram.solvers import mdd, squaring
from sysml2ram.solvers.accuracy import NEGLIGIBLE, refusal
from sysml2ram.solvers.arrays import Mask, Matrix, Vector, exit_rates, sources
from sysml2ram.statespace import Chain
from sysml2ram.statespace.structure_function import StructureFunction
from sysml2ram.submodels.chain import TOLERANCE

_SPLITS = (1, 4, 32)


@dataclass(frozen=True)
class Marginals:
    """The system at some times: each part's distribution, with a column for each time."""

    function: StructureFunction
    parts: Sequence[Chain]
    distributions: Sequence[Matrix]

    def chance(self, holds: Mask) -> Vector:
        return np.asarray(holds @ self._masses[-1])

    def entries(self, holds: Mask) -> Vector:
        """How often the condition comes to hold."""
        before, after, often = self._changes
        return np.asarray((~holds[before] & holds[after]) @ often)

    def given(self, holds: Mask) -> list[Matrix]:
        """For each part, the probability of the condition given each kind of its states."""
        return mdd.given_kind(self._children, self._chances, self._masses, holds)

    def jointly(self, holds: Mask) -> list[Matrix]:
        """For each part, the probability of each of its states together with the condition."""
        rows = zip(self.function.levels, self.distributions, self.given(holds), strict=True)
        return [distribution * by_kind[level.kinds] for level, distribution, by_kind in rows]

    @property
    def _children(self) -> list[np.typing.NDArray[np.intp]]:
        return [level.children for level in self.function.levels]

    @cached_property
    def _chances(self) -> list[Matrix]:
        pairs = zip(self.function.levels, self.distributions, strict=True)
        return [np.eye(level.children.shape[1])[:, level.kinds] @ own for level, own in pairs]

    @cached_property
    def _masses(self) -> list[Matrix]:
        return mdd.masses(self._children, self._chances)

    @cached_property
    def _changes(self) -> tuple[np.typing.NDArray[np.intp], np.typing.NDArray[np.intp], Matrix]:
        flows = []
        for level, part, own in zip(
            self.function.levels, self.parts, self.distributions, strict=True
        ):
            left, count = sources(part.rates), level.children.shape[1]
            old, new = level.kinds[left], level.kinds[part.rates.indices]
            flows.append(np.zeros((count, count, own.shape[1])))
            np.add.at(flows[-1], (old, new), own[left] * (part.rates.data * (old != new))[:, None])
        return mdd.changes(self._children, self._chances, self._masses, flows)


class ProductForm:
    """All measures but those of the first failure, which depend on the parts' joint course."""

    def __init__(
        self, parts: Sequence[Chain], function: StructureFunction, time: float | None
    ) -> None:
        self.parts, self.function, self.mission_time = parts, function, time
        self.methods: list[Method] = []
        # Instances of one part have the same chain.
        first: dict[tuple[bytes, ...], int] = {}
        arrays = ((p.rates.indptr, p.rates.indices, p.rates.data, p.initial) for p in parts)
        self._like = [
            first.setdefault(tuple(a.tobytes() for a in own), n) for n, own in enumerate(arrays)
        ]

    def __getitem__(self, key: str) -> float | Undefined:
        down = self.function.holds[DOWN]
        if key in STOPS:
            return self._indicator(*STOPS[key])
        if key == "expected_failures":
            moments, weights = self.mission
            return float(moments.entries(self.function.holds[FAILED]) @ weights)
        if key == "downtime":
            return float(self.mission[0].chance(down) @ self.mission[1])
        if key.startswith("steady"):
            moments, weights = self.long_run, np.ones(1)
        elif key.startswith("point") or not self.mission_time:
            moments, weights = self.at_mission_end, np.ones(1)
        else:
            moments, weights = self.mission
        off, on = (float(moments.chance(each) @ weights) for each in (down, ~down))
        return (off if key.endswith("unavailability") else on) / (on + off)

    @cached_property
    def long_run(self) -> Marginals:
        found = {
            n: solvers.long_run(self.parts[n].rates, self.parts[n].initial) for n in set(self._like)
        }
        errors = {n: float((s.errors / (s.values + NEGLIGIBLE)).max()) for n, s in found.items()}
        self._note(
            "long-run measures",
            f"{found[0].method} on each part",
            sum(errors[n] for n in self._like),
        )
        return Marginals(self.function, self.parts, [found[n].values[:, None] for n in self._like])

    @cached_property
    def mission(self) -> tuple[Marginals, Vector]:
        """The system at the points of a quadrature rule, and their weights."""
        assert self.mission_time is not None
        fastest = sum(float(exit_rates(part.rates).max()) for part in self.parts)
        holds = self.function.holds
        for splits in _SPLITS:
            times, weights = mdd.quadrature(self.mission_time, fastest, splits)
            moments, rounding = self._at(times)
            curves = [moments.chance(~holds[DOWN])]
            curves += [moments.entries(holds[FAILED])] if FAILED in holds else []
            rough, fine = weights @ np.column_stack([*curves, *map(moments.chance, holds.values())])
            error = float((abs(rough - fine) / (fine + NEGLIGIBLE)).max()) + rounding
            if error <= TOLERANCE / 10:
                break
        self._note(
            "mission availability", f"{squaring.METHOD} on each part, Gauss quadrature", error
        )
        return moments, weights[1]

    @cached_property
    def at_mission_end(self) -> Marginals:
        moments, error = self._at(np.array([self.mission_time]))
        self._note("point availability", f"{squaring.METHOD} on each part", error)
        return moments

    def unavailabilities(self, times: Sequence[float]) -> list[float]:
        return list(map(float, self._at(np.array(times))[0].chance(self.function.holds[DOWN])))

    def _at(self, times: Vector) -> tuple[Marginals, float]:
        found = {
            n: squaring.at_times(self.parts[n].rates, self.parts[n].initial, times)
            for n in set(self._like)
        }
        moments = Marginals(self.function, self.parts, [found[n].values for n in self._like])
        return moments, sum(found[n].error for n in self._like)

    def _note(self, computes: str, method: str, error: float) -> None:
        if not error <= TOLERANCE:
            raise refusal(
                sum(part.size for part in self.parts), f"{method} reached only {error:.0e}"
            )
        self.methods.append(Method(computes, method, error))

    def _indicator(self, kind: str, length: bool) -> float | Undefined:
        inside = self.function.holds[kind]
        if reason := not_recurrent(
            kind, inside.any(), (inside[list(leaves)] for leaves in self._closed_class_kinds)
        ):
            return reason
        frequency = float(self.long_run.entries(inside)[0])
        if frequency == 0 or math.isinf(1 / frequency):
            return TOO_RARE
        return (float(self.long_run.chance(inside)[0]) if length else 1) / frequency

    @cached_property
    def _closed_class_kinds(self) -> set[frozenset[int]]:
        """For each closed class of the whole, the leaves that it has."""
        fates = {frozenset([0])}
        for level, part in zip(self.function.levels, self.parts, strict=True):
            classes = solvers.closed_classes(part.rates)
            kinds = {tuple(np.unique(level.kinds[classes == n])) for n in range(classes.max() + 1)}
            fates = {
                frozenset(level.children[np.ix_(list(nodes), own)].ravel().tolist())
                for nodes in fates
                for own in kinds
            }
        return fates
