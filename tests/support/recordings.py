"""Made-up position reports."""

import numpy as np
import pandas as pd
import pyproj

GEOD = pyproj.Geod(ellps="WGS84")
NOON = pd.Timestamp("2024-03-14 12:00", tz="UTC")


def reports(icao24, lat, lon, track, *, minutes=10, start=0, step=10, callsign=None, **columns):
    """Level flight at 480 kt along a geodesic, as a table of the `traffic` package."""
    seconds = np.arange(0, 60 * minutes + 1, step)
    ones = np.ones(len(seconds))
    lons, lats, back = GEOD.fwd(lon * ones, lat * ones, track * ones, seconds * 8 * 1852 / 60)
    return pd.DataFrame(
        {
            "timestamp": NOON + pd.to_timedelta(seconds + 60 * start, "s"),
            "icao24": icao24,
            "callsign": callsign or f"X{icao24}",
            "latitude": lats,
            "longitude": lons,
            "altitude": 35000.0,
            "groundspeed": 480.0,
            "track": (back + 180) % 360,
        }
        | columns
    )


def table(*flights):
    return pd.concat(flights, ignore_index=True)


def leg_speeds(flight):
    """In kt."""
    metres = GEOD.inv(flight.x[:-1], flight.y[:-1], flight.x[1:], flight.y[1:])[2]
    return metres / 1852 / np.diff(flight.time) * 60
