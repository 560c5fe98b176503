"""What goes beside an export, so that another tool's results can be held against ours."""

from sysml2ram.analysis.cross_check.signs import with_signs_apart
from sysml2ram.analysis.cross_check.values import check_chain, check_steps

__all__ = ["check_chain", "check_steps", "with_signs_apart"]
