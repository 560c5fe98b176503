"""A statechart becomes a network. `rules` has one named rule per kind of node."""

from sysml2ram.calculus.translation import translate

__all__ = ["translate"]
