"""The model in the user's words: flights, zones and error sources. Nothing here simulates.

This package is private. Use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
