"""A reliability target, split over subsystems in series.

Each gets the target to the power of its weight (section 1.5.4 of ESA's reliability prediction
handbook). The weights are equal, in proportion to past failures (ARINC), or in proportion to the
product of grades (feasibility of objectives).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from sysml2ram.errors import Diagnostics
from sysml2ram.model.subsystems import Subsystem
from sysml2ram.results.allocation import Target

METHODS = ("equal", "arinc", "foo")


def target(
    name: str, parent: str | None, weight: float, hazard: float, time: float | None
) -> Target:
    """`hazard` is minus the logarithm of the system's reliability."""
    own = weight * hazard
    return Target(
        name, parent, weight, math.exp(-own), -math.expm1(-own), own / time if time else None
    )


def split(
    subsystems: Sequence[Subsystem], method: str, hazard: float, time: float | None
) -> tuple[Target, ...]:
    diagnostics = Diagnostics()
    below: dict[str | None, list[Subsystem]] = {}
    for each in subsystems:
        below.setdefault(each.parent, []).append(each)

    def claim(subsystem: Subsystem) -> float:
        if method == "foo" and subsystem.grades:
            return math.prod(subsystem.grades)
        if method == "arinc" and subsystem.failures is not None:
            return subsystem.failures
        if method == "arinc" and subsystem.name in below:
            return sum(map(claim, below[subsystem.name]))
        if method != "equal":
            wanted = "failures" if method == "arinc" else "grade in every column"
            diagnostics.error(subsystem.location, f"It has no {wanted}.", "Fill that in.")
        return 1.0

    def shares(parent: str | None, weight: float) -> Iterator[Target]:
        siblings = below.get(parent, [])
        claims = list(map(claim, siblings))
        if siblings and not sum(claims):
            message = "Neither it nor any beside it has had a failure, so there is no proportion."
            diagnostics.error(siblings[0].location, message, "Use another method.")
            return
        for each, own in zip(siblings, claims, strict=True):
            share = weight * own / math.fsum(claims)
            yield target(each.name, parent, share, hazard, time)
            yield from shares(each.name, share)

    targets = tuple(shares(None, 1.0))
    diagnostics.raise_errors()
    return targets
