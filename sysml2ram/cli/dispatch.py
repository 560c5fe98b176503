"""Turns the flags into one call of `Model`: a report, a sweep, a threshold or an estimate."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from sysml2ram.cli import flags, output
from sysml2ram.cli.progress import progress
from sysml2ram.errors import AccuracyError, Error, InputError, LimitError, Location, Problem

if TYPE_CHECKING:
    from sysml2ram import Model
    from sysml2ram.api.options import FilePath
    from sysml2ram.api.request import Request
    from sysml2ram.api.results import Result

_NOTHING_TO_SPREAD = "A cluster runs the points of a sweep, or samples: add --sweep or --uncertain."


@dataclass(frozen=True)
class Question:
    model: Model
    outputs: Sequence[Path] | None
    time: str | None
    sweeps: Sequence[str] | None
    find: str | None
    target: str | None
    scheduler: str | None

    def check(self, queries: Sequence[str], props: str | None, strategy: bool) -> Result:
        if self.find or self.target or self._is_swept:
            if strategy:
                _refuse("--strategy", "Give it without a sweep or a target.")
            return self._varied(None, queries, props)
        self._prepare(props)
        with progress("Solving"):
            return self.model.check(queries, props, self.time, strategy=strategy)

    def analyze(self, request: Request) -> Result:
        """The report, a threshold, or a sweep's table if no report is wanted to hold it."""
        from sysml2ram.api.model import study_requires

        suffixes = {path.suffix.lower() for path in self.outputs or ()}
        review, swept = request.review or ".html" in suffixes, self._is_swept
        if self.find or self.target:
            if request.goes_beyond_measures:
                _refuse("--find", "Give it without the flags of a review.")
            return self._varied(request.only)
        gated = not self.sweeps and request.only is None and study_requires(self.model)
        if swept and not (review or gated or request.goes_beyond_measures):
            return self._varied(request.only)
        review = review or swept or (request.only is None and bool(suffixes & {".md", ".xlsx"}))
        self._prepare(plots=swept, spread=True, others=request.compare)
        with _bounds_past_a_limit(self.model, self.time), progress("Solving") as advance:
            report = self.model.analyze(
                request.time,
                request.only,
                request.restore_within,
                require=request.require,
                sensitivity=request.sensitivity,
                uncertain=request.uncertain,
                samples=request.samples,
                seed=request.seed,
                compare=request.compare,
                review=review,
                grid=self._grid,
                progress=advance,
                scheduler=self.scheduler,
            )
        if self.scheduler and not (report.sweep or report.uncertainty):
            _refuse("--scheduler", _NOTHING_TO_SPREAD)
        return report

    def estimate(self, request: Request, bounds: bool, simulate: bool, runs: int | None) -> Result:
        from sysml2ram.api.options import RUNS

        if not simulate and (runs is not None or request.seed is not None):
            _refuse("--runs" if runs is not None else "--seed", "Add --simulate.")
        varied = self.sweeps or self.find or self.target or self.scheduler
        exact = request.only or request.restore_within or request.goes_beyond_measures
        if (bounds and simulate) or varied or exact:
            remedy = (
                "Give --bounds or --simulate alone, without a sweep or flags that ask for more."
            )
            _refuse("--bounds" if bounds else "--simulate", remedy)
        self._prepare()
        with progress("Bounding" if bounds else "Simulating"):
            if bounds:
                return self.model.bounds(self.time)
            return self.model.simulate(self.time, RUNS if runs is None else runs, request.seed or 0)

    def _varied(
        self,
        only: Sequence[str] | None,
        queries: Sequence[str] | None = None,
        props: str | None = None,
    ) -> Result:
        """A threshold or a sweep: of the queries, or of the measures if those are None."""
        if (self.find is None) != (self.target is None) or (self.find and self.sweeps):
            _refuse("--find", "Give --find and --target together, and without --sweep.")
        self._prepare(props, plots=not self.find, spread=not self.find)
        with progress("Solving" if self.find else "Sweeping") as advance:
            if self.find and self.target:
                ((name, span),) = flags.assignments([self.find], "--find", "mttr=1h..100h").items()
                return self.model.find(name, span, self.target, queries, props, self.time)
            return self.model.sweep(
                self._grid, queries, props, self.time, only, advance, self.scheduler
            )

    def _prepare(
        self,
        props: str | None = None,
        plots: bool = False,
        spread: bool = False,
        others: Sequence[FilePath] = (),
    ) -> None:
        if self.scheduler and not spread:
            _refuse("--scheduler", _NOTHING_TO_SPREAD)
        read = [*filter(None, [props]), *map(str, others)]
        output.check_report_files(self.outputs, self.model, read, plots)

    @property
    def _grid(self) -> dict[str, str]:
        return flags.assignments(self.sweeps, "--sweep", "r=0.5..0.9:0.1")

    @property
    def _is_swept(self) -> bool:
        from sysml2ram.api.model import study_sweeps

        return bool(self._grid or study_sweeps(self.model, self.time))


@contextmanager
def _bounds_past_a_limit(model: Model, time: str | None) -> Iterator[None]:
    """Shows bounds beside the error of a limit, where no script takes them for a report."""
    try:
        yield
    except (LimitError, AccuracyError) as error:
        from sysml2ram.api.model import fallback_bounds

        traceback.clear_frames(error.__traceback__)  # which hold the chain that was too large
        with suppress(Error):
            with progress("Bounding"):
                found = fallback_bounds(model, time)
            output.show_aside(found)
        raise


def _refuse(flag: str, remedy: str) -> NoReturn:
    raise InputError(Problem("The flags do not make one question.", remedy, Location(flag)))
