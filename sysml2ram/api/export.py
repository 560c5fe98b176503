"""A model in another tool's format."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.errors import InputError, LimitError, Location, Problem, listing
from sysml2ram.model.document import Document
from sysml2ram.model.system import System
from sysml2ram.results.serialise import SCHEMA_VERSION, plain
from sysml2ram.writers.dot import to_dot
from sysml2ram.writers.notebook import listing_to_html

_FORMATS = ("prism", "dot", "csv", "mtx", "open-psa")


@dataclass(frozen=True, slots=True)
class Export:
    """What `Model.export` returns."""

    format: str
    text: str
    properties: str | None  # the queries that go with a PRISM model
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}

    def _repr_html_(self) -> str:
        return listing_to_html(self.text, [str(warning) for warning in self.warnings])


def check_format(to: str) -> None:
    if to not in _FORMATS:
        remedy = f"Give {listing(_FORMATS, 'or')}."
        raise InputError(Problem(f"There is no format '{to}'.", remedy, Location("--to")))


def export_drawing(document: Document, machine_ids: Iterable[str]) -> Export:
    return Export("dot", to_dot(document, machine_ids), None, document.warnings)


def export_tree(prepared: Prepared) -> Export:
    from sysml2ram.writers.open_psa import to_open_psa

    text = to_open_psa(prepared.tree, prepared.odds, float(prepared.parameters.time_unit.factor))
    return Export("open-psa", text, None, prepared.tree.warnings)


def export_system(system: System, to: str, max_states: int) -> Export:
    from sysml2ram.submodels.build import flatten
    from sysml2ram.writers import matrix, prism

    properties = None
    if to == "prism" and system.network.kind != "ctmc":
        from sysml2ram.writers.prism.discrete import discrete_model

        (text, properties), warnings = discrete_model(system), tuple[Problem, ...]()
    elif to == "prism":
        text, warnings = _prism_model(system, max_states)
        properties = prism.properties(system)
    else:
        chain, warnings = flatten(system, max_states)
        text = matrix.to_table(chain) if to == "csv" else matrix.to_matrix_market(system, chain)
    return Export(to, text, properties, tuple(dict.fromkeys((*system.warnings, *warnings))))


def _prism_model(system: System, max_states: int) -> tuple[str, tuple[Problem, ...]]:
    from sysml2ram.calculus.composition import NotComposableError, compose
    from sysml2ram.submodels.build import flatten, verify
    from sysml2ram.writers import prism

    try:
        found, notes = verify(system, max_states), []
    except LimitError as limit:
        found, notes = (), [_unchecked(limit.problems[0])]
    try:
        text, notes = prism.modular_model(compose(system), notes)
    except NotComposableError as error:
        chain, _ = flatten(system, max_states)
        text, notes = prism.flat_model(system, chain, [_flattened(error.problems[0])])
    return text, (*found, *notes)


def _unchecked(limit: Problem) -> Problem:
    return replace(
        limit,
        message=f"{limit.message} So it was not checked for errors that only exploration finds, "
        "such as a choice with no true branch or a variable out of range.",
        remedy="If it has one, the PRISM model is wrong; check a smaller configuration.",
    )


def _flattened(reason: Problem) -> Problem:
    return replace(
        reason,
        message=f"{reason.message} So the PRISM model is a flat chain with numbers for its rates.",
        remedy="To change a parameter, export again with --set.",
    )
