"""The studies whose tables make up `docs/validation.md`."""
