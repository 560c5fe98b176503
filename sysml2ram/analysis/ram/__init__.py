"""The RAM report: each measure and each breakdown, asked of a submodel."""
