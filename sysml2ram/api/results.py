"""The results that users hold."""

from sysml2ram.analysis.results import Report

__all__ = ["Report"]
