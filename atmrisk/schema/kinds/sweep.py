"""The variables of a result of `sweep`."""

from atmrisk.schema.declarations import Schema, count, stored, text

KEPT_DIMS = ("zone", "area", "target")
"""A sweep keeps the variables over these dimensions, and adds one for each parameter."""

SCHEMA = Schema(
    "sweep",
    [stored((), count("seed", "seed of the point"), text("warnings", "warnings of the point"))],
)
