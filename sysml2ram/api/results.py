"""The results that users hold: the analysis's data, with the writers' view of it."""

from __future__ import annotations

from sysml2ram.analysis import inspection, results
from sysml2ram.writers.inspection_outline import outline_inspection
from sysml2ram.writers.notebook import to_html
from sysml2ram.writers.report_outline import outline_report


class Report(results.Report):
    """What `Model.analyze` returns. Times are in `time_unit`."""

    def _repr_html_(self) -> str:
        return to_html(outline_report(self))


class Inspection(inspection.Inspection):
    """What `Model.inspect` returns."""

    def _repr_html_(self) -> str:
        return to_html(outline_inspection(self))
