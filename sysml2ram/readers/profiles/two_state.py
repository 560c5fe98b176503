"""The machine that stands for a component of which only failure and repair data is known."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.model.annotations import Annotations, Bounds, Down, Text, Timing
from sysml2ram.model.document import Property
from sysml2ram.model.statechart import Region, Statechart, Transition, Vertex, VertexKind
from sysml2ram.readers.profiles.reading import Reading
from sysml2ram.readers.xmi.elements import Element

_VERTICES = {"start": VertexKind.INITIAL, "Ok": VertexKind.STATE, "Failed": VertexKind.STATE}


def two_state_machine(
    reading: Reading,
    component: Element,
    failure: Timing,
    repair: Timing | None,
    replicas: Text | None,
) -> Statechart:
    """A machine with the states Ok and Failed, for a component that has only failure data.

    With replicas, the variable `working` counts them in Ok, and Failed means none works.
    """
    place, annotations = component.location, reading.findings.annotations
    transitions: dict[str, Transition] = {}

    def key(name: str) -> str:
        return f"{component.id}/{name}"

    def text(written: str) -> Text | None:
        return Text(written, replicas.location) if replicas and written else None

    def connect(
        name: str, route: str, timing: Timing | None, guard: str = "", do: str = ""
    ) -> None:
        source, target = map(key, route.split(" -> "))
        where = timing.value.location if timing else place
        transitions[key(name or route)] = Transition(
            key(name or route), name, source, target, where, guard=text(guard), effect=text(do)
        )
        annotations[key(name or route)] = Annotations(timing=timing)

    connect("", "start -> Ok", None)
    connect("failure", "Ok -> Failed", failure, "working = 1")
    if repair:
        connect("repair", "Failed -> Ok", _times(repair, "resMult") if replicas else repair)
    annotations[key("Failed")] = Annotations(mark=Down())
    if replicas:
        connect("replica fails", "Ok -> Ok", _times(failure, "working"), "working > 1", "working--")
        if repair:
            timing = _times(repair, "max(resMult - working, 1)")
            connect("replica returns", "Ok -> Ok", timing, "working < resMult", "working++")
        annotations[key("working")] = Annotations(bounds=Bounds(text("1"), text("resMult")))
        reading.properties[key("machine")] = (
            Property(key("resMult"), "resMult", replicas.location, replicas),
            Property(key("working"), "working", replicas.location, text("resMult")),
        )
    region = Region(key("region"), "", None, place)
    vertices = {
        key(name): Vertex(key(name), name, kind, place, region.id)
        for name, kind in _VERTICES.items()
    }
    return Statechart(
        key("machine"),
        component.name,
        place,
        {region.id: region},
        vertices,
        transitions,
        synthetic=True,
    )


def _times(timing: Timing, count: str) -> Timing:
    """The timing of the first of `count` such delays to end."""
    if timing.form == "distribution":
        return timing
    scaled = f"({timing.value.text}) {'*' if timing.form == 'rate' else '/'} {count}"
    return replace(timing, value=replace(timing.value, text=scaled))
