"""Text in the PRISM language, which both PRISM and Storm read."""

from sysml2ram.writers.prism.flat import flat_model
from sysml2ram.writers.prism.modular import modular_model
from sysml2ram.writers.prism.properties import properties

__all__ = ["flat_model", "modular_model", "properties"]
