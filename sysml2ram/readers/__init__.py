"""Bytes to a model, with source positions."""

from sysml2ram.readers.formats import read_model
from sysml2ram.readers.rates import read_rates
from sysml2ram.readers.sniffing import is_prism, is_study

__all__ = ["is_prism", "is_study", "read_model", "read_rates"]
