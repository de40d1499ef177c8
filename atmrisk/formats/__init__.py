"""Readers that give a `Scenario`, and result files.

Private: use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
