"""The reliability of one part: the chance that it does not, by itself, make the system fail."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from sysml2ram.language.expressions import TRUE, Expr, Literal, Symbol, substitute, symbols
from sysml2ram.model.system import UP, System
from sysml2ram.statespace.independence import independent_parts
from sysml2ram.submodels.build import explore

_FEW = 10_000  # states, which are enough for the start


def variables_of(system: System, part: str) -> set[str]:
    """Of all instances of that name, and of their own parts. Leading names may be left out."""
    wanted = f".{_folded(part)}."
    return {
        variable
        for name, own in system.parts.items()
        if any(wanted in f".{_folded(each)}." for each in (name, re.sub(r"\[\d+\]", "", name)))
        for variable in own
    }


def isolated(system: System, variables: set[str]) -> System:
    """The conditions see all other parts as new. Those with no bearing on these are dropped."""
    network = system.network
    start = explore(replace(system, network=replace(network, halt=TRUE)), _FEW)
    state = int(np.argmax(start.initial + start.label(UP)))
    others: dict[str, Expr] = {
        name: Literal(start.evaluate(Symbol(name))[state].item())
        for name in {each for own in system.parts.values() for each in own} - variables
    }
    fixed = network.mapped(network.fix)
    labels = {name: substitute(label, others) for name, label in fixed.labels.items()}
    seen = [system.observation.condition] if system.observation else []
    read = symbols(*labels.values(), *seen) | variables
    kept = [p for p in independent_parts(fixed) if any(v.name in read for v in p.variables)]
    if any(command.action or command.handover for command in network.commands):
        kept = [fixed]
    smaller = replace(
        fixed,
        variables=tuple(each for part in kept for each in part.variables),
        commands=tuple(each for part in kept for each in part.commands),
        checks=tuple(each for part in kept for each in part.checks),
        labels=labels,
        rewards={},
    )
    return replace(system, network=smaller, states=(), transitions=(), level=None, condition="")


def _folded(name: str) -> str:
    return re.sub(r"[\s_/-]", "", name.casefold())
