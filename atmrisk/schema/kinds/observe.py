"""The variables of a result of `observe`."""

from typing import Any

import numpy as np

from atmrisk.schema import shared
from atmrisk.schema.declarations import (
    Column,
    Label,
    Schema,
    Table,
    Varying,
    count,
    figure,
    number,
    stored,
    text,
)

RATE = figure("rate", "1/h", "observed events per flight hour")
ROUTE_FLUX = figure("route_flux", "1/(h nmi2)", "aircraft that cross a unit area near the route")

ZONES = Table(
    "zones",
    ("zone",),
    [shared.ZONE, *shared.ZONE_SIZES, count("events", "count of observed events"), RATE],
)
EVENTS = Table(
    "events",
    ("event",),
    [
        text("event_a", "first aircraft of the event").keyed("a"),
        text("event_b", "second aircraft of the event").keyed("b"),
        text("event_zone", "zone that was entered").keyed("zone"),
        Column("event_start", "min", "time of the entry", "start", utc="event_start_utc"),
        Column("event_end", "min", "time of the exit", "end", utc="event_end_utc"),
        Column("event_duration", "min", "time inside the zone", "duration"),
        shared.instant("event", "time of the closest point"),
        Column("event_horizontal", "nmi", "horizontal distance at the closest point", "horizontal"),
        Column("event_vertical", "ft", "vertical distance at the closest point", "vertical"),
        Column("event_severity", "1", "largest share of both sizes that was lost", "severity"),
        *shared.place("event", "the closest point"),
    ],
)
OCCUPANCIES = Table(
    "occupancies",
    ("spacing",),
    [
        text("spacing", "what keeps the neighbours apart: vertical or lateral"),
        number("same", "1", "occupancy in the same direction"),
        number("opposite", "1", "occupancy in the opposite direction"),
        number("proximity", "nmi", "distance along track within which a neighbour counts"),
        Label("speed", "speed"),
        number("passing_frequency", "1/h", "opposite passings per flight hour"),
        count("same_passings", "count of passings in the same direction"),
        count("opposite_passings", "count of passings in the opposite direction"),
        count("crossings", "count of crossings"),
        figure("lateral_overlap", "1", "share of the passings that overlap laterally, Py(0)"),
        number("crossing_frequency", "1/h", "crossings per flight hour that overlap horizontally"),
        number("overlaps", "1", "count of the passings and crossings that were seen to overlap"),
    ],
)


def _near(key: str, *dims: str) -> Table:
    """Declares the passes near each route and their rate, over these further dimensions."""
    subject = "passes near the route in an hour"
    return Table(
        key,
        ("route", *dims),
        [
            *(Label(dim, dim) for dim in ("route", *dims)),
            count(f"{key}_passes", "count of the passes near the route").keyed("passes"),
            Column(f"{key}_rate", "1/h", subject, "rate"),
            Column(
                f"{key}_lower", "1/h", f"lower end of the 95% interval of the {subject}", "lower"
            ),
            Column(
                f"{key}_upper", "1/h", f"upper end of the 95% interval of the {subject}", "upper"
            ),
        ],
    )


NEAR = _near("near", "height", "hour")
NEAR_BY_HEIGHT = _near("near_height", "height")
NEAR_BY_HOUR = _near("near_hour", "hour")

UNKNOWN, EMPTY, SEEN = range(3)
"""These are the values of `grid_state`."""
_OR_A_BOUND = "or its upper bound if no flight was seen"
DENSITY = figure("grid_density", "1/nmi3", f"density of aircraft in the cell, {_OR_A_BOUND}")
OWN_RATE = figure("grid_rate", "1/h", f"own aircraft's unmitigated rate of nmac, {_OR_A_BOUND}")
VISIT_DENSITY = figure("visit_density", "1/nmi3", "density of aircraft in the cell in that hour")
BAND_DENSITY = figure("band_density", "1/nmi3", "mean density in the known cells", key="density")
ROUTE_RATE = figure("own_rate", "1/h", "unmitigated rate of nmac along the route", key="rate")
_CELL = ("grid_height", "grid_y", "grid_x")
_FLAGS: dict[str, Any] = {
    "flag_values": np.array([UNKNOWN, EMPTY, SEEN], np.int8),
    "flag_meanings": "unknown none_seen seen",
}
MAP = [
    Table(
        "bands",
        ("grid_height",),
        [
            number("grid_height", "ft", "altitude of the middle of a band of the map").keyed(
                "height"
            ),
            number("band_known", "1", "share of the band's cells that are covered").keyed("known"),
            count("band_passes", "count of the flights in the band").keyed("passes"),
            BAND_DENSITY,
            number("band_flown", "1", "share of the own aircraft's time in the band").keyed(
                "flown"
            ),
        ],
    ),
    Table(
        "own",
        (),
        [
            text("own_id", "id of the own aircraft").keyed("id"),
            number("own_speed", "kt", "its mean ground speed").keyed("speed"),
            number("own_known", "1", "share of its time in cells that are covered").keyed("known"),
            count("own_passes", "count of the flights through those cells").keyed("passes"),
            ROUTE_RATE,
        ],
    ),
    stored(("grid_x",), number("grid_x", Varying.PLACE, "east or longitude of a cell's centre")),
    stored(("grid_y",), number("grid_y", Varying.PLACE, "north or latitude of a cell's centre")),
    stored((), count("crs", "datum of the map's latitudes and longitudes, in its attributes")),
    stored(
        _CELL,
        Column("grid_state", None, "what is known of the cell", kind=int, attrs=_FLAGS),
        count("grid_passes", "count of the flights through the cell"),
        DENSITY,
        OWN_RATE,
    ),
    stored(
        ("visit",),
        count("visit_hour", "index in hour of an hour in which a cell had traffic"),
        count("visit_band", "index of that cell in grid_height"),
        count("visit_row", "index of that cell in grid_y"),
        count("visit_column", "index of that cell in grid_x"),
        count("visit_passes", "count of the flights through the cell in that hour"),
        VISIT_DENSITY,
    ),
    stored(
        ("hour", *_CELL[:2]),
        number("unvisited_upper", "1/nmi3", "bound on a covered cell without traffic in the hour"),
    ),
]

SCHEMA = Schema(
    "observe",
    [
        Table("", (), [shared.FLIGHT_HOURS, Column("speed", "kt", "mean ground speed")]),
        stored(
            (),
            number("mean_span", "nmi", "mean span of the aircraft that pass or cross"),
            number("mean_length", "nmi", "mean length of the aircraft that pass or cross"),
            number("mean_height", "ft", "mean height of the aircraft that pass or cross"),
        ),
        ZONES,
        EVENTS,
        OCCUPANCIES,
        NEAR,
        NEAR_BY_HEIGHT,
        NEAR_BY_HOUR,
        stored(("height",), number("height", "ft", "middle of a band of altitudes")),
        stored(
            ("hour",),
            number("hour", "min", "start of an hour of the clock"),
            number("hours_recorded", "h", "time for which the recording runs in that hour"),
        ),
        stored(
            ("route",),
            text("route", "id of the planned flight"),
            count("route_passes", "count of the recorded flights near the route and its height"),
            ROUTE_FLUX,
            number("route_density", "1/nmi3", "aircraft in a cubic nmi near the route"),
        ),
        stored(
            ("route", "stage"),
            number("route_stage_flux", "1/(h nmi2)", "flux near a part of the route"),
        ),
        *MAP,
        *shared.SCENARIO,
    ],
)
