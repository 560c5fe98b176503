"""Tells tables and studies what the names in reports stand for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from sysml2ram.calculus.multiplicity import Multiplicities
from sysml2ram.calculus.selection import candidates, charts_in_use, select
from sysml2ram.calculus.structure import Context, Structure, dotted
from sysml2ram.calculus.unfolding import Unfolding
from sysml2ram.errors import Diagnostics, Error
from sysml2ram.language.units import HOUR
from sysml2ram.model.document import Document, Part
from sysml2ram.model.printed_names import SYSTEM, Instances, InUse, PrintedNames
from sysml2ram.model.system import Settings


def names_in_use(document: Document, settings: Settings) -> InUse:
    """The machines of the chosen system, or of all, and the names that their instances get."""
    machines = charts_in_use(document, settings.machine)
    return InUse(machines, cache(lambda: _printed(document, settings)))


def _printed(document: Document, settings: Settings) -> PrintedNames:
    multiplicities = Multiplicities(document, settings.parameters, HOUR)

    def count(part: Part, owner: Context) -> int:
        try:
            return multiplicities(part, owner)
        except Error:  # the analysis reports it
            return 1

    names: dict[str, dict[Instances, None]] = defaultdict(dict)
    for system in candidates(document) if settings.machine is None else [settings.machine]:
        with suppress(Error):
            unfolding = Unfolding(document, Diagnostics(), count)
            for name, meant in _meanings(unfolding.unfold(select(document, system), ())):
                names[" ".join(name.split())][meant] = None
    return dict(names)


def _meanings(structure: Structure) -> Iterator[tuple[str, Instances]]:
    elements = [(n.name, n.vertex.id, n.context) for n in structure.nodes() if n.vertex]
    elements += [(arc.name, arc.id, arc.context) for arc in structure.arcs() if arc.name]
    elements += [
        (dotted(context.name, each.name), each.id, context)
        for context in structure.contexts
        for each in context.properties
    ]
    families: dict[str, set[str]] = defaultdict(set)
    for _, key, context in elements:
        families[key].add(context.family)
    for name, key, context in elements:
        scope = (context.family or SYSTEM) if len(families[key]) > 1 else ""
        yield name.replace(context.name, context.family), Instances(key, scope)
        if context.name != context.family:
            yield name, Instances(key, context.name)
