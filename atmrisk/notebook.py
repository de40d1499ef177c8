"""How a scenario shows in a notebook. Nothing is compiled or simulated for it."""

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.plan_table import plan_variables
from atmrisk.airspace.record import to_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.output import caveats, dataset
from atmrisk.report.card import card


def as_html(scenario: Scenario) -> str | None:
    """None, for which a notebook shows plain text, if the scenario has no usable window."""
    try:
        window = scenario.window
        flights = scenario.flying()
    except InputError:
        return None
    record, facts = to_record(scenario)
    attrs = {
        "kind": "scenario",
        "scenario": facts,
        "name": scenario.name,
        "flights": len(flights),
        "window_start": window[0],
        "window_end": window[1],
        "options": "{}",
        **dataset.remark_attributes(caveats.error_model(scenario), scenario.remarks),
    }
    variables = record | plan_variables(scenario, flights, window)
    return card(xr.Dataset(variables, dataset.zone_coordinates(scenario.zones), attrs))
