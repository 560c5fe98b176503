"""Models and results as text for people and for other programs."""
