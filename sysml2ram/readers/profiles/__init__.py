"""Annotations from stereotypes, tagged values and notes. What is read first stands."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from sysml2ram.readers.profiles import chess, marte, ram, unused_tags
from sysml2ram.readers.profiles.components import Components
from sysml2ram.readers.profiles.reading import Reading
from sysml2ram.readers.profiles.tagged import TaggedValues
from sysml2ram.readers.profiles.tags import Tags, gather
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.stereotypes import Application
from sysml2ram.readers.xmi.unread import Unread


def annotate(
    applications: Iterable[Application], notes: list[Tags], reading: Reading
) -> dict[Element, list[Unread]]:
    """Adds to the reading its annotations, and machines for components that have only data.

    Returns what was neither used nor warned of, by its element.
    """
    applied = [*gather(applications), *notes]
    _name_places(applied, reading.findings.names)
    plain = {tags.base: tags for tags in applied if not tags.stereotype and tags not in notes}
    for tags in applied:
        ram.read(tags, plain.get(tags.base), reading.findings)

    of_chess = [tags for tags in applied if chess.owns(tags)]
    of_marte = [tags for tags in applied if marte.owns(tags) and not chess.owns(tags)]
    claimed = {*of_chess, *of_marte}
    others = [tags for tags in applied if tags not in claimed]

    components = Components(reading)
    tagged, dam = TaggedValues(reading, components), marte.Marte(reading, components, of_marte)
    for tags in others:
        tagged.read(tags)
    chess.Chess(reading, components, of_chess).read()
    dam.read()
    for tags in others:
        tagged.read_component(tags)
    for stay in (*tagged.stays, *dam.stays):
        stay.settle(reading)
    components.build()
    dam.add_parameters()

    reading.report_assumptions()
    return unused_tags.report(applied, reading.findings)


def _name_places(applied: list[Tags], names: dict[str, str]) -> None:
    """Puts these names into the locations of the tags, so that a transition goes by its route."""
    for tags in applied:
        if name := tags.base and names.get(tags.base.id):
            tags.location = replace(tags.location, element=name)
            for tag in tags.items:
                tag.value = replace(tag.value, location=replace(tag.value.location, element=name))
