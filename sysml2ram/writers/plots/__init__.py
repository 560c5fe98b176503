"""Curves and charts, drawn with Matplotlib."""
