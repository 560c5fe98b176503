"""Follows ports and connectors from instance to instance (UML 2.5.1, 11.2.3 and 11.3.3)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, permutations
from typing import TypeAlias

from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Diagnostics
from sysml2ram.model.document import Document, Part
from sysml2ram.model.wiring import Connector, ConnectorEnd, PropertyPath

_MOST_IDLE = 1000  # instances of a port, or of a part that runs nothing


@dataclass(eq=False)
class Instance:
    """An instance of a block. One with no machine in it has no context, but may pass signals on."""

    block: str
    parent: Instance | None
    context: Context | None
    roles: Sequence[str]  # the properties of its parent that hold it
    parts: dict[str, list[Instance]] = field(default_factory=dict)  # those asked for so far

    def outwards(self) -> Iterator[Instance]:
        yield self
        if self.parent:
            yield from self.parent.outwards()


# An instance, and one of its ports or other properties; with an empty path, the instance itself.
Place: TypeAlias = tuple[Instance, PropertyPath]
Arrival: TypeAlias = tuple[Context, PropertyPath]
# Which instance of a port with a multiplicity, the first of a place's path; None for all of them.
_Index: TypeAlias = int | None
_End: TypeAlias = tuple[Place, _Index]
_Hop: TypeAlias = tuple[Place, _Index, bool]  # with whether the place is reached from inside


class Connections:
    """`listens` says whether an instance's own machine has a trigger on a port."""

    def __init__(
        self,
        document: Document,
        contexts: Sequence[Context],
        listens: Callable[[Context, PropertyPath], bool],
        diagnostics: Diagnostics,
    ) -> None:
        self._document, self._wiring = document, document.wiring
        self._contexts, self._listens, self._diagnostics = contexts, listens, diagnostics
        self._links: dict[Instance, dict[Place, list[tuple[_Index, _End]]]] = {}

    def places(self, context: Context, path: PropertyPath) -> list[Place]:
        """What a path names, seen from an instance."""
        return self._places(self._instances[context], path)

    def ports_named(self, context: Context, path: PropertyPath) -> list[PropertyPath]:
        """The paths of the instance's ports that a trigger or a send means.

        An inherited machine knows a redefined port by its former name, and a model may name a
        nested port without those round it.
        """
        ports, block = self._wiring.ports, self._instances[context].block
        path = self._current(block, path)
        level: list[tuple[PropertyPath, str]] = [((), block)]
        seen: set[str] = set()
        while level:
            if found := [(*outer, *path) for outer, key in level if path[0] in ports.get(key, {})]:
                return found
            seen.update(key for _, key in level)
            level = [
                ((*outer, port.name), port.block)
                for outer, key in level
                for port in ports.get(key, {}).values()
                if port.block not in seen
            ]
        return [path]

    def is_port(self, place: Place) -> bool:
        instance, path = place
        return bool(path) and path[0] in self._wiring.ports.get(instance.block, {})

    def is_wired(self, context: Context) -> bool:
        """Whether a connector of the block round the instance ends at it or at a port of it."""
        instance = self._instances[context]
        connectors = (
            self._wiring.connectors.get(instance.parent.block, ()) if instance.parent else ()
        )
        ends = (end for each in connectors if not each.is_binding for end in each.ends)
        return any(end.path and end.path[0] in instance.roles for end in ends)

    def through(self, sender: Context, place: Place) -> list[Arrival]:
        """Where a signal arrives that is sent through a port: the sender's own, or a part's."""
        is_own = place[0] is self._instances[sender]
        outward = is_own and (bool(self._outside(place)) or not self._inside(place))
        waiting = self._outside(place) if outward else self._inside(place) if is_own else []
        waiting = waiting if is_own else [(place, None, False)]
        if not waiting:  # a full port that leads nowhere else is itself the receiver
            parts = self._parts(place[0], place[1][0])
            waiting = [((part, place[1][1:]), None, False) for part in parts]
        found: dict[Arrival, None] = {}
        seen = set(waiting)
        for (instance, path), index, from_inside in waiting:
            port = self._wiring.ports.get(instance.block, {}).get(path[0]) if path else None
            ends_here = not path or bool(port and port.is_behaviour)
            follow = self._outside if from_inside else self._inside
            onward = [] if ends_here else follow((instance, path), index)
            context = instance.context
            listens = bool(context and self._listens(context, path))
            # What only passes on its way out is not for the block.
            stays = (listens and not onward) if from_inside else (listens or not onward)
            if context and (ends_here or stays):
                found[context, path] = None
            if path and not from_inside:  # a full port is a part too
                parts = self._parts(instance, path[0])
                if index is not None and len(parts) == self._width((instance, path[:1])):
                    parts = [parts[index]]
                onward += (((part, path[1:]), None, False) for part in parts)
            waiting += (each for each in onward if each not in seen)
            seen.update(onward)
        return list(found)

    def referred_to(self, context: Context, name: str) -> list[Context] | None:
        """The instances that a reference stands for; None if there is no such reference.

        They are those of its type that connectors link it or its owner to, or else the only one.
        """
        owner = self._instances[context]
        if (reference := self._reference(owner, name)) is None:
            return None
        fitting = self._by_type.get(reference.block, {})
        for path in ((name,), ()):
            ends = (end for (end, _), _, _ in self._outside((owner, path)) if end is not owner)
            if linked := [fitting[each] for each in ends if each in fitting]:
                return linked
        return [fitting[each] for each in self._only_referent(owner, name)]

    def _reference(self, owner: Instance, name: str) -> Part | None:
        block = self._document.blocks.get(owner.block)
        part = next((p for p in block.parts if p.keys[0] == name), None) if block else None
        return None if part is None or part.composite else part

    def _only_referent(self, owner: Instance, name: str) -> list[Instance]:
        """The instance that a reference stands for because no other is of its type, if any."""
        reference = self._reference(owner, name)
        fitting = self._by_type.get(reference.block, {}) if reference else {}
        others = list(islice((each for each in fitting if each is not owner), 2))
        return others if len(others) == 1 else []

    @cached_property
    def _by_type(self) -> dict[str, dict[Instance, Context]]:
        """The running instances of each block, with those of the blocks that specialise it."""
        found: dict[str, dict[Instance, Context]] = defaultdict(dict)
        for context, instance in self._instances.items():
            block = self._document.blocks.get(instance.block)
            for kind in (instance.block, *block.generals) if block else ():
                found[kind][instance] = context
        return found

    @cached_property
    def _referrers(self) -> dict[Instance, dict[Instance, None]]:
        """For an instance, those that do not hold it but have a connector to it, by a reference."""
        found: dict[Instance, dict[Instance, None]] = defaultdict(dict)
        for owner in self._instances.values():
            ends = (e for each in self._wiring.connectors.get(owner.block, ()) for e in each.ends)
            for instance, _ in (place for end in ends for place in self._places(owner, end.path)):
                if owner not in instance.outwards():
                    found[instance][owner] = None
        return found

    @cached_property
    def _instances(self) -> dict[Context, Instance]:
        found: dict[Context, Instance] = {}
        for context in (each for each in self._contexts if not each.is_submachine):
            block = next((key for key in context.owners if key in self._document.blocks), "")
            parent = found[context.parent] if context.parent else None
            found[context] = Instance(block, parent, context, context.roles)
            if parent:
                for key in context.roles:
                    parent.parts.setdefault(key, []).append(found[context])
        return found

    def _parts(self, owner: Instance, key: str) -> list[Instance]:
        if key not in owner.parts:
            block = self._document.blocks.get(owner.block)
            parts = (p for p in (block.parts if block else ()) if p.keys[0] == key and p.composite)
            owner.parts[key] = [
                Instance(part.block, owner, None, (key,))
                for part in parts
                for _ in range(min(int(part.upper), _MOST_IDLE) if part.upper.isdecimal() else 1)
            ]
        return owner.parts[key]

    def _places(self, owner: Instance, path: PropertyPath) -> list[Place]:
        if not path:
            return [(owner, ())]
        path = self._current(owner.block, path)
        place = owner, path
        if self.is_port(place):
            return [place]
        parts = self._parts(owner, path[0])
        if not parts and len(path) > 1:  # a connector to the reference itself says what it is
            parts = self._only_referent(owner, path[0])
        return [each for part in parts for each in self._places(part, path[1:])] or [place]

    def _current(self, block: str, path: PropertyPath) -> PropertyPath:
        return self._wiring.renamed.get(block, {}).get(path[0], path[0]), *path[1:]

    def _outside(self, place: Place, index: _Index = None) -> list[_Hop]:
        instance, path = place
        owners = (*islice(instance.outwards(), 1, None), *self._referrers.get(instance, ()))
        ends = [end for owner in owners for end in self._across(owner, place, index)]
        # The ports of a full port are nested ports of its owner, with connectors on either side.
        for role in instance.roles if path else ():
            if instance.parent and self.is_port(nested := (instance.parent, (role, *path))):
                siblings = self._parts(instance.parent, role)
                is_whole = len(siblings) == self._width((instance.parent, (role,)))
                own = siblings.index(instance) if is_whole else None
                ends += (*self._outside(nested, own), *self._inside(nested, own))
        return ends

    def _inside(self, place: Place, index: _Index = None) -> list[_Hop]:
        return self._across(place[0], place, index)

    def _across(self, owner: Instance, place: Place, index: _Index) -> list[_Hop]:
        """The far ends of the owner's connectors, each with whether it is the owner's own port.

        A connector on a port also joins the ports that are nested in it.
        """
        if owner not in self._links:
            links = self._links[owner] = defaultdict[Place, list[tuple[_Index, _End]]](list)
            for connector in self._wiring.connectors.get(owner.block, ()):
                for (near, at), far in self._linked(owner, connector):
                    links[near].append((at, far))
        instance, path = place
        return [
            ((other, (*end, *path[length:]) if end else ()), far_index, other is owner)
            for length in (range(1, len(path) + 1) if path else [0])
            for at, ((other, end), far_index) in self._links[owner].get(
                (instance, path[:length]), ()
            )
            if at is None or index is None or at == index
        ]

    def _linked(self, owner: Instance, connector: Connector) -> Iterator[tuple[_End, _End]]:
        """The links of a connector, both ways: each with each, or one to one.

        A binding is one too, since that is how a proxy port delegates (SysML 1.6, 9.3.2).
        """
        if len(connector.ends) < 2 or not all(end.path for end in connector.ends):
            if connector.is_binding and not any(
                self.is_port(place) for e in connector.ends for place in self._places(owner, e.path)
            ):
                return
            self._diagnostics.warn(
                connector.location,
                "An end of the connector cannot be found, so it carries no signal.",
                "Draw it again, between the ports of parts.",
            )
            return
        for one, other in permutations(connector.ends, 2):
            near, far = self._places(owner, one.path), self._places(owner, other.path)
            for instance, path in () if connector.is_binding else near:
                reference = self._reference(instance, path[0]) if len(path) > 1 else None
                if reference and self._by_type.get(reference.block):
                    self._diagnostics.warn(
                        connector.location,
                        f"The reference '{reference.name}' can stand for several parts, so the "
                        "connector carries no signal to its port.",
                        "Connect that part's own port.",
                    )
            stated = {"1"} if connector.is_binding else {one.upper, other.upper}
            pairs = self._one_to_one(near, far) if stated <= {"", "1"} else []
            is_loop = all(a is b is not owner for ((a, _), _), ((b, _), _) in pairs)
            if pairs and is_loop and not connector.is_binding:
                self._diagnostics.warn(
                    connector.location,
                    "Both ends of the connector are at one part, so it is taken to link each "
                    "instance to itself.",
                    "Give its ends the multiplicity * to link each with each, or draw a part for "
                    "each instance.",
                )
            elif pairs and stated != {"1"}:
                self._diagnostics.warn(
                    connector.location,
                    "The connector is taken to link its instances one to one.",
                    "Give its ends the multiplicity 1 for that, or * to link each with each.",
                )
            if not pairs and not connector.is_binding and self._asks_fewer(owner, near, far, other):
                self._diagnostics.warn(
                    connector.location,
                    "The multiplicities do not say which instances the connector links, so it is "
                    "taken to link each with each.",
                    "Give its ends the multiplicity * for that, or draw a connector for each link.",
                )
            yield from pairs or (((a, None), (b, None)) for a in near for b in far if a != b)

    def _one_to_one(self, near: list[Place], far: list[Place]) -> list[tuple[_End, _End]]:
        """The ends in pairs, if there are as many: of ports' instances, or else of whole ports."""
        ones, others = (
            [(place, index) for place in places for index in self._indices(place)]
            for places in (near, far)
        )
        if len(ones) == len(others) > 1:
            return list(zip(ones, others, strict=True))
        if len(near) == len(far) > 1:
            return [((a, None), (b, None)) for a, b in zip(near, far, strict=True)]
        return []

    def _asks_fewer(
        self, owner: Instance, near: list[Place], far: list[Place], far_end: ConnectorEnd
    ) -> bool:
        """Whether each near instance may be meant to reach only some of the far ones."""
        delegates = near[0][0] is owner and not {"", "0", "1"}.issuperset(self._uppers(near[0]))
        if not far_end.upper:
            return delegates and len(far) > 1
        most = int(far_end.upper) if far_end.upper.isdecimal() else 0
        is_within = owner in islice(far[0][0].outwards(), 1, None)
        if is_within and 0 < most < self._width(far[0]) and self._inside(far[0]):
            return True  # which instance of the port it enters decides where a signal goes on
        return 0 < most < len(far) and (delegates or len(near) > 1)

    def _indices(self, place: Place) -> Sequence[_Index]:
        width = self._width(place)
        return range(width) if width > 1 else [None]

    def _width(self, place: Place) -> int:
        """How many instances the port has; 1 if that is open, or the place is no port."""
        upper = next(self._uppers(place), "")
        return int(upper) if upper.isdecimal() and int(upper) <= _MOST_IDLE else 1

    def _uppers(self, place: Place) -> Iterator[str]:
        """The upper bounds of the port's multiplicity, and of those nested in it on the path."""
        block = place[0].block
        for name in place[1]:
            if not (port := self._wiring.ports.get(block, {}).get(name)):
                return
            yield port.upper
            block = port.block
