"""Drawings of state machines and fault trees."""
