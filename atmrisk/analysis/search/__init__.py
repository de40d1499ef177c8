"""Finds the size or the shift at which a probability meets a target."""
