"""Frozen data: what the readers produce and every later stage consumes."""
