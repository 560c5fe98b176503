"""The results that users hold: the analysis's data, with the writers' view of it."""

from __future__ import annotations

from typing import TypeAlias

from sysml2ram.results import allocation, estimates, export, inspection, queries, report
from sysml2ram.results import fault_tree as trees
from sysml2ram.writers.notebook import listing_to_html, to_html
from sysml2ram.writers.outline import Outline
from sysml2ram.writers.outlines.allocation import outline_allocation
from sysml2ram.writers.outlines.estimates import outline_estimates
from sysml2ram.writers.outlines.fault_tree import outline_tree
from sysml2ram.writers.outlines.inspection import outline_inspection
from sysml2ram.writers.outlines.queries import outline_answers, outline_sweep, outline_threshold
from sysml2ram.writers.outlines.report import outline_report


class _Shown:
    def _repr_html_(self) -> str:
        return to_html(outline(self))


class _Printed(_Shown):
    def to_html(self) -> str:
        """The page that `-o report.html` writes, with as much as this report holds."""
        from sysml2ram.writers.page import to_page

        return to_page(outline(self))


class Report(report.Report, _Printed):
    """What `Model.analyze` returns. Times are in `time_unit`."""


class TreeReport(trees.TreeReport, _Printed):
    """What `tree` returns."""

    def to_open_psa(self) -> str:
        """The tree in the Open-PSA format, with the values that were used."""
        from sysml2ram.writers.numbers import hours_in
        from sysml2ram.writers.open_psa import to_open_psa

        return to_open_psa(self.tree, self.odds, hours_in(self.time_unit))


class Allocation(allocation.Allocation, _Shown):
    """What `allocate` returns."""


class Inspection(inspection.Inspection, _Shown):
    """What `Model.inspect` returns."""


class Answers(queries.Answers, _Shown):
    """What `Model.check` returns."""


class Sweep(queries.Sweep, _Shown):
    """What `Model.sweep` returns."""


class Threshold(queries.Threshold, _Shown):
    """What `Model.find` returns."""


class Estimates(estimates.Estimates, _Shown):
    """What `Model.bounds` and `Model.simulate` return."""


class Export(export.Export):
    """What `Model.export` returns."""

    def _repr_html_(self) -> str:
        return listing_to_html(self.text, [str(warning) for warning in self.warnings])


Result: TypeAlias = (
    Report | Inspection | Answers | Sweep | Threshold | Estimates | Allocation | TreeReport
)


def outline(result: _Shown) -> Outline:
    match result:
        case Report():
            return outline_report(result)
        case TreeReport():
            return outline_tree(result)
        case Allocation():
            return outline_allocation(result)
        case Inspection():
            return outline_inspection(result)
        case Answers():
            return outline_answers(result)
        case Estimates():
            return outline_estimates(result)
        case Sweep():
            return outline_sweep(result)
    assert isinstance(result, Threshold)
    return outline_threshold(result)
