"""Risk ratios over the encounters of a model."""
