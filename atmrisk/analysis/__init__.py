"""A scenario in, an `xarray.Dataset` out.

Private: use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
