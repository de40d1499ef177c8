"""How flights stray from their plans: the sources of error, their sum and the presets."""
