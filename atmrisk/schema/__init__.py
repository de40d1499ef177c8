"""What each kind of result holds: every variable with its dimensions, unit, meaning and JSON key.

The analyses build their datasets from these declarations. JSON, CSV, the terminal, the report and
the manual's page of variables read them.
"""

from atmrisk.catalogue import part_of
from atmrisk.schema.declarations import Schema


def schema_of(kind: object) -> Schema | None:
    """Returns the schema of a result's `kind`, if that is known."""
    module = part_of(kind, "atmrisk.schema.kinds")
    return module.SCHEMA if module else None
