"""Model checking of CSL and PCTL, after Kwiatkowska, Norman and Parker (2007)."""

from sysml2ram.analysis.checking.checker import answer_queries

__all__ = ["answer_queries"]
