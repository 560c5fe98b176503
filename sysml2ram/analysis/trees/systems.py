"""A tree as a system, for queries and export, and the propagation analysis on that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sysml2ram.analysis.parametric.evaluator import Evaluator
from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.analysis.trees.static import Structure, chance_of
from sysml2ram.bdd.building import MAX_NODES
from sysml2ram.calculus.trees.dynamic import dynamic_network
from sysml2ram.calculus.trees.propagation import propagation_network
from sysml2ram.calculus.trees.static import repairable_network
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.expressions import FALSE, both, negate
from sysml2ram.language.query_binding import Surroundings, bind_queries
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import Kind, Network
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, UP, State, System
from sysml2ram.results.fault_tree import Propagation


def system_of(prepared: Prepared, kind: Kind | None, queries: Sequence[Text]) -> System:
    """A ctmc of the tree's failures or, with masking, a dtmc or mdp of one fault's propagation."""
    place = Location(prepared.tree.files[0])
    if kind and not prepared.masking:
        message = f"Only masking makes a {kind}."
        raise InputError(Problem(message, "Give --masking.", Location("--kind")))
    if not prepared.masking:
        network, tied, warnings = _network(prepared)
        if tied:
            message = f"Where {listing(tied)} fail at one instant, they do so in the order listed."
            warnings.append(Problem(message, location=place))
    else:
        network, scale = _masked(prepared, kind or "dtmc")
        warnings = []
        if scale > 1:
            message = (
                "Only one event occurs, so their probabilities are divided by their sum, "
                f"{scale:.9g}."
            )
            warnings.append(Problem(message, "Multiply the results by that.", place))
    return system_with(prepared, network, queries, warnings)


def _network(prepared: Prepared) -> tuple[Network, list[str], list[Problem]]:
    if any(each.repair or each.on_demand for each in prepared.data.values()):
        return repairable_network(prepared.tree, prepared.data)
    return dynamic_network(prepared.tree, prepared.data, False, pruned=False)


def propagation(prepared: Prepared, max_states: int) -> tuple[Propagation, ...]:
    columns = []
    for kind, operators in (("dtmc", ["P"]), ("mdp", ["Pmin", "Pmax"])):
        network, scale = _masked(prepared, "dtmc" if kind == "dtmc" else "mdp")
        events, top = (
            [n for n in prepared.tree.events if n in network.labels],
            network.labels[prepared.tree.top],
        )
        labels = {f"goal{n}": both(top, network.labels[name]) for n, name in enumerate(events)}
        for operator in operators:
            queries = [
                Text(f'{operator}=? [ F "{label}" ]', Location("--masking")) for label in labels
            ]
            system = system_with(
                prepared, replace(network, labels={**network.labels, **labels}), queries, []
            )
            answers = Evaluator(None, max_states).check(system).results
            columns.append([float(each.value or 0) * scale for each in answers])
    return tuple(map(Propagation, events, *columns))


def _masked(prepared: Prepared, kind: Kind) -> tuple[Network, float]:
    tree, data, times = prepared.tree, prepared.data, np.array([prepared.time or 0.0])
    for name, event in tree.events.items():
        if (
            data[name].state
            or not data[name].is_known
            or (data[name].constant is None and prepared.time is None)
        ):
            remedy = "Give it a probability, or a rate and --time."
            raise InputError(Problem("Masking needs its probability.", remedy, event.location))
    chances = {name: chance_of(event, data[name], times) for name, event in tree.events.items()}

    def probability(name: str) -> float:
        if name in chances:
            return float(chances[name][1, 0])
        return float(
            Structure(replace(tree, top=name), data, (), MAX_NODES).chance(chances, 1)[1, 0]
        )

    if tree.top in tree.events:
        raise InputError(
            Problem("The tree has no gate to mask a fault.", location=Location("--masking"))
        )
    return propagation_network(tree, probability, prepared.masking, kind)


def system_with(
    prepared: Prepared, network: Network, queries: Sequence[Text], warnings: Sequence[Problem]
) -> System:
    """The system of a network that has a label for the top event."""
    tree, diagnostics, top = prepared.tree, Diagnostics(), network.labels[prepared.tree.top]
    labels = {UP: negate(top), DOWN: top, FAILED: top, IN_MAINTENANCE: FALSE, INTERRUPTED: FALSE}
    model = Surroundings(prepared.parameters, {**network.labels, **labels}, prepared.time, True)
    bound = bind_queries(((each.text, each.location.file) for each in queries), model, diagnostics)
    diagnostics.raise_errors()
    elements = tree.elements
    return System(
        name=tree.top,
        file=tree.files[0],
        semantics="standard",
        network=replace(network, labels=labels),
        time_unit=prepared.parameters.time_unit,
        mission_time=prepared.time,
        restore_within=(),
        condition=f"down once {tree.top} has occurred",
        states=tuple(
            State(n, n, holds, elements[n].location)
            for n, holds in network.labels.items()
            if n in elements
        ),
        transitions=(),
        inputs=(),
        warnings=(*tree.warnings, *warnings),
        queries=bound,
    )
