"""Bytes to a model, with source positions."""

from sysml2ram.readers.formats import read_model
from sysml2ram.readers.rates import read_rates

__all__ = ["read_model", "read_rates"]
