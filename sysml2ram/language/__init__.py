"""The one expression language: its grammar, units, types and evaluation."""
