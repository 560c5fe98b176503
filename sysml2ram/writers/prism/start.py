"""A random start as a fast first step, since a PRISM model has one initial state."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    any_of,
    both,
    choose,
    negate,
    product,
)
from sysml2ram.model.composed import Composed
from sysml2ram.model.network import Branch, Command, Variable
from sysml2ram.model.system import UP, System

# No name in a model has a NUL, so these clash with none; it is dropped from the identifiers.
STARTED, START_RATE = "started\0", "start_rate\0"


def with_start_step(composed: Composed, rate: float) -> System:
    """The system with a first step that draws the start.

    Until the step is taken, the system is up, is in no state and earns nothing.
    """
    system, network, started = composed.system, composed.system.network, Symbol(STARTED)

    def drawing(command: Command) -> Command:
        (branch,) = command.branches
        step = Branch(product(Symbol(START_RATE), branch.weight), {STARTED: TRUE, **branch.updates})
        return replace(command, guard=both(negate(started), command.guard), branches=(step,))

    def label(name: str, holds: Expr) -> Expr:
        return any_of((negate(started), holds)) if name == UP else both(started, holds)

    network = replace(
        network,
        variables=(Variable(STARTED, ZERO, ONE, FALSE, "Start", boolean=True), *network.variables),
        constants={**network.constants, START_RATE: Literal(number(repr(rate)))},
        commands=(
            *map(drawing, composed.random_start),
            *(replace(c, guard=both(started, c.guard)) for c in network.commands),
        ),
        labels={name: label(name, holds) for name, holds in network.labels.items()},
        rewards={name: choose(started, value, ZERO) for name, value in network.rewards.items()},
    )
    states = tuple(replace(state, active=both(started, state.active)) for state in system.states)
    return replace(system, network=network, states=states)
