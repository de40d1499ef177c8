"""The variables of a result of `size`."""

from atmrisk.schema import searches, shared
from atmrisk.schema.declarations import Schema

SCHEMA = Schema("size", searches.tables("sizes", *shared.zone_sizes("", "the sized zone")))
