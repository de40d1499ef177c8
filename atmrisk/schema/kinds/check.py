"""The variables of a result of `check`."""

from atmrisk.schema import shared
from atmrisk.schema.declarations import Schema

SCHEMA = Schema("check", [shared.ZONES, shared.APPROACHES, *shared.SCENARIO])
