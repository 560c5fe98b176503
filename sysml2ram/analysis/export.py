"""The form in which a system is exported: composed modules where possible, else its whole chain."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.calculus.composition import NotComposableError, compose
from sysml2ram.errors import LimitError, Problem
from sysml2ram.model.chain import FlatChain
from sysml2ram.model.composed import Composed
from sysml2ram.submodels.build import flatten
from sysml2ram.submodels.plan import Plan


def prism_form(plan: Plan) -> tuple[Composed | FlatChain, tuple[Problem, ...], list[Problem]]:
    """What to write as a PRISM ctmc, the warnings of exploring it, and the notes for its header."""
    system, max_states = plan.system, plan.subsystems.max_states
    try:
        if refused := plan.build_all():
            raise refused[0]
        warnings, notes = tuple(plan.warnings()), []
    except LimitError as limit:
        warnings, notes = (), [_unchecked(limit.problems[0])]
    try:
        return compose(system), warnings, notes
    except NotComposableError as error:
        chain, _ = flatten(system, max_states)
        return chain, warnings, [_flattened(error.problems[0])]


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
