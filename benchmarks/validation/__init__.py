"""The studies whose tables are under `docs/theory/validation`."""
