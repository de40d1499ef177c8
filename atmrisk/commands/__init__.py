"""The public functions that analyse. Each has a module of its own name."""
