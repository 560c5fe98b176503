"""A loaded model. Its methods mirror the commands, and each loads only the stages it needs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack

from sysml2ram.analysis.translator import without_schedule
from sysml2ram.api.options import RUNS, FilePath, Options, Quantity, combined, whole
from sysml2ram.api.request import Request
from sysml2ram.api.results import Answers, Estimates, Export, Inspection, Report, Sweep, Threshold
from sysml2ram.api.sources import Sources
from sysml2ram.api.sweep import Grid, grid_axes, study_axes, system_at_values
from sysml2ram.model.system import Settings, System

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from scipy.sparse import csr_array

_Item = TypeVar("_Item", bound=Quantity)


def load(path: FilePath, **options: Unpack[Options]) -> Model:
    """Read a model file or a study file. The options become the defaults of the model's methods."""
    defaults = combined({}, options)
    return Model(Sources.read(os.fspath(path)), defaults)


class Model:
    """A model as `load` read it. No method changes it or its file."""

    def __init__(self, sources: Sources, defaults: Options) -> None:
        self._sources, self._defaults = sources, defaults

    def __repr__(self) -> str:
        return f"<sysml2ram.Model from {self._sources.drawn.file!r}>"

    def analyze(
        self,
        time: Quantity | None = None,
        only: str | Iterable[str] | None = None,
        restore_within: Quantity | Iterable[Quantity] = (),
        *,
        require: str | Iterable[str] = (),
        sensitivity: str | Iterable[str] = (),
        uncertain: Mapping[str, str] | None = None,
        samples: int | None = None,
        seed: int | None = None,
        compare: Iterable[FilePath] = (),
        review: bool = False,
        grid: Grid | None = None,
        progress: Callable[[int, int], None] | None = None,
        scheduler: str | None = None,
        **options: Unpack[Options],
    ) -> Report:
        """The RAM report for a mission of length `time`, or for the long run alone.

        `only` names the measures to compute, and `restore_within` the times t for M(t). `review`
        adds all that a design review gets. A `grid` makes it a review, with that sweep in place of
        the study's. `progress` and `scheduler` are as in `sweep`, and serve samples too. The other
        arguments are as their flags.
        """
        from sysml2ram.api.analyze import analyze

        request = Request(
            time,
            None if only is None else _listed(only),
            _listed(restore_within),
            _listed(require),
            _listed(sensitivity),
            uncertain or {},
            samples,
            seed,
            [compare] if isinstance(compare, str | os.PathLike) else list(compare),
            review or bool(grid),
            grid,
            scheduler,
            progress,
        )
        return Report(**vars(analyze(self._sources, combined(self._defaults, options), request)))

    def bounds(self, time: Quantity | None = None, **options: Unpack[Options]) -> Estimates:
        """Guaranteed bounds on the mission's measures, from the most probable `max_states`."""
        from sysml2ram.analysis.estimates.bounds import DEFAULT_STATES, bounds

        sources, options = self._sources, combined(self._defaults, options)
        system = self._estimated(options, sources.settings(options, time))
        return Estimates(**vars(bounds(system, sources.state_limit(options, DEFAULT_STATES))))

    def simulate(
        self,
        time: Quantity | None = None,
        runs: int = RUNS,
        seed: int = 0,
        **options: Unpack[Options],
    ) -> Estimates:
        """Confidence intervals for the mission's measures. One seed always gives one result."""
        from sysml2ram.analysis.estimates.simulation import simulate

        sources, options = self._sources, combined(self._defaults, options)
        settings = replace(sources.settings(options, time), true_delays=True)
        system = self._estimated(options, settings)
        return Estimates(**vars(simulate(system, whole(runs, "--runs"), whole(seed, "--seed"))))

    def check(
        self,
        queries: str | Iterable[str] = (),
        props: FilePath | None = None,
        time: Quantity | None = None,
        *,
        strategy: bool = False,
        **options: Unpack[Options],
    ) -> Answers:
        """The answers to queries in PRISM's syntax: these, a file's, or else the study's."""
        from sysml2ram.analysis.parametric.evaluator import Evaluator

        sources, options = self._sources, combined(self._defaults, options)
        settings = self._asking(options, queries, props, time)
        system = without_schedule(sources.translator(options, need_condition=False), settings)
        return Answers(
            **vars(Evaluator(None, sources.state_limit(options)).check(system, strategy))
        )

    def sweep(
        self,
        grid: Grid | None = None,
        queries: str | Iterable[str] | None = None,
        props: FilePath | None = None,
        time: Quantity | None = None,
        only: str | Iterable[str] | None = None,
        progress: Callable[[int, int], None] | None = None,
        scheduler: str | None = None,
        **options: Unpack[Options],
    ) -> Sweep:
        """The measures, or the answers to queries, at each point of the grid or of the study's.

        A grid maps a name to "FROM..TO:STEP" or to a list. `progress` gets the number of points
        that are done and of all. `scheduler` is the address of a Dask cluster to run them on.
        """
        from sysml2ram.analysis.parametric.sweep import parse_axes, sweep

        sources, options = self._sources, combined(self._defaults, options)
        axes = grid_axes(grid, "--sweep") if grid else study_axes(sources, options, time)
        series, settings = parse_axes(axes), self._asking(options, queries, props, time)
        system_at = system_at_values(sources, options, settings, axes)
        measures = sources.only(None if only is None else _listed(only))
        limit = sources.state_limit(options)
        return Sweep(**vars(sweep(system_at, series, measures, limit, progress, scheduler)))

    def find(
        self,
        parameter: str,
        span: str,
        target: str,
        queries: str | Iterable[str] | None = None,
        props: FilePath | None = None,
        time: Quantity | None = None,
        **options: Unpack[Options],
    ) -> Threshold:
        """The value in the span "FROM..TO" at which a target is just met.

        The target is "steady_availability>=0.9999", or ">=0.9999" for one query.
        """
        from sysml2ram.analysis.parametric.sweep import parse_axes
        from sysml2ram.analysis.parametric.threshold import Target, find

        sources, options = self._sources, combined(self._defaults, options)
        axes, settings = (
            grid_axes({parameter: span}, "--find"),
            self._asking(options, queries, props, time),
        )
        series, goal = parse_axes(axes)[parameter], Target.parse(target, bool(settings.queries))
        system_at = system_at_values(sources, options, settings, axes)
        return Threshold(
            **vars(find(system_at, parameter, series, goal, sources.state_limit(options)))
        )

    def inspect(self, **options: Unpack[Options]) -> Inspection:
        """What was read, what an analysis with these options still lacks, and what was skipped."""
        from sysml2ram.api.inspect import inspect

        sources, options = self._sources, combined(self._defaults, options)
        if sources.is_tree:
            sources.need_machines("inspect")
        return Inspection(**vars(inspect(sources, options)))

    def export(self, to: str, time: Quantity | None = None, **options: Unpack[Options]) -> Export:
        """The model as "prism" or "dot", its chain as "csv" or "mtx", or a tree as "open-psa"."""
        from sysml2ram.api.export import check_format, export_drawing, export_system, export_tree
        from sysml2ram.calculus.selection import charts_in_use

        check_format(to)
        sources, options = self._sources, combined(self._defaults, options)
        settings = sources.settings(options, time)
        if to == "open-psa":
            return export_tree(sources.tree().prepared(options, settings))
        if to == "dot" or (to == "prism" and sources.program):
            sources.need_machines(f"An export to {to}")
        if to == "dot":
            document = sources.document(options)
            return export_drawing(document, charts_in_use(document, settings.machine))
        translate = sources.translator(options, need_condition=to == "prism")
        return export_system(
            without_schedule(translate, settings), to, sources.state_limit(options)
        )

    def init(self, study: FilePath | None = None, **options: Unpack[Options]) -> tuple[Path, Path]:
        """Write a study file and a rate table to fill in, and return their paths.

        They go beside the model unless `study` says where. No file is ever replaced.
        """
        from sysml2ram.api.init import write_blanks

        self._sources.need_machines("init")
        settings = self._sources.settings(combined(self._defaults, options))
        return write_blanks(self._sources.drawn, settings, study)

    def graph(self, **options: Unpack[Options]) -> nx.MultiDiGraph[str]:
        """The state machines as drawn, keyed by ids. The graph is the caller's to change."""
        import networkx as nx

        from sysml2ram.calculus.selection import charts_in_use

        self._sources.need_machines("A graph")
        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        machine = self._sources.settings(combined(self._defaults, options)).machine
        for chart_id in charts_in_use(self._sources.drawn, machine):
            chart = self._sources.drawn.machines[chart_id]
            graph.add_nodes_from(chart.graph.nodes(data=True), machine=chart.name)
            for source, target, key, details in chart.graph.edges(keys=True, data=True):
                graph.add_edge(source, target, key, **details)
        return graph

    def generator(self, **options: Unpack[Options]) -> csr_array[np.float64]:
        """The chain's generator Q, whose rows sum to zero, in the state order of the exports."""
        from scipy.sparse import csr_array, diags_array

        from sysml2ram.submodels.build import flatten

        options = combined(self._defaults, options)
        translate = self._sources.translator(options, need_condition=False)
        system = without_schedule(translate, self._sources.settings(options))
        chain, found = flatten(system, self._sources.state_limit(options))
        for problem in dict.fromkeys((*system.warnings, *found)):
            warnings.warn(str(problem), stacklevel=2)  # an array has no room for them
        return csr_array(chain.rates - diags_array(chain.rates.sum(axis=1)))

    def _estimated(self, options: Options, settings: Settings) -> System:
        from sysml2ram.analysis.estimates.mission import check_no_schedule

        check_no_schedule(settings)
        return self._sources.translator(options, need_condition=True)(settings)

    def _asking(
        self,
        options: Options,
        queries: str | Iterable[str] | None,
        props: FilePath | None,
        time: Quantity | None,
    ) -> Settings:
        settings = self._sources.settings(options, time)
        if queries is None and props is None:
            return settings
        return replace(settings, queries=self._sources.queries(_listed(queries or ()), props))


def fallback_bounds(model: Model, time: Quantity | None) -> Estimates:
    """The bounds to show where an exact analysis has met a limit."""
    from sysml2ram.analysis.estimates.bounds import fallback_states

    return model.bounds(time, max_states=fallback_states(model._defaults.get("max_states")))


def system_of(model: Model, time: Quantity | None) -> tuple[System, int]:
    """The system that `analyze` would solve, and its limit on states."""
    sources, options = model._sources, model._defaults
    system = sources.translator(options, need_condition=True)(sources.settings(options, time))
    return system, sources.state_limit(options)


def study_requires(model: Model) -> bool:
    study = model._sources.study
    return bool(study and any(study.content.requirements.values()))


def study_sweeps(model: Model, time: Quantity | None) -> bool:
    return bool(study_axes(model._sources, model._defaults, time))


def files_named(model: Model) -> list[str]:
    return model._sources.files_named(model._defaults)


def _listed(given: _Item | Iterable[_Item]) -> list[_Item]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]
