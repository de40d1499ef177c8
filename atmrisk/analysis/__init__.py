"""The parts from which the analyses are built: estimates, searches, verdicts and fits.

This package is private. Use the names that `atmrisk` itself exports.
"""

__all__: list[str] = []
