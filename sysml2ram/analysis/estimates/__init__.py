"""Answers that are not exact: bounds, and simulation."""
