"""The files behind a model, and the order in which they and the options overrule one another."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sysml2ram import readers
from sysml2ram.api.options import MAX_STATES, Options, Quantity, settings_from
from sysml2ram.calculus.selection import charts_in_use
from sysml2ram.errors import Diagnostics
from sysml2ram.model.document import Document
from sysml2ram.model.system import Settings

if TYPE_CHECKING:
    from sysml2ram.readers.study import Study


@dataclass(frozen=True)
class Sources:
    drawn: Document
    study: Study | None

    @staticmethod
    def read(file: str) -> Sources:
        if not readers.is_study(file):
            return Sources(readers.read_model(file), None)
        from sysml2ram.readers.lookup import Lookup
        from sysml2ram.readers.study import read_study

        drawn = readers.read_model(read_study(file).model)
        return Sources(drawn, read_study(file, Lookup(drawn).names()))

    def settings(
        self, options: Options, time: Quantity | None = None, within: Iterable[Quantity] = ()
    ) -> Settings:
        """An option beats the study."""
        return settings_from(
            options, time, within, self.study.settings if self.study else Settings()
        )

    def document(self, options: Options) -> Document:
        """The study beats the rate table, which beats the model."""
        document, table, diagnostics = self.drawn, self._table(options), Diagnostics()
        if table is None and self.study is None:
            return document
        in_use = charts_in_use(document, self.settings(options).machine)
        if table is not None:
            with diagnostics.collecting():
                overrides, found = readers.read_rates(table, document, in_use)
                document = replace(
                    document.annotated(overrides), warnings=document.warnings + found
                )
        if self.study:
            from sysml2ram.readers.amendments import amend

            with diagnostics.collecting():
                document = amend(document, self.study, in_use)
        diagnostics.raise_errors()
        return document

    def state_limit(self, options: Options) -> int:
        stated = self.study.content.max_states if self.study else None
        return int(options.get("max_states") or stated or MAX_STATES)

    def files(self, options: Options) -> set[str]:
        """All that is read, which no output may replace."""
        study, drawn = self.study, self.drawn
        named = (drawn.file, self._table(options), *((study.file, study.rates) if study else ()))
        siblings = [chart.location.file for chart in drawn.machines.values()]
        siblings += [block.location.file for block in drawn.blocks.values()]
        return {*filter(None, named), *siblings}

    def _table(self, options: Options) -> str | None:
        given = options.get("rates")
        return os.fspath(given) if given is not None else self.study.rates if self.study else None
