"""Bytes to a model, with source positions."""
