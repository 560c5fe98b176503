"""A do activity that is a state machine runs as a submachine, but always starts afresh."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.calculus.structure import HISTORIES, Node, Structure
from sysml2ram.errors import Diagnostics
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import VertexKind


def without_replaced_machines(document: Document) -> Document:
    """The document without the machines of do activities that a study has replaced."""
    machines, idle = dict(document.machines), set[str | None]()
    for key, chart in document.machines.items():
        if changed := {
            state.id: replace(state, submachine=None, do_machine=None)
            for state in chart.vertices.values()
            if state.do_machine and state.activity != state.do_machine
        }:
            machines[key] = replace(chart, vertices={**chart.vertices, **changed})
            idle.update(chart.vertices[each].submachine for each in changed)
    for key in (each for each in document.machines if each in idle):
        machines[key] = replace(machines[key], superseded=True)  # or it would count as a system
    return replace(document, machines=machines) if idle else document


def start_afresh(structure: Structure, diagnostics: Diagnostics) -> None:
    """Keeps deep histories out of do activities, and refuses what a submachine would do wrongly."""
    for state in [node for node in structure.nodes() if node.vertex and node.vertex.do_machine]:
        for node in list(state.subtree()):
            if node.vertex and node.kind in (*HISTORIES, VertexKind.TERMINATE):
                _refuse(node, state, diagnostics)
            for area in node.areas:
                if area.resume:
                    area.nodes.remove(area.resume)
                    area.resume, area.remembers = None, False


def _refuse(node: Node, state: Node, diagnostics: Diagnostics) -> None:
    ends = node.kind is VertexKind.TERMINATE
    diagnostics.error(
        node.location,
        f"A {'terminate' if ends else 'history'} pseudostate cannot be analysed in the do activity "
        f"of '{state.name}'.",
        f"{'Use a final state, or make' if ends else 'Make'} the machine that state's submachine.",
    )
