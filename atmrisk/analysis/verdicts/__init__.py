"""Gives verdicts against limits, and checks the grounds that they need."""
