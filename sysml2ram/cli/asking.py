"""One question asked once, over a grid, or backwards: what --sweep and --find do to a command."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sysml2ram.cli import delivery, flags
from sysml2ram.cli.progress import progress_bar
from sysml2ram.errors import InputError, Location, Problem

if TYPE_CHECKING:
    from sysml2ram import Model
    from sysml2ram.api.results import Result


@dataclass(frozen=True)
class Question:
    model: Model
    time: str | None
    only: Sequence[str] | None = None
    queries: Sequence[str] | None = None  # None for the measures
    props: str | None = None

    def answer(
        self,
        once: Callable[[], Result],
        sweeps: Sequence[str] | None,
        find: str | None,
        target: str | None,
        output: Path | None,
    ) -> Result:
        from sysml2ram.api.model import study_sweeps

        model, grid = self.model, flags.assignments(sweeps, "--sweep", "r=0.5..0.9:0.1")
        if (find is None) != (target is None) or (find and grid):
            remedy = "Give --find and --target together, and without --sweep."
            raise InputError(
                Problem("The flags do not make one question.", remedy, Location("--find"))
            )
        swept = not find and bool(grid or study_sweeps(model, self.time))
        delivery.check_report_file(output, model, self.props, plots=swept)
        if find and target:
            ((name, span),) = flags.assignments([find], "--find", "mttr=1h..100h").items()
            return model.find(name, span, target, self.queries, self.props, self.time)
        if not swept:
            return once()
        with progress_bar("Sweeping") as progress:
            return model.sweep(grid, self.queries, self.props, self.time, self.only, progress)
