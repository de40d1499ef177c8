"""Flights, zones and error sources, and how an encounter becomes a problem for the engine."""
