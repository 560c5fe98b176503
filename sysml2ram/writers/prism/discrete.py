"""A dtmc or an mdp that is one module."""

from __future__ import annotations

from collections.abc import Iterator

from sysml2ram.model.network import Branch
from sysml2ram.model.system import FAILED, System
from sysml2ram.writers.prism import common
from sysml2ram.writers.prism.common import aside, comment
from sysml2ram.writers.prism.expressions import Printer, types_in
from sysml2ram.writers.prism.names import Names


def discrete_model(system: System) -> tuple[str, str]:
    """The model, and a query for each label's being true on the way to a failure."""
    network, labels = system.network, common.state_labels(system)
    names = Names().each((*network.constants, *(each.name for each in network.variables)))
    updates = [branch.updates for command in network.commands for branch in command.branches]
    spelt = Printer(names, types_in(network, updates), {})

    def way(branch: Branch) -> str:
        changes = (
            f"({names[name]}'={spelt.value_of(name, to)})" for name, to in branch.updates.items()
        )
        return f"{spelt.factor(branch.weight)} : {' & '.join(changes)}"

    def module() -> Iterator[str]:
        yield "module tree"
        for each in network.variables:
            yield from (f"  {comment(f'{n}: {meaning}')}" for n, meaning in enumerate(each.values))
            span = f"[{spelt(each.low)}..{spelt(each.high)}]"
            yield f"  {names[each.name]} : {span} init {spelt(each.initial)};"
        for command in network.commands:
            yield f"  [] {spelt(command.guard)} -> {' + '.join(map(way, command.branches))};"
        yield "endmodule"

    text = common.document(
        [*list(common.heading(system, system.warnings))[:-1], network.kind],
        (
            f"const double {names[n]} = {spelt(value)};{aside(names[n], n)}"
            for n, value in network.constants.items()
        ),
        module(),
        (f'label "{name}" = {spelt(holds)};' for name, holds in network.labels.items()),
        (
            f'label "{labels[s.name]}" = {spelt(s.active)};{aside(labels[s.name], s.name)}'
            for s in system.states
        ),
    )
    operator, events = "Pmax" if network.kind == "mdp" else "P", {v.name for v in network.variables}
    return text, common.document(
        f'{operator}=? [ F "{labels[name]}" & "{FAILED}" ];' for name in labels if name in events
    )
