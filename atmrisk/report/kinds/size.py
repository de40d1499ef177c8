"""How a result of `size` is shown."""

from atmrisk.report.kinds import searched
from atmrisk.schema.kinds.size import SCHEMA

KIND = searched.kind(SCHEMA, "Zone sizing")
