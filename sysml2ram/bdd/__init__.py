"""Boolean functions of independent variables on decision diagrams: probabilities and cut sets."""
