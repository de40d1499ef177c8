"""Time limits, seeds and threads."""
