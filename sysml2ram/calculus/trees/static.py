"""Static gates as conditions, and a tree whose events are repaired as a network."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sysml2ram.calculus.trees.dynamic import dynamic_network
from sysml2ram.calculus.trees.relations import Relations
from sysml2ram.errors import Diagnostics, Problem
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    all_of,
    any_of,
    apply,
    indicator,
    negate,
    total,
)
from sysml2ram.model.fault_tree import (
    DYNAMIC,
    Event,
    EventParameters,
    FaultTree,
    Gate,
    Kind,
    children_first,
)
from sysml2ram.model.network import Branch, Command, Network, Variable


def gate_conditions(tree: FaultTree, leaves: Mapping[str, Expr]) -> dict[str, Expr]:
    """The leaves' conditions, and those of the static gates between them and the top."""
    found = dict(leaves)
    inputs = {name: gate.inputs for name, gate in tree.gates.items() if name not in leaves}
    for name in children_first([tree.top], inputs):
        if name in inputs:
            found[name] = _condition(tree.gates[name], [found[each] for each in inputs[name]])
    return found


def repairable_network(
    tree: FaultTree, data: Mapping[str, EventParameters]
) -> tuple[Network, list[str], list[Problem]]:
    """The network, with a label for each element; what can fail at one instant; and warnings.

    Each event has a crew of its own, and goes on failing while the top event holds. Nothing in a
    dynamic module is repaired.
    """
    modules: dict[str, FaultTree] = {}
    if any(gate.kind in DYNAMIC for gate in tree.gates.values()):
        from sysml2ram.calculus.trees.modules import dynamic_modules

        tree, modules = dynamic_modules(tree)
    variables, commands, labels = list[Variable](), list[Command](), dict[str, Expr]()
    tied, diagnostics = list[str](), Diagnostics()
    paths = Relations(tree, backwards=False).paths()
    for name, module in modules.items():
        network, ties, warnings = dynamic_network(module, data, backwards=False, pruned=False)
        variables += (replace(v, module=f"{paths[name]}.{v.module}") for v in network.variables)
        commands += network.commands
        labels |= network.labels
        tied += ties
        diagnostics.warnings += warnings
    for name, event in ((n, each) for n, each in tree.events.items() if n not in labels):
        own = data[name]
        if own.constant is None and own.rate is None:
            message = "Here an event needs a probability, a rate or an Erlang life."
            diagnostics.error(event.location, message, "Give it one, or use a state machine.")
        elif own.probability in (ZERO, ONE):
            labels[name] = Literal(own.probability == ONE)
        else:
            # The values count its phases. One more stands for not yet having been drawn.
            at_start = own.probability or Literal(own.on_demand)
            high = Literal(own.phases + (at_start != ZERO))
            initial = ZERO if at_start == ZERO else high
            variables.append(Variable(name, ZERO, high, initial, paths[name]))
            commands += _commands(event, own, at_start, -len(commands) - 1)
            labels[name] = apply("=", Symbol(name), Literal(own.phases))
    diagnostics.raise_errors()
    network = Network(tuple(variables), tuple(commands), labels=gate_conditions(tree, labels))
    return network, tied, diagnostics.warnings


def _commands(
    event: Event, data: EventParameters, at_start: Expr, priority: int
) -> Iterator[Command]:
    name, phase, failed = event.name, Symbol(event.name), Literal(data.phases)
    if at_start != ZERO:
        ways = Branch(at_start, {name: failed}), Branch(apply("rest", at_start), {name: ZERO})
        yield Command(f"{name} is drawn", apply(">", phase, failed), ways, event.location, priority)
    if data.rate:
        ageing = Branch(Literal(number(repr(data.rate))), {name: total((phase, ONE))})
        yield Command(name, apply("<", phase, failed), (ageing,), event.location)
    if data.repair:
        mending = Branch(Literal(number(repr(data.repair))), {name: ZERO})
        yield Command(f"{name} is repaired", apply("=", phase, failed), (mending,), event.location)


def _condition(gate: Gate, inputs: Sequence[Expr]) -> Expr:
    """What a static gate says of its inputs."""
    count = total(map(indicator, inputs))
    match gate.kind:
        case Kind.OR:
            return any_of(inputs)
        case Kind.NOR:
            return negate(any_of(inputs))
        case Kind.NOT | Kind.NAND:
            return negate(all_of(inputs))
        case Kind.AT_LEAST:
            return apply(">=", count, Literal(gate.least))
        case Kind.CARDINALITY:
            return all_of(
                [apply(">=", count, Literal(gate.least)), apply("<=", count, Literal(gate.most))]
            )
        case Kind.XOR | Kind.IFF:
            return apply(
                "=", apply("mod", count, Literal(2)), ONE if gate.kind == Kind.XOR else ZERO
            )
        case Kind.IMPLY:
            return any_of([negate(inputs[0]), inputs[1]])
    return all_of(inputs)
