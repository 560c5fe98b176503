"""One question asked once, over a grid, backwards, or for an estimate."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from sysml2ram.cli import delivery, flags
from sysml2ram.cli.progress import progress
from sysml2ram.errors import AccuracyError, Error, InputError, LimitError, Location, Problem

if TYPE_CHECKING:
    from sysml2ram import Model
    from sysml2ram.api.results import Result


@dataclass(frozen=True)
class Question:
    model: Model
    time: str | None
    scheduler: str | None = None
    only: Sequence[str] | None = None
    queries: Sequence[str] | None = None  # None for the measures
    props: str | None = None

    def answer(
        self,
        once: Callable[[], Result],
        sweeps: Sequence[str] | None,
        find: str | None,
        target: str | None,
        outputs: Sequence[Path] | None,
    ) -> Result:
        from sysml2ram.api.model import study_sweeps

        model, grid = self.model, flags.assignments(sweeps, "--sweep", "r=0.5..0.9:0.1")
        if (find is None) != (target is None) or (find and grid):
            _refuse("--find", "Give --find and --target together, and without --sweep.")
        swept = not find and bool(grid or study_sweeps(model, self.time))
        if self.scheduler and not swept:
            _refuse("--scheduler", "A cluster runs the points of a sweep: add --sweep.")
        delivery.check_report_files(outputs, model, self.props, plots=swept)
        with progress("Sweeping" if swept else "Solving") as advance:
            if find and target:
                ((name, span),) = flags.assignments([find], "--find", "mttr=1h..100h").items()
                return model.find(name, span, target, self.queries, self.props, self.time)
            if not swept:
                return once()
            return model.sweep(
                grid, self.queries, self.props, self.time, self.only, advance, self.scheduler
            )

    def estimate(
        self,
        bounds: bool,
        simulate: bool,
        runs: int | None,
        seed: int | None,
        with_exact_flags: bool,
        outputs: Sequence[Path] | None,
    ) -> Result:
        from sysml2ram.api.options import RUNS

        if not simulate and (runs is not None or seed is not None):
            _refuse("--runs" if runs is not None else "--seed", "Add --simulate.")
        if (bounds and simulate) or with_exact_flags:
            remedy = "Give --bounds or --simulate, without --only, --restore-within or a sweep."
            _refuse("--bounds" if bounds else "--simulate", remedy)
        delivery.check_report_files(outputs, self.model)
        with progress("Bounding" if bounds else "Simulating"):
            if bounds:
                return self.model.bounds(self.time)
            return self.model.simulate(self.time, RUNS if runs is None else runs, seed or 0)


@contextmanager
def bounds_past_a_limit(model: Model, time: str | None, max_states: int | None) -> Iterator[None]:
    """They go with the error, so that no script or file gets them in place of a report."""
    try:
        yield
    except (LimitError, AccuracyError) as error:
        from sysml2ram.analysis.bounds import DEFAULT_STATES

        traceback.clear_frames(error.__traceback__)  # which hold the chain that was too large
        with suppress(Error):
            with progress("Bounding"):
                found = model.bounds(
                    time, max_states=min(max_states or DEFAULT_STATES, DEFAULT_STATES)
                )
            delivery.show_aside(found)
        raise


def _refuse(flag: str, remedy: str) -> NoReturn:
    raise InputError(Problem("The flags do not make one question.", remedy, Location(flag)))
