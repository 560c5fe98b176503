"""A tree that is checked and has numbers for its values, ready for any analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sysml2ram.analysis.trees.structure import checked
from sysml2ram.analysis.trees.values import Parameters, event_parameters, without_groups
from sysml2ram.errors import Diagnostics, InputError, Problem, did_you_mean, listing
from sysml2ram.language.units import DURATION, HOUR, PURE, time_unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import EVERY_GATE, EventParameters, FaultTree, Kind
from sysml2ram.model.system import Settings


@dataclass(frozen=True)
class Prepared:
    tree: FaultTree
    data: Mapping[str, EventParameters]  # of each event, and of each probabilistic dependency
    masking: Mapping[str, float]  # by gate; empty unless it is asked for
    time: float | None
    parameters: Parameters


def prepare(
    tree: FaultTree, settings: Settings, top: Text | None, masking: Mapping[str, Text]
) -> Prepared:
    diagnostics, unit, time = Diagnostics(), HOUR, None
    if settings.time_unit:
        with diagnostics.collecting(settings.time_unit.location):
            unit = time_unit(settings.time_unit.text)
    parameters = Parameters(tree, settings.parameters, unit, diagnostics)
    tree = checked(tree, top)
    drawn = {name for name, gate in tree.gates.items() if gate.kind is not Kind.SAME}
    tree = without_groups(tree, parameters, diagnostics) if tree.groups else tree
    data: dict[str, EventParameters] = {}
    for name, event in tree.events.items():
        with diagnostics.collecting(event.location):
            data[name] = event_parameters(event, parameters)
    for name, gate in tree.gates.items():
        if gate.probability:
            with diagnostics.collecting(gate.location):
                parameters.number(gate.probability, PURE, "probability", most=1)
                data[name] = EventParameters(parameters.expression(gate.probability, PURE))
    if settings.mission_time:
        with diagnostics.collecting(settings.mission_time.location):
            time = parameters.number(settings.mission_time, DURATION, "time")
    masks: dict[str, float] = {}
    for name, text in masking.items():
        with diagnostics.collecting(text.location):
            if name != EVERY_GATE and name not in drawn:
                remedy = f"{did_you_mean(name, drawn)}The gates are {listing(sorted(drawn))}."
                raise InputError(Problem(f"There is no gate '{name}'.", remedy))
            masks[name] = parameters.number(text, PURE, "masking probability", most=1)
    diagnostics.raise_errors()
    usual = masks.get(EVERY_GATE, 0.0)
    by_gate = {
        name: masks.get(name, usual if name in drawn else 0.0) for name in tree.gates if masks
    }
    return Prepared(
        replace(tree, warnings=(*tree.warnings, *diagnostics.warnings)),
        data,
        by_gate,
        time,
        parameters,
    )
