"""A loaded model. Its methods mirror the commands, and each loads only the stages it needs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack

from sysml2ram import calculus
from sysml2ram.api import inspecting
from sysml2ram.api.options import FilePath, Options, Quantity, combined
from sysml2ram.api.results import Inspection, Report
from sysml2ram.api.sources import Sources
from sysml2ram.calculus.selection import charts_in_use

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from scipy.sparse import csr_array

    from sysml2ram.api.exporting import Export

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
        **options: Unpack[Options],
    ) -> Report:
        """The RAM report for a mission of length `time`, or for the long run alone.

        `only` names the measures to compute, and `restore_within` the times t for M(t).
        """
        from sysml2ram.analysis import ram

        options = combined(self._defaults, options)
        settings = self._sources.settings(options, time, _listed(restore_within))
        system = calculus.translate(self._sources.document(options), settings)
        study = self._sources.study
        wanted = _listed(only) if only is not None else study.content.only if study else None
        report = ram.analyze(system, wanted, self._sources.state_limit(options))
        return Report(**vars(report))

    def inspect(self, **options: Unpack[Options]) -> Inspection:
        """What was read, what an analysis with these options still lacks, and what was skipped."""
        options = combined(self._defaults, options)
        found = inspecting.inspect(
            self._sources.document(options), self._sources.settings(options), self._sources.drawn
        )
        return Inspection(**vars(found))

    def export(self, to: str, time: Quantity | None = None, **options: Unpack[Options]) -> Export:
        """The model as "prism" or "dot" text, or its chain as "csv" or "mtx"."""
        from sysml2ram.api import exporting

        exporting.check_format(to)
        options = combined(self._defaults, options)
        document = self._sources.document(options)
        if to == "dot":
            charts = charts_in_use(document, self._sources.settings(options).machine)
            return exporting.export_drawing(document, charts)
        settings = self._sources.settings(options, time)
        system = calculus.translate(document, settings, need_condition=to == "prism")
        return exporting.export_system(system, to, self._sources.state_limit(options))

    def init(self, study: FilePath | None = None, **options: Unpack[Options]) -> tuple[Path, Path]:
        """Write a study file and a rate table to fill in, and return their paths.

        They go beside the model unless `study` says where. No file is ever replaced.
        """
        from sysml2ram.api import starting

        settings = self._sources.settings(combined(self._defaults, options))
        return starting.write_blanks(self._sources.drawn, settings, study)

    def graph(self, **options: Unpack[Options]) -> nx.MultiDiGraph[str]:
        """The state machines as drawn, keyed by ids. The graph is the caller's to change."""
        import networkx as nx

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

        from sysml2ram.analysis.flattening import flatten

        options = combined(self._defaults, options)
        system = calculus.translate(
            self._sources.document(options), self._sources.settings(options), need_condition=False
        )
        chain, found = flatten(system, self._sources.state_limit(options))
        for problem in dict.fromkeys((*system.warnings, *found)):
            warnings.warn(str(problem), stacklevel=2)  # an array has no room for them
        return csr_array(chain.rates - diags_array(chain.rates.sum(axis=1)))


def files_read(model: Model) -> set[str]:
    return model._sources.files(model._defaults)


def _listed(given: _Item | Iterable[_Item]) -> list[_Item]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]
