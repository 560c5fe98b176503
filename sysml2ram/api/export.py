"""A model in another tool's format."""

from __future__ import annotations

from collections.abc import Iterable

from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.api.results import Export
from sysml2ram.errors import InputError, Location, Problem, listing
from sysml2ram.model.composed import Composed
from sysml2ram.model.document import Document
from sysml2ram.model.system import System
from sysml2ram.writers.dot import to_dot

_FORMATS = ("prism", "dot", "csv", "mtx", "open-psa")


def check_format(to: str) -> None:
    if to not in _FORMATS:
        remedy = f"Give {listing(_FORMATS, 'or')}."
        raise InputError(Problem(f"There is no format '{to}'.", remedy, Location("--to")))


def export_drawing(document: Document, machine_ids: Iterable[str]) -> Export:
    return Export("dot", to_dot(document, machine_ids), None, document.warnings)


def export_tree(prepared: Prepared) -> Export:
    from sysml2ram.writers.open_psa import to_open_psa

    text = to_open_psa(prepared.tree, prepared.data, float(prepared.parameters.time_unit.factor))
    return Export("open-psa", text, None, prepared.tree.warnings)


def export_system(system: System, to: str, max_states: int) -> Export:
    from sysml2ram.submodels.build import flatten
    from sysml2ram.writers import matrix

    if to == "prism":
        return _to_prism(system, max_states)
    chain, warnings = flatten(system, max_states)
    text = matrix.to_table(chain) if to == "csv" else matrix.to_matrix_market(system, chain)
    return Export(to, text, None, tuple(dict.fromkeys((*system.warnings, *warnings))))


def _to_prism(system: System, max_states: int) -> Export:
    from sysml2ram.analysis.cross_check import check_chain, check_steps, with_signs_apart
    from sysml2ram.analysis.export import prism_form
    from sysml2ram.submodels.plan import Plan
    from sysml2ram.submodels.subsystems import Subsystems
    from sysml2ram.writers import prism

    system, signed = with_signs_apart(system, max_states)
    questions, warnings = [each.question for each in prism.queries_of(system)], system.warnings
    time, _ = prism.horizon(system)
    if system.network.kind == "ctmc":
        plan = Plan(Subsystems(system, max_states))
        form, found, notes = prism_form(plan)
        if isinstance(form, Composed):
            text, notes = prism.modular_model(form, notes)
        else:
            text, notes = prism.flat_model(system, form, notes)
        ours, warnings = check_chain(plan, questions, time), (*warnings, *found, *notes)
    else:
        text = prism.discrete_model(system)
        ours = check_steps(system, questions, int(time), max_states)
    properties = prism.properties(system, text, ours, signed) if questions else None
    return Export("prism", text, properties, tuple(dict.fromkeys(warnings)))
