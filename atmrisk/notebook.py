"""Shows a scenario in a notebook, without compiling or simulating anything."""

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.plan_table import plan_values
from atmrisk.airspace.record import to_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.output import caveats, dataset
from atmrisk.report.card import card
from atmrisk.schema.building import dataset_of
from atmrisk.schema.kinds import check


def as_html(scenario: Scenario) -> str | None:
    """Returns the scenario's card as HTML.

    Without a usable window it returns `None`, and the notebook shows plain text.
    """
    try:
        window = scenario.window
        flights = scenario.flying()
    except InputError:
        return None
    record, facts = to_record(scenario)
    attrs = {
        "kind": check.SCHEMA.kind,
        "scenario": facts,
        "name": scenario.name,
        "flights": len(flights),
        "window_start": window[0],
        "window_end": window[1],
        "options": "{}",
        **dataset.remark_attributes(caveats.error_model(scenario), scenario.remarks),
    }
    values = record | plan_values(scenario, flights, window) | dataset.zone_values(scenario.zones)
    return card(dataset_of(check.SCHEMA, values, attrs))
