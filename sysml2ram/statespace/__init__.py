"""A network becomes a sparse Markov chain."""

from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.construction import build

__all__ = ["Chain", "build"]
