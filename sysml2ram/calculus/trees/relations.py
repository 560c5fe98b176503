"""What the shape of a dynamic tree says: who is a spare of whom, and where order can matter."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

from sysml2ram.model.fault_tree import (
    CONSTRAINTS,
    EventParameters,
    FaultTree,
    Gate,
    Kind,
    children_first,
)

_ORDERED = (Kind.PRIORITY_AND, Kind.PRIORITY_OR, Kind.SEQUENCE, Kind.EXCLUSION)


class Relations:
    def __init__(self, tree: FaultTree, backwards: bool) -> None:
        self._tree, step = tree, -1 if backwards else 1
        inputs = {name: gate.inputs[::step] for name, gate in tree.gates.items()}
        everything = children_first([tree.top, *list(tree.gates)[::step]], inputs)
        self.order = [
            n for n in everything if n in tree.events or tree.gates[n].kind not in CONSTRAINTS
        ]
        self.spares, self.dependencies = self._of(Kind.SPARE), self._of(Kind.DEPENDENCY)
        self.restrictions = self._of(Kind.SEQUENCE, Kind.EXCLUSION)
        self.parents: dict[str, list[Gate]] = {name: [] for name in everything}
        for gate in (tree.gates[name] for name in self.order if name in tree.gates):
            for each in gate.inputs:
                self.parents[each].append(gate)
        # A unit is an input of a spare gate with what is below it, down to other spare gates.
        static = {
            name: gate.inputs for name, gate in tree.gates.items() if gate.kind is not Kind.SPARE
        }
        units = {
            unit: children_first([unit], static) for gate in self.spares for unit in gate.inputs
        }
        self.units_of = {
            name: [u for u, own in units.items() if name in own] for name in self.order
        }
        in_use = set(children_first([tree.top], static))
        self.always_active = {name for name in self.order if not self.units_of[name]} | in_use
        self.always_active.update(*(own for own in units.values() if not in_use.isdisjoint(own)))
        for gate in reversed(self.spares):
            self.always_active.update(
                units[gate.inputs[0]] if gate.name in self.always_active else ()
            )

    def _of(self, *kinds: Kind) -> list[Gate]:
        place = {name: number for number, name in enumerate(self.order)}
        found = [gate for gate in self._tree.gates.values() if gate.kind in kinds]
        return sorted(found, key=lambda gate: place.get(gate.name, 0))

    def is_private(self, name: str) -> bool:
        """Whether nothing below it is the top, or is read by a constraint or an outside gate."""
        below = set(self._tree.below(name))
        read = {each for gate in self.restrictions for each in gate.inputs}
        read |= {gate.inputs[0] for gate in self.dependencies} | {self._tree.top}
        return all(
            each not in read and all(parent.name in below for parent in self.parents[each])
            for each in below - {name}
        )

    def rivals(self, gate: Gate) -> list[Gate]:
        return [
            g for g in self.spares if g is not gate and not set(g.inputs).isdisjoint(gate.inputs)
        ]

    def paths(self) -> dict[str, str]:
        """Dotted, through the gates that own each element, so that symmetry can be found."""
        found: dict[str, tuple[str, ...]] = {}
        for number, name in reversed(list(enumerate(self.order))):
            levels = zip(*(found[parent.name] for parent in self.parents[name]), strict=False)
            found[name] = (*(level[0] for level in levels if len(set(level)) == 1), f"e{number}")
        return {name: ".".join(path) for name, path in found.items()}

    def ties(self, data: Mapping[str, EventParameters]) -> tuple[set[str], set[str]]:
        """What can fail at one instant with another where order counts, and what is restricted."""
        upwards = {name: [gate.name for gate in parents] for name, parents in self.parents.items()}
        restricted = set(self._tree.below(*(gate.name for gate in self.restrictions)))
        for gate in self.restrictions:
            for each in gate.inputs:
                upwards[each].append(gate.name)
        for gate in self.dependencies:
            upwards[gate.inputs[0]] += gate.inputs[1:]
        effects = {name: set(children_first([name], upwards)) for name in self.order}
        starters = {name for name in self._tree.events if data[name].constant}
        forced = starters.union(*(gate.inputs[1:] for gate in self.dependencies))
        instants = [set[str]().union(*(effects[each] for each in starters)) & forced]
        instants += [effects[name] & forced - {name} for name in self._tree.events]
        stakes = {name: self._stakes(effects[name]) for name in forced}
        pairs = (pair for some in set(map(frozenset, instants)) for pair in combinations(some, 2))
        tied = {name for a, b in pairs if stakes[a] & stakes[b] for name in (a, b)}
        for gate in self.spares:  # both can need a spare at once
            for rival in self.rivals(gate):
                own, other = (
                    {*self._tree.below(*(set(a.inputs) - set(b.inputs[1:])))}
                    for a, b in ((gate, rival), (rival, gate))
                )
                tied |= {gate.name} if own & other else set()
        return tied, restricted

    def _stakes(self, effects: set[str]) -> set[str]:
        gates = [self._tree.gates[name] for name in effects if name in self._tree.gates]
        contested = (gate for gate in gates if gate.kind is Kind.SPARE and self.rivals(gate))
        return {g.name for g in gates if g.kind in _ORDERED} | {
            i for g in contested for i in g.inputs
        }
