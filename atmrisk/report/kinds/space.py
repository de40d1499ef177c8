"""How a result of `space` is shown."""

from atmrisk.report.kinds import searched
from atmrisk.schema.kinds.space import SCHEMA

KIND = searched.kind(SCHEMA, "Spacing study")
