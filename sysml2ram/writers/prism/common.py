"""What the modular model, the flat one and the properties share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath

from sysml2ram.errors import Location, Problem
from sysml2ram.model.system import System
from sysml2ram.writers.outline import one_line
from sysml2ram.writers.prism.names import Names
from sysml2ram.writers.prism.queries import horizon, queries_of

STAYING = "// A loop where nothing else can happen, since Storm pays no reward in a deadlock."


def comment(text: str) -> str:
    return f"// {one_line(text)}"


def aside(identifier: str, name: str) -> str:
    """The model's own name, where the identifier is not plainly that."""
    return "" if identifier == name.replace(".", "_") else f" {comment(name)}"


def document(*paragraphs: Iterable[str]) -> str:
    return "\n\n".join(filter(None, map("\n".join, paragraphs))) + "\n"


def heading(system: System, notes: Iterable[Problem]) -> Iterator[str]:
    yield comment(f"{system.name}, exported by sysml2ram from {PurePath(system.file).name}")
    yield comment(f"Time unit: {system.time_unit.symbol}. Semantics: {system.semantics}.")
    yield comment(f"Up and down: {system.condition}")
    yield from (comment(f"{note.message} {note.remedy}".rstrip()) for note in notes)
    yield from ("", "ctmc")


def state_labels(system: System) -> dict[str, str]:
    """The label of each state. PRISM refuses one that is also the name of a query."""
    taken = (*system.network.labels, *(query.name for query in queries_of(system)))
    return Names(taken).each(state.name for state in system.states)


def reward_structure(name: str, items: Sequence[str], own_name: str | None = None) -> list[str]:
    lines = [f"  {item};" for item in items or ["true : 0"]]  # Storm refuses an empty one
    return [f'rewards "{name}"{aside(name, own_name or name)}', *lines, "endrewards"]


def start_rate(system: System) -> float:
    """The rate of the step that draws a random start.

    Nothing races with the start, so its only error is to delay everything by 1/rate.
    """
    wanted = 1e6 / (horizon(system)[0] or 1)
    unit = 10.0 ** math.floor(math.log10(wanted))  # no more than needed, as each step costs time
    return float(f"{math.ceil(wanted / unit) * unit:.1g}")


def start_warnings(system: System, random: bool, earned: Mapping[str, float]) -> Iterator[Problem]:
    place = Location(system.file)
    if random:
        yield Problem(
            "The model starts at random, which PRISM cannot say, so a fast first step draws the "
            "start. Time-bounded results lag by 1/start_rate; the others are exact.",
            "Raise the constant start_rate for more digits.",
            place,
        )
    for name, amount in earned.items():
        if amount:
            yield Problem(
                f"The reward '{name}' earns {amount:.15g} in zero time at the start, which the "
                "PRISM model leaves out.",
                "Add that to its cumulative results.",
                place,
            )
