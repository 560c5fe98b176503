"""Folds zero-time steps into the timed steps that cause them, without exploring any state."""

from sysml2ram.calculus.composition.assembly import compose
from sysml2ram.calculus.composition.execution import NotComposableError

__all__ = ["NotComposableError", "compose"]
