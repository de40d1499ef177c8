"""Verdicts against limits, and the grounds that they need."""
