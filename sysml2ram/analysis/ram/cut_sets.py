"""The minimal combinations of part states that bring a system down: its cut sets.

A configuration is seen as what differs from the start, in the parts that the up condition reads.
A combination is a reachable down configuration that contains no other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sysml2ram.language.evaluation import Frame
from sysml2ram.language.expressions import Symbol, symbols
from sysml2ram.model.system import DOWN, System
from sysml2ram.results.report import Combination
from sysml2ram.statespace.symmetry import Symmetry
from sysml2ram.submodels.chain import ChainSubmodel, Vector

_MOST = 5000  # combinations
_WEIGHED = 10**7  # combinations times configurations, of those with the most downtime
_MOST_COLUMNS = 400
_MOST_PARED = 200

_Unit = tuple[str, list[str]]  # a part's name, and its variables
_Counts = NDArray[np.int16]  # by state that differs from the start, and configuration


def combinations(
    system: System, horizons: ChainSubmodel, symmetry: Symmetry
) -> tuple[Combination, ...]:
    """Time in a configuration that contains several is split evenly among them."""
    chain, down = horizons.chain, np.flatnonzero(horizons.down)
    classes = _classes(system, symbols(chain.graph.network.labels[DOWN]), symmetry)
    basis = horizons.long_run if system.mission_time is None else horizons.over_mission
    weights, start = basis.values[down], int(np.argmax(chain.initial))
    if horizons.down[start]:  # it has yet to start up, so the usual up state stands for the start
        start = int(np.argmax(basis.values * horizons.up))
    if sum(map(len, classes)) < 2 or not weights.sum() or horizons.down[start]:
        return ()
    frame = chain.frame().select(np.append(start, down))
    by_class = [list(_columns(system, frame, units)) for units in classes]
    columns = [column for own in by_class for column in own]
    if not 0 < len(columns) <= _MOST_COLUMNS or any(counts[0] for _, counts in columns):
        return ()
    counts = np.array([counts[1:] for _, counts in columns])
    minimal = list(_minimal(counts))
    if len(minimal) <= _MOST_PARED and len(classes) == sum(map(len, classes)):
        parts = [units[0][1] for units in classes]
        owners = np.array([n for n, own in enumerate(by_class) for _ in own])
        pared = [
            counts[:, p] * np.isin(owners, _needed(horizons, parts, start, down[p]))
            for p in minimal
        ]
        counts, weights = (
            np.column_stack([counts, *pared]),
            np.append(weights, np.zeros(len(pared))),
        )
        minimal = list(_minimal(counts))
    if len(minimal) > _MOST:
        return ()
    shares = _shares(counts[:, minimal], counts, weights / weights.sum())
    found = (
        Combination(
            tuple(
                f"{n} of " * bool(columns[c][0].count("[]")) + columns[c][0].replace("[]", "")
                for c, n in enumerate(counts[:, place])
                if n
            ),
            float(share),
        )
        for place, share in zip(minimal, shares, strict=True)
    )
    return tuple(sorted(found, key=lambda each: (-float(f"{each.share:.9g}"), each.states)))


def _classes(system: System, read: frozenset[str], symmetry: Symmetry) -> list[list[_Unit]]:
    """Parts that are counted, not told apart, are one class. None if those have parts in turn."""
    owners = {variable: name for name, own in system.parts.items() for variable in own}
    units: dict[str, list[str]] = {}
    for variable in (each.name for each in system.network.variables if each.name in read):
        units.setdefault(owners.get(variable, variable), []).append(variable)
    classes = []
    for group in symmetry.groups:
        inside = [
            [name for name, own in units.items() if set(own) & set(each)]
            for each in group.variables
        ]
        if any(len(each) > 1 for each in inside):
            return []
        classes += [[(each[0], units.pop(each[0])) for each in inside]] if all(inside) else []
    return [*classes, *([each] for each in units.items())]


def _columns(system: System, frame: Frame, units: Sequence[_Unit]) -> Iterator[tuple[str, _Counts]]:
    """For each state but that of the first row: its name, and how many of the units are in it."""
    values = np.array(
        [[frame.column(Symbol(name)) for name in own] for _, own in units], dtype=np.int64
    )
    code = np.zeros((len(units), frame.size), dtype=np.int64)
    for each in values.transpose(1, 0, 2):
        code = code * (np.ptp(each) + 1) + each - each.min()
    few = code.max() < code.size  # then counting is quicker than sorting
    for kind in np.flatnonzero(np.bincount(code.ravel())) if few else np.unique(code):
        if kind != code[0, 0]:
            unit, row = divmod(int(np.argmax(code == kind)), frame.size)
            name = _named(system, frame.select(np.array([row])), units[unit][1])
            if len(units) > 1:
                own = units[unit][0]
                family = (
                    own.rpartition("[")[0] if "[" in own else f"({', '.join(n for n, _ in units)})"
                )
                name = name.replace(own, f"{family}[]") if own in name else f"{family}[] {name}"
            yield name, (code == kind).sum(axis=0).astype(np.int16)


def _named(system: System, frame: Frame, variables: Sequence[str]) -> str:
    """The innermost active states, and the values of what they do not tell."""
    own = [
        s for s in system.states if set() < symbols(system.network.fix(s.active)) <= set(variables)
    ]
    active = [s.name for s in own if frame.column(system.network.fix(s.active))[0]]
    inner = [name for name in active if not any(other.startswith(f"{name}.") for other in active)]
    told = symbols(*(state.active for state in own)) if inner else frozenset()
    values = [f"{name} = {frame.column(Symbol(name))[0]}" for name in variables if name not in told]
    return " with ".join((*inner, *values))


def _needed(
    horizons: ChainSubmodel, parts: Sequence[Sequence[str]], start: int, state: int
) -> list[int]:
    """A unit waits only while another is repaired, and yet may bring the system down alone.

    So a part is dropped if the rest is down without it, and is in no configuration that is up.
    """
    chain, frame = horizons.chain, horizons.chain.frame()
    values = {name: frame.column(Symbol(name)) for own in parts for name in own}
    kept = [
        n for n, own in enumerate(parts) if any(values[v][state] != values[v][start] for v in own)
    ]
    for part in list(kept):
        rest = [name for n in kept if n != part for name in parts[n]]
        row = {name: each[[state if name in rest else start]] for name, each in values.items()}
        if Frame(1, row.__getitem__).column(chain.graph.network.labels[DOWN])[0]:
            alike = np.all([values[name] == row[name] for name in rest], axis=0)
            kept = kept if (alike & horizons.up).any() else [n for n in kept if n != part]
    return kept


def _minimal(counts: _Counts) -> Iterator[int]:
    """Smallest first. Sets of configurations are the bits of whole numbers."""
    order = np.argsort(counts.sum(axis=0), kind="stable")
    having: dict[tuple[int, int], int] = {}
    left = (1 << len(order)) - 1
    for _ in range(_MOST + 1):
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


def _shares(minimal: _Counts, counts: _Counts, weights: Vector) -> Vector:
    heaviest = np.argsort(-weights)[: _WEIGHED // minimal.shape[1]]
    choices = np.ones((minimal.shape[1], len(heaviest)))
    for needed, present in zip(minimal, counts[:, heaviest], strict=True):
        for least in np.unique(needed[needed > 0]).tolist():
            ways = [float(math.comb(n, least)) for n in range(present.max() + 1)]
            choices[needed == least] *= np.array(ways)[present]
    return np.asarray(choices @ (weights[heaviest] / choices.sum(axis=0)))
