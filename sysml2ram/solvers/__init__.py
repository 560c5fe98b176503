"""Numerical solution of continuous-time Markov chains: arrays in, arrays and their errors out.

`rates` is a CSR array of the off-diagonal rates, without explicit zeros; `initial` is a probability
vector; `observed` holds non-negative vectors whose products with the result must have a relative
error of 1e-6 or less, or else `AccuracyError` is raised.
"""

from sysml2ram.solvers.first_passage import passage, passage_curve
from sysml2ram.solvers.graph import closed_classes
from sysml2ram.solvers.results import Curve, Passage, Solution
from sysml2ram.solvers.steady_state import long_run, sojourn
from sysml2ram.solvers.transient_methods import transient

__all__ = [
    "Curve",
    "Passage",
    "Solution",
    "closed_classes",
    "long_run",
    "passage",
    "passage_curve",
    "sojourn",
    "transient",
]
