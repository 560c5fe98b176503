"""Fault tree analysis."""
