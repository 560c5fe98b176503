"""A network becomes a sparse Markov chain, or a process in discrete time."""

from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.construction import build
from sysml2ram.statespace.process import Process
from sysml2ram.statespace.space import Space

__all__ = ["Chain", "Process", "Space", "build"]
