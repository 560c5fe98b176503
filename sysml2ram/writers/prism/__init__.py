"""Text in the PRISM language, which both PRISM and Storm read."""

from sysml2ram.writers.prism.discrete import discrete_model
from sysml2ram.writers.prism.flat import flat_model
from sysml2ram.writers.prism.modular import modular_model
from sysml2ram.writers.prism.properties import properties
from sysml2ram.writers.prism.queries import horizon, queries_of

__all__ = ["discrete_model", "flat_model", "horizon", "modular_model", "properties", "queries_of"]
