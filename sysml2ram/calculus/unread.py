"""The warning of what the analysed system holds and the analysis does not use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from sysml2ram.calculus.selection import behaves
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Location, Problem, lines
from sysml2ram.model.document import Document


def about_unread(document: Document, contexts: Iterable[Context]) -> list[Problem]:
    """One warning for each file, which names each kind of thing with its lines."""
    places = defaultdict[str, dict[str, list[Location]]](dict)
    owners = list(dict.fromkeys(key for each in contexts for key in each.owners))
    seen = set(owners)
    for owner in owners:  # grows by the parts that run no machine
        block = document.blocks.get(owner)
        for part in block.parts if block else ():
            if part.composite and part.block not in seen and not behaves(document, part.block):
                seen.add(part.block)
                if not document.blocks[part.block].is_constraint:  # bindings report on those
                    owners.append(part.block)
        for key in block.machines if block else ():
            chart = document.machines[key]
            if key not in seen and chart.vertices and not chart.superseded:
                what = f"the state machine '{chart.name}'"
                places[chart.location.file].setdefault(what, []).append(chart.location)
        for what, place in document.unread.get(owner, ()):
            places[place.file].setdefault(what, []).append(place)
    return [
        Problem(
            "The analysis does not use "
            + "; ".join(f"{what}{lines(some)}" for what, some in sorted(kinds.items()))
            + ".",
            "If that bears on failures or repairs, say it with states, guards and rates.",
            Location(file),
        )
        for file, kinds in places.items()
    ]
