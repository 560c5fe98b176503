"""Warnings of where phases, a dormancy factor or a setting may mislead."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sysml2ram.calculus.multiplicity import setting_for
from sysml2ram.calculus.quantities import SLOWED
from sysml2ram.calculus.selection import candidates
from sysml2ram.calculus.structure import Structure
from sysml2ram.errors import Diagnostics, Problem, listing
from sysml2ram.model.annotations import Cause, Down, Text
from sysml2ram.model.delays import FITTED_FROM, Delay
from sysml2ram.model.document import Document


def about_delays(delays: Sequence[Delay], mission_time: float | None) -> Iterator[Problem]:
    import numpy as np

    for delay in {each.text: each for each in delays if not each.law.is_exact}.values():
        law, text = delay.law, delay.text
        message = f"'{text.text}' is approximated by {delay.phases} phases, "
        if law.family == "fixed":
            message += (
                f"so it varies by {delay.phases**-0.5:.0%}. Figures for a time at which it may "
                "just have ended are smoothed."
            )
            if len({each.element for each in delays if each.law.family == "fixed"}) > 1:
                message += (
                    " Where timers race under guards or in several regions, the later can win."
                )
        else:
            message += f"to {delay.probability_error:.1g} in probability."
            if mission_time and law.probability(np.array([mission_time]))[0] < FITTED_FROM:
                message += " The mission is shorter than the times that were fitted."
        yield Problem(message, "--phases sets their number; --simulate needs none.", text.location)


def is_for_another_system(document: Document, name: str, value: Text) -> bool:
    """Whether a study sets what another of the file's systems has, which is then only a warning.

    One study serves them all, whichever `machine` chooses.
    """
    if value.location.line is None or len(candidates(document)) < 2:
        return False
    parts = (part for block in document.blocks.values() for part in block.parts)
    return any(
        each.name == name for owned in document.properties.values() for each in owned
    ) or any(setting_for(document, part) == name for part in parts if part.lower != part.upper)


def check_dormancy(structure: Structure, dormancy: Text, diagnostics: Diagnostics) -> None:
    timed = [arc for arc in structure.arcs() if arc.waits]
    if not any(arc.about.category in SLOWED for arc in timed):
        diagnostics.error(
            dormancy.location,
            f"Dormancy slows timed transitions of the category {listing(SLOWED, 'or')}, and the "
            "model has none.",
            "Give the failures a category, or give the phase its own parameters.",
        )
    failing = (a for a in timed if a.target.about.mark == Down(Cause.FAILURE))
    if missed := [
        a.name for a in failing if not a.about.category and a.source.about.mark != Down()
    ]:
        message = f"Dormancy does not slow {listing(missed, most=4)}, for want of a category."
        diagnostics.warn(dormancy.location, message)
