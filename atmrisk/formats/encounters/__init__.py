"""Encounter models, and tables of encounters."""
