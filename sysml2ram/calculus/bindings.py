"""Follows binding connectors to the properties that they make equal (SysML 1.6, 8.3.2 and 10)."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

from sysml2ram.calculus.property_paths import PropertyPaths
from sysml2ram.calculus.slots import Equals, Equation, Slot
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Location, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document
from sysml2ram.model.wiring import Connector

_WORD = re.compile(r"\w+")
_EQUATION = re.compile(r"(?s)([^=<>!:]+?)\s*(?:==?|:=)\s*([^=].*)")
_CONTINUED_LINE = re.compile(r"(?<=[-+*/=(,?:])\s*\n|\n\s*(?=[-+*/=)?:])")


class Bindings:
    """Which slots are equal, and the equations between them.

    Connectors are followed only once a slot is asked for that one could reach, since every
    multiplicity is worked out with bindings of its own.
    """

    def __init__(
        self, document: Document, contexts: Sequence[Context], slots: Sequence[Slot]
    ) -> None:
        self._document = document
        running = [each for each in contexts if not each.is_submachine]
        self._paths = PropertyPaths(document, running, self._join_static)
        self.passive, self.passive_contexts = self._paths.passive, self._paths.passive_contexts
        # Warnings, for when the analysis uses the slot. Each goes on from the slot's name.
        self.doubts: list[tuple[Slot, Problem]] = []
        self.inputs: list[tuple[Slot, Equation]] = []  # what the right side of each reads
        self._gathered: list[tuple[Slot, list[Slot], Location]] = []  # lists, and what they list
        self._links: dict[Slot, list[Slot]] = defaultdict(list)
        self._statics: dict[str, Slot] = {}
        self._equations: list[Equation] = []
        self._running_slots = slots
        self._equals: dict[Slot, Equals] = {}
        self.when_followed: list[Callable[[], object]] = []

    def follow(self) -> None:
        """Follows the connectors, unless that has been done."""
        if self._paths.contexts:
            return
        self._paths.start(self._running_slots)
        self._bind_from_outside()
        for context in self._paths.contexts:  # grows by the passive ones
            self._bind_inside(context)
        for context, part in self._paths.unsettled.items():
            fault = f"is bound through the reference '{part.name}', which stands for no known part"
            remedy = "Bind the reference to a part."
            self._doubt(self._paths.slots[context].values(), fault, remedy, part.location)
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
        for context, part in self._paths.unsettled.items():
            for key, slot in self._paths.slots[context].items():
                equals = self.equals(slot)
                others = (
                    each for each in equals.slots if each.context not in self._paths.unsettled
                )
                if equals.equations or any(each.value or each.assigned for each in others):
                    fault = (
                        f"may be what is bound through the reference '{part.name}', which stands "
                        "for no known part."
                    )
                    problem = Problem(fault, "Bind the reference to a part.", part.location)
                    missed[context.owners[0], key] = problem
        for (kind, key), problem in missed.items():
            found = (self._paths.slots[each].get(key) for each in self._paths.fitting(kind))
            yield from ((each, problem) for each in found if each)
        for whole, listed, place in self._gathered:
            equals = self.equals(whole)
            if equals.equations or any(each.value or each.assigned for each in equals.slots):
                fault = f"is bound to the list '{whole.family}', whose value it does not get."
                problem = Problem(fault, "Bind it to a property with the multiplicity 1.", place)
                yield from ((each, problem) for each in listed)

    def _join_static(self, slot: Slot) -> None:
        self._join(self._statics.setdefault(slot.declared.id, slot), slot)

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

    def _bind_inside(self, context: Context) -> None:
        if (block := self._paths.block(context)) is None:
            return
        for connector in self._paths.connectors(block.id):
            self._bind(connector, context)
        for text in block.constraints:
            self._constrain(text, context)
        for part in block.parts:  # one that runs nothing may still bind what it refers to
            if part.composite and self._paths.connectors(part.block):
                self._paths.instances(context, part.keys[0])

    def _bind_from_outside(self) -> None:
        """Doubts what is bound by a block that holds the system, or refers to it."""
        system = self._paths.contexts[0]
        for block in self._document.blocks.values():
            holding = {key for p in block.parts if p.block in system.owners for key in p.keys}
            is_inside = holding and self._paths.fitting(block.id)
            for connector in self._paths.connectors(block.id) if holding and not is_inside else ():
                for path in (e.path for e in connector.ends if e.path and e.path[0] in holding):
                    fault = f"is bound in '{block.name}', which is outside the analysed system"
                    remedy = "Analyse that block, with the system as its part."
                    self._doubt(
                        self._paths.ends(system, path[1:]), fault, remedy, connector.location
                    )

    def _bind(self, connector: Connector, context: Context) -> None:
        reached = (
            self._paths.ends(context, end.path) if end.path else [] for end in connector.ends
        )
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
            for key in self._paths.slots[one].keys() & self._paths.slots[other].keys():
                pair = self._paths.slots[one][key], self._paths.slots[other][key]
                self._join(*pair)
                for slot in pair:  # a proxy has no values but those of what it stands for
                    part = slot.context.part
                    if (part and part.is_proxy) or slot.context in self._paths.unsettled:
                        slot.is_fallback = slot.scope is slot.context
            if self.passive_contexts.isdisjoint((one, other)):
                fault = f"is in '{one.name}' and '{other.name}', which are bound but run as two"
                remedy = "Make one a reference, if they are the same part."
                self._doubt(self._paths.slots[one].values(), fault, remedy, place)

    def _constrain(self, constraint: Text, context: Context) -> None:
        slots = self._paths.slots[context]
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


def _named(text: str, slots: dict[str, Slot]) -> list[Slot]:
    words = set(_WORD.findall(text))
    return [s for n, s in slots.items() if n in words or (not n.isidentifier() and n in text)]
