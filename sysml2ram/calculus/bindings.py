"""Follows binding connectors to the properties that they make equal (SysML 1.6, 8.3.2 and 10)."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product

from sysml2ram.calculus.population import Member, configured_blocks, instantiate
from sysml2ram.calculus.slots import Equals, Equation, Slot, slots_of
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Diagnostics, Location, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Block, Document, Part, Property
from sysml2ram.model.wiring import Connector, PropertyPath

_MOST_PASSIVE = 1000  # instances of one part that runs nothing
_WORD = re.compile(r"\w+")
_EQUATION = re.compile(r"(?s)([^=<>!:]+?)\s*(?:==?|:=)\s*([^=].*)")
_CONTINUED_LINE = re.compile(r"(?<=[-+*/=(,?:])\s*\n|\n\s*(?=[-+*/=)?:])")


class Bindings:
    """Which slots are equal, and the equations between them.

    A binding may lead into a part that runs no machine, such as a constraint property. That part
    gets a passive context here.

    Connectors are followed only once a slot is asked for that one could reach, since every
    multiplicity is worked out with bindings of its own.
    """

    def __init__(
        self, document: Document, contexts: Sequence[Context], slots: Sequence[Slot]
    ) -> None:
        self._document = document
        self._running = [each for each in contexts if not each.is_submachine]
        self.passive: list[Slot] = []
        self.passive_contexts: set[Context] = set()
        # Warnings, for when the analysis uses the slot. Each goes on from the slot's name.
        self.doubts: list[tuple[Slot, Problem]] = []
        self.inputs: list[tuple[Slot, Equation]] = []  # what the right side of each reads
        self._slots: dict[Context, dict[str, Slot]] = defaultdict(dict)
        self._children: dict[tuple[Context, str], list[Context]] = {}
        self._unsettled: dict[Context, Part] = {}  # references that stand for no known part
        self._sought: set[tuple[Context, str]] = set()  # references, on the way to their parts
        self._gathered: list[tuple[Slot, list[Slot], Location]] = []  # lists, and what they list
        self._links: dict[Slot, list[Slot]] = defaultdict(list)
        self._statics: dict[str, Slot] = {}
        self._equations: list[Equation] = []
        self._connectors = cache(self._value_connectors)
        self._opposites = cache(self._opposite_ends)
        self._holders = cache(self._numbered_ends)
        self._parts = cache(self._parts_by_key)
        self._fitting = cache(self._running_of_type)
        self._running_slots = slots
        self._equals: dict[Slot, Equals] = {}
        self._static_owners: dict[str, Context] = {}
        self._waiting: list[Context] = []
        self.when_followed: list[Callable[[], object]] = []

    def follow(self) -> None:
        """Follows the connectors, unless that has been done."""
        if self._waiting:
            return
        self._add(self._running_slots)
        for context in self._running:
            for key in context.roles if context.parent else ():
                assert context.parent is not None
                self._children.setdefault((context.parent, key), []).append(context)
        self._static_owners = {
            c.part.id: c.parent for c in self._running if c.parent and c.part and c.part.is_static
        }
        self._waiting = list(self._running)
        self._bind_from_outside()
        for context in self._waiting:  # grows by the passive ones
            self._bind_inside(context)
        for context, part in self._unsettled.items():
            fault = f"is bound through the reference '{part.name}', which stands for no known part"
            remedy = "Bind the reference to a part."
            self._doubt(self._slots[context].values(), fault, remedy, part.location)
        self._equals = self._groups([*self._running_slots, *self.passive])
        for action in self.when_followed:
            action()

    def equals(self, slot: Slot) -> Equals:
        declared = slot.declared
        names = (declared.name or declared.id, *declared.former_names)
        if declared.is_static or not self._document.connected_names.isdisjoint(names):
            self.follow()
        if slot not in self._equals:
            self._equals[slot] = Equals([slot])
        return self._equals[slot]

    def undelivered(self) -> Iterator[tuple[Slot, Problem]]:
        """Warnings of values that stop at a list, or at a reference to no known part."""
        missed: dict[tuple[str, str], Problem] = {}
        for context, part in self._unsettled.items():
            for key, slot in self._slots[context].items():
                equals = self.equals(slot)
                others = (each for each in equals.slots if each.context not in self._unsettled)
                if equals.equations or any(each.value or each.assigned for each in others):
                    fault = (
                        f"may be what is bound through the reference '{part.name}', which stands "
                        "for no known part."
                    )
                    problem = Problem(fault, "Bind the reference to a part.", part.location)
                    missed[context.owners[0], key] = problem
        for (kind, key), problem in missed.items():
            found = (self._slots[each].get(key) for each in self._fitting(kind))
            yield from ((each, problem) for each in found if each)
        for whole, listed, place in self._gathered:
            equals = self.equals(whole)
            if equals.equations or any(each.value or each.assigned for each in equals.slots):
                fault = f"is bound to the list '{whole.family}', whose value it does not get."
                problem = Problem(fault, "Bind it to a property with the multiplicity 1.", place)
                yield from ((each, problem) for each in listed)

    def _add(self, slots: Iterable[Slot]) -> None:
        for slot in slots:
            declared = slot.declared
            for key in (*declared.former_names, declared.name or declared.id):
                self._slots[slot.context][key] = slot
            if declared.is_static:
                self._join(self._statics.setdefault(declared.id, slot), slot)

    def _join(self, one: Slot, other: Slot) -> None:
        self._links[one].append(other)
        self._links[other].append(one)

    def _groups(self, slots: Sequence[Slot]) -> dict[Slot, Equals]:
        """The linked slots as groups, each led by its outermost slot in a running part."""
        found: dict[Slot, Equals] = {}
        linked = [slot for slot in slots if slot in self._links]
        linked.sort(
            key=lambda s: (s.context in self.passive_contexts, len([*s.context.outwards()]))
        )
        for first in (slot for slot in linked if slot not in found):
            group = found[first] = Equals([first])
            for slot in group.slots:
                fresh = [each for each in dict.fromkeys(self._links[slot]) if each not in found]
                found |= dict.fromkeys(fresh, group)
                group.slots += fresh
        for equation in self._equations:
            found.setdefault(equation.target, Equals([equation.target])).equations.append(equation)
        return found

    def _block(self, context: Context) -> Block | None:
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

    def _bind_inside(self, context: Context) -> None:
        if (block := self._block(context)) is None:
            return
        for connector in self._connectors(block.id):
            self._bind(connector, context)
        for text in block.constraints:
            self._constrain(text, context)
        for part in block.parts:  # one that runs nothing may still bind what it refers to
            if part.composite and self._connectors(part.block):
                self._instances(context, part.keys[0])

    def _bind_from_outside(self) -> None:
        """Doubts what is bound by a block that holds the system, or refers to it."""
        system = self._running[0]
        for block in self._document.blocks.values():
            holding = {key for p in block.parts if p.block in system.owners for key in p.keys}
            is_inside = holding and self._fitting(block.id)
            for connector in self._connectors(block.id) if holding and not is_inside else ():
                for path in (e.path for e in connector.ends if e.path and e.path[0] in holding):
                    fault = f"is bound in '{block.name}', which is outside the analysed system"
                    remedy = "Analyse that block, with the system as its part."
                    self._doubt(self._ends(system, path[1:]), fault, remedy, connector.location)

    def _bind(self, connector: Connector, context: Context) -> None:
        reached = (self._ends(context, end.path) if end.path else [] for end in connector.ends)
        ends = [list(dict.fromkeys(each)) for each in reached]
        every, place = [each for end in ends for each in end], connector.location
        if not connector.is_binding:
            fault = "has a connector that is no binding connector, and so carries no value"
            self._doubt(every, fault, "Apply «BindingConnector» if the values are equal.", place)
        elif len(ends) < 2 or not all(ends) or len({type(each) for each in every}) > 1:
            fault = "has a binding whose other end is no value that can be found"
            self._doubt(every, fault, "Bind it to a value property.", place)
        else:
            for near, far in pairwise(ends):
                few, many = sorted((near, far), key=len)
                for one, other in self._pairs(few, many, place):
                    self._equate(one, other, place)

    def _pairs(
        self, few: list[Slot | Context], many: list[Slot | Context], place: Location
    ) -> Iterable[tuple[Slot | Context, Slot | Context]]:
        """What a binding makes equal: one to one if its ends are of one size, or else all."""
        if len(few) == len(many):
            return zip(few, many, strict=True)
        if isinstance(few[0], Context):  # two of the many share only what the few have too
            return () if {*few} <= {*many} else product(few, many)
        lists = [s for s in few if isinstance(s, Slot) and s.declared.is_list and not s.stated]
        if not lists:
            return pairwise((*few, *many))
        listed = [each for each in many if isinstance(each, Slot)]
        self._gathered += ((each, listed, place) for each in lists)
        remedy = "Bind each value to a property of its own."
        self._doubt(lists, "is a list of bound values, which is not evaluated", remedy, place)
        return ()

    def _equate(self, one: Slot | Context, other: Slot | Context, place: Location) -> None:
        if isinstance(one, Slot) and isinstance(other, Slot):
            self._join(one, other)
        elif isinstance(one, Context) and isinstance(other, Context) and one is not other:
            for key in self._slots[one].keys() & self._slots[other].keys():
                pair = self._slots[one][key], self._slots[other][key]
                self._join(*pair)
                for slot in pair:  # a proxy has no values but those of what it stands for
                    part = slot.context.part
                    if (part and part.is_proxy) or slot.context in self._unsettled:
                        slot.is_fallback = slot.scope is slot.context
            if self.passive_contexts.isdisjoint((one, other)):
                fault = f"is in '{one.name}' and '{other.name}', which are bound but run as two"
                remedy = "Make one a reference, if they are the same part."
                self._doubt(self._slots[one].values(), fault, remedy, place)

    def _ends(self, context: Context, path: PropertyPath) -> list[Slot | Context]:
        if not path:
            return [context]
        if len(path) == 1 and (slot := self._slots[context].get(path[0])):
            return [slot]
        if inner := self._instances(context, path[0]):
            return [end for each in inner for end in self._ends(each, path[1:])]
        block = self._block(context)
        if block and len(path) == 1 and path[0] in self._document.wiring.ports.get(block.id, {}):
            # A port that is typed by a value only passes it on.
            port = Slot(Property(path[0], path[0], block.location), context, None, context)
            self._add([port])
            return [port]
        return []

    def _instances(self, owner: Context, key: str) -> list[Context]:
        block = self._block(owner)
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
                if reference := self._unsettled.get(owner):
                    self._unsettled |= dict.fromkeys(found, reference)
            elif not is_own and not (found := found or self._settled(part, owner)):
                found = list(self._passive(part, owner))
                self._unsettled |= dict.fromkeys(found, part)
            self._children[owner, key] = found
        return self._children[owner, key]

    def _in_subsets(self, part: Part, block: Block, owner: Context) -> list[Context]:
        subsets = (p for p in block.parts if part.id in p.subsets and (p.composite or p.is_union))
        return list(dict.fromkeys(c for p in subsets for c in self._instances(owner, p.keys[0])))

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
        block = self._block(owner)
        part = self._parts(block.id).get(key) if block else None
        if block is None or part is None or (owner, part.id) in self._sought:
            return []
        if self._is_own(part, block) or any(part.id in each.subsets for each in block.parts):
            return self._instances(owner, key)
        self._sought.add((owner, part.id))
        found: list[Context] = []
        for outer in owner.outwards():
            ends = self._opposites(wired.id) if (wired := self._block(outer)) else {}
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
        for connector in self._connectors(block):
            paths = [end.path for end in connector.ends if end.path and connector.is_binding]
            for near, far in permutations(paths, 2):
                found[near[-1]].append((near, far))
        return found

    def _numbered_ends(self, context: Context, path: PropertyPath) -> dict[Context, int]:
        ends = dict.fromkeys(e for e in self._ends(context, path) if isinstance(e, Context))
        return {each: number for number, each in enumerate(ends)}

    def _running_of_type(self, block: str) -> list[Context]:
        return [c for c in self._running if (own := self._block(c)) and _is_a(own, block)]

    def _referred_to(self, reference: Part, owner: Context) -> list[Context]:
        """The instances that a reference could stand for."""
        if running := self._fitting(reference.block):
            return running
        return [
            each
            for outer in owner.outwards()
            if (block := self._block(outer))
            for part in block.parts
            if part.composite and _is_a(self._document.blocks[part.block], reference.block)
            for each in self._instances(outer, part.keys[0])
        ]

    def _count(self, part: Part, owner: Context) -> int:
        """The multiplicity of a part that runs nothing. If it is open, one stands for all."""
        listed = len(configured_blocks(part, owner))
        if listed and (part.lower != part.upper or part.upper in ("*", "-1")):
            return listed
        slots = (self._slots[outer].get(part.upper) for outer in owner.outwards())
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
            self._add(slots)
            self.passive += slots
            self.passive_contexts.add(context)
            self._waiting.append(context)
            yield context

    def _constrain(self, constraint: Text, context: Context) -> None:
        slots = self._slots[context]
        body = _CONTINUED_LINE.sub(" ", constraint.text.strip().strip("{}"))
        for line in filter(None, map(str.strip, re.split("[;\n]", body))) if body else [""]:
            text = replace(constraint, text=line)
            sides = match.groups() if (match := _EQUATION.fullmatch(line)) else ("", "")
            for name, value in (sides, sides[::-1]):
                target, read = slots.get(name.strip(" '\"")), _named(value, slots)
                if target and target not in read:
                    equation = Equation(text, target, replace(text, text=value))
                    self._equations.append(equation)
                    self.inputs += ((each, equation) for each in read)
                    break
            else:
                shown = f"the constraint '{line}'" if line else "a constraint with no text"
                fault = f"hangs on {shown} of '{context.name}', which is not evaluated"
                remedy = "Write it as x = expression, if it should give the value."
                self._doubt(_named(line, slots) or slots.values(), fault, remedy, text.location)

    def _doubt(
        self, ends: Iterable[Slot | Context], fault: str, remedy: str, place: Location
    ) -> None:
        problem = Problem(f"{fault}.", remedy, place)
        self.doubts += ((each, problem) for each in ends if isinstance(each, Slot))


def _is_a(block: Block, kind: str) -> bool:
    return kind == block.id or kind in block.generals


def _named(text: str, slots: dict[str, Slot]) -> list[Slot]:
    words = set(_WORD.findall(text))
    return [s for n, s in slots.items() if n in words or (not n.isidentifier() and n in text)]
