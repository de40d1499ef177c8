"""Shows a scenario as a map and a summary, for a notebook."""

import xarray as xr

from atmrisk.report import markup, reading, wording
from atmrisk.report.blocks import Picture
from atmrisk.report.figures import overview

_MOST_LINES = 6


def card(scenario: xr.Dataset) -> str:
    """Returns the HTML of a scenario's card, given the scenario as a dataset of `check`."""
    zones = zip(reading.texts(scenario, "zone"), reading.zone_sizes(scenario), strict=True)
    levels = scenario["plan_altitude"].values
    extremes = [f"{each:,.0f} ft" for each in (levels.min(), levels.max())]
    rows = {
        "Traffic": [reading.traffic(scenario, " over ")],
        "Altitudes": [" to ".join(dict.fromkeys(extremes))],
        "Zones": [f"{name} ({size})" for name, size in zones],
        "Errors": reading.error_model(scenario),
        "Notes": reading.notes(scenario),
    }
    for lines in rows.values():
        if (more := len(lines) - _MOST_LINES) > 0:
            lines[_MOST_LINES:] = [f"and {wording.counted(more, 'more line')}"]
    template = markup.environment().get_template("card.html")
    return template.render(
        scenario=scenario,
        picture=Picture(overview.plan_view, "The flights from above", (6.0, 4.4)),
        rows={name: lines for name, lines in rows.items() if lines},
    )
