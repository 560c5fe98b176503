"""A loaded model. Its methods mirror the commands."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from sysml2ram import calculus, readers
from sysml2ram.api.options import FilePath, Options, Quantity, combined, settings_from, state_limit
from sysml2ram.api.results import Report
from sysml2ram.calculus.selection import charts_in_use
from sysml2ram.model.document import Document

if TYPE_CHECKING:
    from sysml2ram.api.exporting import Export


def load(path: FilePath, **options: Unpack[Options]) -> Model:
    """Read a model file. The options become the defaults of the model's methods."""
    defaults = combined({}, options)
    return Model(readers.read_model(os.fspath(path)), defaults)


class Model:
    """A model as `load` read it. No method changes it or its file."""

    def __init__(self, document: Document, defaults: Options) -> None:
        self._document, self._defaults = document, defaults

    def analyze(
        self,
        time: Quantity | None = None,
        only: str | Iterable[str] | None = None,
        restore_within: Iterable[Quantity] = (),
        **options: Unpack[Options],
    ) -> Report:
        from sysml2ram.analysis import ram

        options = combined(self._defaults, options)
        settings = settings_from(options, time, restore_within)
        system = calculus.translate(self._rated(options), settings)
        wanted = None if only is None else [only] if isinstance(only, str) else list(only)
        return ram.analyze(system, wanted, state_limit(options))

    def export(self, to: str, time: Quantity | None = None, **options: Unpack[Options]) -> Export:
        from sysml2ram.api import exporting

        options = combined(self._defaults, options)
        document = self._rated(options)
        if to == "dot":
            return exporting.export_drawing(
                document, charts_in_use(document, options.get("machine"))
            )
        settings = settings_from(options, time)
        system = calculus.translate(document, settings, need_condition=to == "prism")
        return exporting.export_system(system, to, state_limit(options))

    def _rated(self, options: Options) -> Document:
        table = options.get("rates")
        if table is None:
            return self._document
        overrides, warnings = readers.read_rates(os.fspath(table), self._document)
        rated = self._document.annotated(overrides)
        return replace(rated, warnings=(*rated.warnings, *warnings))
