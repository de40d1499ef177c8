"""Missions for `contain`, and plain tests of whether a point is in a volume or in an intent."""

import json

import numpy as np
import pandas as pd
import shapely

import atmrisk
from atmrisk.report.volumes import files
from tests.support.recordings import GEOD

METRE = 1 / 1852
TAKE_OFF = "2027-05-04 09:30"
NAVIGATION = {"along_track": "3 m", "cross_track": "5 m", "vertical": "3 m"} | {
    "correlation_time": "10 s"
}

# The mission climbs, turns twice, hovers, and descends across its first leg.
_POINTS = [
    (0, 0, {"altitude": "60 m", "time": "20 s"}),
    (1000, 0, {}),
    (1000, 300, {}),
    (1000, 300, {"time": "140 s"}),
    (0, 300, {}),
    (600, -400, {"altitude": "20 m"}),
]


def _place(east, north, origin):
    if origin is None:
        return {"east": east * METRE, "north": north * METRE}
    lon, lat, _ = GEOD.fwd(*origin, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return {"lon": lon, "lat": lat}


def mission(errors, origin=None, **keys):
    """It is on the globe if it has an `origin`, with the longitude first."""
    route = [_place(east, north, origin) | more for east, north, more in _POINTS]
    drone = {"id": "D", "altitude": 0, "speed": "15 m/s", "route": route} | _place(0, 0, origin)
    return atmrisk.load({"aircraft": [drone], "uncertainty": errors} | keys)


def straight(errors, metres=5000):
    route = [{"east": metres * METRE, "north": 0}]
    drone = {"id": "D", "east": 0, "north": 0, "altitude": 300, "speed": "20 m/s", "route": route}
    return atmrisk.load({"aircraft": [drone], "uncertainty": errors})


def contain(scenario, targets, **options):
    return atmrisk.contain(scenario, targets, **{"seed": 1, "workers": 1} | options)


def buffers(result, volume=0):
    return [result[name].values[volume] for name in ("horizontal", "vertical", "time")]


def is_in_the_volume(flight, sizes, time, place, altitude):
    """A place on the plane is complex. This looks for a time of each leg that is near enough."""
    horizontal, vertical, lapse = np.add(sizes, [1e-7, 1e-5, 1e-8])
    inside = np.zeros(np.shape(time), bool)
    plan = flight.x + 1j * flight.y
    for leg, length in enumerate(np.diff(flight.time)):
        low = np.maximum(time - lapse - flight.time[leg], 0)
        high = np.minimum(time + lapse - flight.time[leg], length)
        climb = (flight.altitude[leg + 1] - flight.altitude[leg]) / length
        above = altitude - flight.altitude[leg]
        if abs(climb) > 1e-9:
            first, last = np.sort([(above - vertical) / climb, (above + vertical) / climb], axis=0)
            low, high = np.maximum(low, first), np.minimum(high, last)
        else:
            high = np.where(abs(above) <= vertical, high, -1)
        velocity = (plan[leg + 1] - plan[leg]) / length
        apart = place - plan[leg]
        nearest = np.clip((apart / velocity).real if abs(velocity) > 1e-9 else 0, low, high)
        inside |= (low <= high) & (abs(apart - nearest * velocity) <= horizontal)
    return inside


def intents_of(result):
    return json.loads(files.files_of(result)["intents.json"])["intents"]


def polygon_of(volume):
    """Its longitudes lie around that of its first corner."""
    corners = volume["volume"]["outline_polygon"]["vertices"]
    lon, lat = np.array([[each["lng"], each["lat"]] for each in corners]).T
    return shapely.Polygon(np.column_stack([_around(lon, lon[0]), lat]))


def _around(lon, middle):
    return (lon - middle + 180) % 360 - 180 + middle


def is_in_the_intent(intent, minutes, lon, lat, metres):
    """The minutes count from the take-off."""
    inside = np.zeros(len(minutes), bool)
    for volume in intent["volumes"]:
        start, end = (
            (pd.Timestamp(volume[key]["value"]) - pd.Timestamp(TAKE_OFF, tz="UTC")).total_seconds()
            for key in ("time_start", "time_end")
        )
        low, high = (volume["volume"][f"altitude_{side}"]["value"] for side in ("lower", "upper"))
        rows = ~inside & (start <= 60 * minutes) & (60 * minutes <= end)
        rows &= (low <= metres) & (metres <= high)
        outline = polygon_of(volume)
        turned = _around(lon[rows], outline.centroid.x)
        inside[rows] = shapely.intersects_xy(outline, turned, lat[rows])
    return inside
