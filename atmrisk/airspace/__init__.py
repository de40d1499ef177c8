"""Flights, zones and error sources, and how an encounter becomes a problem for the engine.

Private: use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
