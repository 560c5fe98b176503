"""A fault tree's report: its measures and, with masking, how far each fault propagates."""

from __future__ import annotations

from dataclasses import replace

from sysml2ram.analysis.trees.preparing import Prepared
from sysml2ram.analysis.trees.quantifying import Question, analyze
from sysml2ram.results.fault_tree import TreeReport


def tree_report(prepared: Prepared, question: Question) -> TreeReport:
    report = analyze(prepared, question)
    if not prepared.masking:
        return report
    from sysml2ram.analysis.trees.systems import propagation

    return replace(report, propagation=propagation(prepared, question.max_states))
