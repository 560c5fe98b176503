"""`inspect`: reads a model with its table and its study, and has it listed and tried."""

from __future__ import annotations

from sysml2ram.analysis.inspection import inspection
from sysml2ram.api.options import Options
from sysml2ram.api.sources import Sources
from sysml2ram.results.inspection import Inspection


def inspect(sources: Sources, options: Options) -> Inspection:
    document, settings = sources.document(options), sources.settings(options)
    translators = (
        sources.translator(options, need_condition=True),
        sources.translator(options, need_condition=False),
    )
    return inspection(sources.drawn, document, settings, translators, bool(sources.program))
