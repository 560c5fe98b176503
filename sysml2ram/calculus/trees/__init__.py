"""Fault trees to networks: dynamic gates in continuous time, and the propagation of one fault."""
