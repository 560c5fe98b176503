"""A system as a tree of independent submodels, which every question is put to."""
