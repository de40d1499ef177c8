"""A scenario in, an `xarray.Dataset` out."""
