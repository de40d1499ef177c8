"""Scenario files in TOML: their schema, their reader and their writer."""
