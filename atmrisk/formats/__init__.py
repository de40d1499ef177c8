"""Readers that give a `Scenario`, and result files."""
