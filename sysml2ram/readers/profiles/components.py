"""Components that have failure and repair data in place of a state machine."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from sysml2ram.errors import Location
from sysml2ram.model.annotations import Text, Timing
from sysml2ram.model.document import Block
from sysml2ram.readers.profiles.reading import Reading
from sysml2ram.readers.profiles.two_state import two_state_machine
from sysml2ram.readers.xmi.elements import Element


@dataclass(frozen=True)
class FailureData:
    failure: Timing | None = None
    repair: Timing | None = None
    replicas: Text | None = None

    def filled_from(self, other: FailureData) -> FailureData:
        return FailureData(
            self.failure or other.failure,
            self.repair or other.repair,
            self.replicas or other.replicas,
        )


class Components:
    """The failure data of components: blocks, parts and instances."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._elements: dict[str, Element] = {}
        self._data: dict[str, FailureData] = {}

    def has_machine(self, element: Element) -> bool:
        """Whether a drawn machine says how it fails, which leaves no use for the data."""
        block = self._block_of(element)
        charts = (
            (block.behaviour,) if block and block.behaviour else block.machines if block else ()
        )
        machines = self._reading.machines
        return any(machines[key].vertices for key in charts if key in machines)

    def add(self, element: Element, new: FailureData) -> None:
        """What was said first stands."""
        self._elements[element.id] = element
        old = self._data.get(element.id, FailureData())
        for name in (each.name for each in fields(new)):
            self._reading.findings.warn_if_different(name, getattr(old, name), getattr(new, name))
        self._data[element.id] = old.filled_from(new)

    def attach(self, element: Element, machine: str) -> None:
        """Makes the machine the one that the component runs."""
        blocks, kind = self._reading.blocks, self._block_of(element)
        if element.id in blocks:
            former = blocks[element.id].machines
            for block in list(blocks.values()):
                heir = element.id in block.generals and block.machines == former
                if block.id == element.id or heir:
                    machines = tuple(dict.fromkeys((machine, *block.machines)))
                    blocks[block.id] = replace(block, behaviour=machine, machines=machines)
        elif not kind or machine not in (kind.behaviour, *kind.machines):
            self._specialise(element, kind, machine)

    def withdraw(self, machine: str) -> None:
        """Takes the machine from every block that runs it. It can still be named."""
        blocks = self._reading.blocks
        for block in [b for b in blocks.values() if machine in b.machines]:
            others = tuple(key for key in block.machines if key != machine)
            behaviour = None if block.behaviour == machine else block.behaviour
            blocks[block.id] = replace(block, behaviour=behaviour, machines=others)

    def build(self) -> None:
        """Builds each component's machine; generals first, so that what specialises them can
        replace it.
        """
        reading = self._reading
        for element in sorted(self._elements.values(), key=lambda each: len(self._lineage(each))):
            data = FailureData()
            for key in self._lineage(element):
                data = data.filled_from(self._data.get(key, FailureData()))
            if data.failure:
                chart = two_state_machine(
                    reading, element, data.failure, data.repair, data.replicas
                )
                reading.machines[chart.id] = chart
                self.attach(element, chart.id)
                self._explain(data.failure.value.location, data)
            elif data.repair and not any(self._inherit_from(element)):
                reading.assume(
                    data.repair.value.location,
                    "Repair data was not used, as the component has no failure rate or MTTF",
                )

    def _inherit_from(self, general: Element) -> list[Element]:
        return [each for each in self._elements.values() if general.id in self._lineage(each)[1:]]

    def _explain(self, place: Location, data: FailureData) -> None:
        repair = "an exponential repair" if data.repair else "no repair, as none is given"
        self._reading.assume(
            place, f"A component with only failure data is taken as Ok or Failed, with {repair}"
        )
        if data.replicas:
            self._reading.assume(
                data.replicas.location,
                "With resMult, a component is up while any replica is, and each replica fails and "
                "is repaired by itself",
                "Change their number with --set resMult=N.",
            )

    def _block_of(self, element: Element) -> Block | None:
        """Itself, or else its type."""
        candidates = (element, element.one("type"), element.one("classifier"))
        blocks = self._reading.blocks
        return next((blocks[each.id] for each in candidates if each and each.id in blocks), None)

    def _lineage(self, element: Element) -> list[str]:
        block = self._block_of(element)
        return list(dict.fromkeys([element.id, *([block.id, *block.generals] if block else [])]))

    def _specialise(self, element: Element, kind: Block | None, machine: str) -> None:
        """Gives a part or an instance that has data of its own a block of its own."""
        reading, name = self._reading, element.name or (kind.name if kind else "")
        reading.blocks[element.id] = Block(
            element.id,
            name,
            element.location,
            machine,
            (machine,),
            kind.parts if kind else (),
            (kind.id, *kind.generals) if kind else (),
        )
        if kind and kind.id in reading.properties:
            reading.properties[element.id] = reading.properties[kind.id]
        users = {element.id, *_parts_with_default(element)}
        for block in list(reading.blocks.values()):
            if any(part.id in users for part in block.parts):
                parts = (replace(p, block=element.id) if p.id in users else p for p in block.parts)
                reading.blocks[block.id] = replace(block, parts=tuple(parts))


def _parts_with_default(instance: Element) -> list[str]:
    if instance.type != "InstanceSpecification":
        return []
    values = instance.resource.all("InstanceValue")
    return [value.owner.id for value in values if value.owner and value.one("instance") == instance]
