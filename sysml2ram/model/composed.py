"""A system with its zero-time steps folded into the timed ones, for export."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sysml2ram.language.expressions import Expr
from sysml2ram.model.network import Command
from sysml2ram.model.system import System


@dataclass(frozen=True, slots=True)
class Composed:
    """A system with no zero-time step, and what an export needs beside it.

    Every command is timed, and has one branch and a name of its own.
    """

    system: System
    failing: Mapping[str, Expr]  # by command: where taking it is an entry into failed
    shared: tuple[Expr, ...]  # long expressions that many of those hold, inner ones first
    stuck: Expr  # where no command is enabled
    random_start: tuple[Command, ...]  # weighted by probability; none if the start is certain
    start_rewards: Mapping[str, float]  # earned in zero time at the start
