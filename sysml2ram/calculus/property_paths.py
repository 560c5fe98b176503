"""Resolves the property paths of bindings to instances, and to the slots of those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations

from sysml2ram.calculus.population import Member, configured_blocks, instantiate
from sysml2ram.calculus.slots import Slot, slots_of
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Diagnostics
from sysml2ram.model.document import Block, Document, Part, Property
from sysml2ram.model.wiring import Connector, PropertyPath

_MOST_PASSIVE = 1000  # instances of one part that runs nothing


class PropertyPaths:
    """What a property path leads to, through parts, ports and references.

    A path may lead into a part that runs no machine, such as a constraint property. That part
    gets a passive context here. `on_static` is told of each slot of a static property.
    """

    def __init__(
        self, document: Document, running: Sequence[Context], on_static: Callable[[Slot], None]
    ) -> None:
        self._document, self._running, self._on_static = document, running, on_static
        self.contexts: list[Context] = []  # the running ones, then the passive ones made so far
        self.passive: list[Slot] = []
        self.passive_contexts: set[Context] = set()
        self.slots: dict[Context, dict[str, Slot]] = defaultdict(dict)
        self.unsettled: dict[Context, Part] = {}  # references that stand for no known part
        self.connectors = cache(self._value_connectors)
        self.fitting = cache(self._running_of_type)
        self._children: dict[tuple[Context, str], list[Context]] = {}
        self._sought: set[tuple[Context, str]] = set()  # references, on the way to their parts
        self._static_owners: dict[str, Context] = {}
        self._opposites = cache(self._opposite_ends)
        self._holders = cache(self._numbered_ends)
        self._parts = cache(self._parts_by_key)

    def start(self, slots: Iterable[Slot]) -> None:
        """Indexes the running instances and their slots, which comes before any path."""
        self.add(slots)
        for context in self._running:
            for key in context.roles if context.parent else ():
                assert context.parent is not None
                self._children.setdefault((context.parent, key), []).append(context)
        self._static_owners = {
            c.part.id: c.parent for c in self._running if c.parent and c.part and c.part.is_static
        }
        self.contexts = list(self._running)

    def add(self, slots: Iterable[Slot]) -> None:
        for slot in slots:
            declared = slot.declared
            for key in (*declared.former_names, declared.name or declared.id):
                self.slots[slot.context][key] = slot
            if declared.is_static:
                self._on_static(slot)

    def ends(self, context: Context, path: PropertyPath) -> list[Slot | Context]:
        """The slots or the instances that a path leads to from an instance."""
        if not path:
            return [context]
        if len(path) == 1 and (slot := self.slots[context].get(path[0])):
            return [slot]
        if inner := self.instances(context, path[0]):
            return [end for each in inner for end in self.ends(each, path[1:])]
        block = self.block(context)
        if block and len(path) == 1 and path[0] in self._document.wiring.ports.get(block.id, {}):
            # A port that is typed by a value only passes it on.
            port = Slot(Property(path[0], path[0], block.location), context, None, context)
            self.add([port])
            return [port]
        return []

    def instances(self, owner: Context, key: str) -> list[Context]:
        """The instances of a part, a port or a reference. Passive ones are made on first use."""
        block = self.block(owner)
        part = self._parts(block.id).get(key) if block else None
        if block is None or part is None:
            return []
        if part.is_static:  # it is the first owner's
            owner = self._static_owners.setdefault(part.id, owner)
        if (owner, key := part.keys[0]) not in self._children:
            self._children[owner, key] = []  # which ends a circle of subsets
            is_own = self._is_own(part, block)
            found = self._in_subsets(part, block, owner)
            if is_own and not part.is_union:
                found += self._passive(part, owner, len(found))
                if reference := self.unsettled.get(owner):
                    self.unsettled |= dict.fromkeys(found, reference)
            elif not is_own and not (found := found or self._settled(part, owner)):
                found = list(self._passive(part, owner))
                self.unsettled |= dict.fromkeys(found, part)
            self._children[owner, key] = found
        return self._children[owner, key]

    def block(self, context: Context) -> Block | None:
        return next(filter(None, map(self._document.blocks.get, context.owners)), None)

    def _parts_by_key(self, block: str) -> dict[str, Part]:
        own = self._document.blocks[block]
        return {key: part for part in (*own.ports, *own.parts) for key in part.keys}

    def _value_connectors(self, block: str) -> list[Connector]:
        """The block's bindings. A connector to a constraint's parameter is one, marked or not."""
        known = self._document.wiring.connectors
        # A part with a profile's data has a block of its own, which is wired as its type is.
        lineage = (block, *self._document.blocks[block].generals)
        found = []
        for connector in next(filter(None, map(known.get, lineage)), ()):
            owners = [self._owner_of_value(block, end.path) for end in connector.ends]
            if connector.is_binding or any(each and each.is_constraint for each in owners):
                found.append(replace(connector, is_binding=True))
            elif owners and all(owners):
                found.append(connector)
        return found

    def _owner_of_value(self, block: str, path: PropertyPath) -> Block | None:
        """The block that has the value property at the path's end, if it ends at one."""
        for key in path[:-1]:
            if (part := self._parts(block).get(key)) is None:
                return None
            block = part.block
        owner = self._document.blocks[block]
        is_value = path and any(each.name == path[-1] for each in owner.properties)
        return owner if is_value else None

    def _in_subsets(self, part: Part, block: Block, owner: Context) -> list[Context]:
        subsets = (p for p in block.parts if part.id in p.subsets and (p.composite or p.is_union))
        return list(dict.fromkeys(c for p in subsets for c in self.instances(owner, p.keys[0])))

    def _is_own(self, part: Part, block: Block) -> bool:
        """Whether it has instances of its own, which a reference has not."""
        kind = self._document.blocks[part.block]
        return part.composite or part in block.ports or kind.is_constraint

    def _settled(self, reference: Part, owner: Context) -> list[Context]:
        """The parts that a reference is bound to, or else the only one of its type."""
        before = set(self._sought)
        found = self._bound_to(owner, reference.keys[0])
        self._sought = before
        return found or (fit if len(fit := self._referred_to(reference, owner)) == 1 else [])

    def _bound_to(self, owner: Context, key: str) -> list[Context]:
        """A part's instances, or those that a reference is bound to, through others too."""
        block = self.block(owner)
        part = self._parts(block.id).get(key) if block else None
        if block is None or part is None or (owner, part.id) in self._sought:
            return []
        if self._is_own(part, block) or any(part.id in each.subsets for each in block.parts):
            return self.instances(owner, key)
        self._sought.add((owner, part.id))
        found: list[Context] = []
        for outer in owner.outwards():
            ends = self._opposites(wired.id) if (wired := self.block(outer)) else {}
            for near, far in (pair for name in part.keys for pair in ends.get(name, ())):
                if owner in (holders := self._holders(outer, near[:-1])):
                    others = self._holders(outer, far[:-1])
                    parts = [each for other in others for each in self._bound_to(other, far[-1])]
                    each = int(part.upper) if part.upper.isdecimal() else 1
                    is_even, start = len(parts) == each * len(holders), each * holders[owner]
                    found += parts[start : start + each] if is_even else parts
                if found and part.upper == "1":
                    return found
        return list(dict.fromkeys(found))

    def _opposite_ends(self, block: str) -> dict[str, list[tuple[PropertyPath, PropertyPath]]]:
        """The ends of the block's bindings, both ways round, by the name that the first ends in."""
        found = defaultdict(list)
        for connector in self.connectors(block):
            paths = [end.path for end in connector.ends if end.path and connector.is_binding]
            for near, far in permutations(paths, 2):
                found[near[-1]].append((near, far))
        return found

    def _numbered_ends(self, context: Context, path: PropertyPath) -> dict[Context, int]:
        ends = dict.fromkeys(e for e in self.ends(context, path) if isinstance(e, Context))
        return {each: number for number, each in enumerate(ends)}

    def _running_of_type(self, block: str) -> list[Context]:
        return [c for c in self._running if (own := self.block(c)) and _is_a(own, block)]

    def _referred_to(self, reference: Part, owner: Context) -> list[Context]:
        """The instances that a reference could stand for."""
        if running := self.fitting(reference.block):
            return running
        return [
            each
            for outer in owner.outwards()
            if (block := self.block(outer))
            for part in block.parts
            if part.composite and _is_a(self._document.blocks[part.block], reference.block)
            for each in self.instances(outer, part.keys[0])
        ]

    def _count(self, part: Part, owner: Context) -> int:
        """The multiplicity of a part that runs nothing. If it is open, one stands for all."""
        listed = len(configured_blocks(part, owner))
        if listed and part.is_open:
            return listed
        slots = (self.slots[outer].get(part.upper) for outer in owner.outwards())
        named = next(filter(None, slots), None)
        upper = named.value.text.strip() if named and named.value else part.upper
        return int(upper) if upper.isdecimal() else listed or 1

    def _passive(self, part: Part, owner: Context, in_subsets: int = 0) -> Iterator[Context]:
        if any(part.block in outer.owners for outer in owner.outwards()):
            return
        count = min(self._count(part, owner), _MOST_PASSIVE)
        for number in range(in_subsets + 1, count + 1):
            member = Member(part, number if count > 1 else 0, [(part, number)])
            block, context = instantiate(self._document, member, owner, Diagnostics())
            context.owners, context.properties = (block.id,), block.properties
            slots = list(slots_of(context))
            for slot in slots:
                slot.is_fallback = block.is_constraint and slot.scope is context
            self.add(slots)
            self.passive += slots
            self.passive_contexts.add(context)
            self.contexts.append(context)
            yield context


def _is_a(block: Block, kind: str) -> bool:
    return kind == block.id or kind in block.generals
