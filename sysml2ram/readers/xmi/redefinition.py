"""Refuses a machine that extends another (UML 2.5.1, 14.3), since it is not all there."""

from __future__ import annotations

from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings

_LINKS = (
    *("extendedStateMachine", "extendedRegion", "redefinedElement", "redefinedClassifier"),
    *("redefinedState", "redefinedVertex", "redefinedTransition"),
)
_PARTS = ("region", "subvertex", "transition", "connectionPoint", "connection")


def refuse_extension(machine: Element, findings: Findings) -> bool:
    """Whether the machine inherits states or transitions, which is noted as its defect.

    One that only redefines another, and has an initial pseudostate in each region, replaces it.
    """
    parts = [machine]
    for part in parts:
        parts += part.children(*_PARTS)
    links = [(part, name) for part in parts for name in _LINKS if _has(part, name)]
    if _has(machine, "redefinedBehavior"):
        if not _starts(machine):
            links.append((machine, "redefinedBehavior"))
        elif not links:
            findings.warn(
                machine.location,
                "The state machine is taken to replace the one that it redefines, and to inherit "
                "no state or transition.",
                "Copy into it any that it should have.",
            )
    else:
        generals = (link.one("general") for link in machine.children("generalization"))
        if any(general is None or general.one("region") for general in generals):
            links.append((machine, "generalization"))
    for part, name in links[:1]:
        findings.defect(
            machine.id,
            part.location,
            f"The state machine extends another, by {name}, and inherited states and transitions "
            "cannot be analysed.",
            "Copy them into it, and remove the redefinitions.",
        )
    return bool(links)


def _has(element: Element, name: str) -> bool:
    return bool(element.one(name) or element.missing(name))


def _starts(machine: Element) -> bool:
    regions = list(machine.children("region"))
    return bool(regions) and all(any(map(_is_initial, r.children("subvertex"))) for r in regions)


def _is_initial(vertex: Element) -> bool:
    return vertex.type == "Pseudostate" and vertex.text("kind").strip() in ("", "initial")
