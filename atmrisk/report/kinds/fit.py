"""How a result of `fit` is shown."""

from atmrisk.report.kinds.contract import Kind, Section
from atmrisk.report.tables import evidence_sheets
from atmrisk.schema.kinds.fit import SCHEMA


def _sections() -> list[Section]:
    from atmrisk.report.sections import data

    return [Section("The error model from data", data.fitted)]


KIND = Kind(SCHEMA, "Fit of an error model", evidence_sheets.of_a_fit, _sections)
