"""The readers that turn files into a `Scenario`, and the files that hold results.

This package is private. Use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
