"""Small weather files, and a flight through a wind that is integrated from the definitions."""

import itertools

import numpy as np
import pyproj
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

KNOT = 1852 / 3600
NOON = np.datetime64("2024-03-14T12:00", "ns")
GEOD = pyproj.Geod(ellps="WGS84")


def weather(u=0.0, v=0.0, t=None, lons=range(-20, 41, 2), lats=range(30, 71, 2), hours=(-6, 0, 6)):
    """Each quantity is a number, or a function of the hours after noon, hPa, lat and lon.

    Winds are given in kt.
    """
    axes = [np.array(each, float) for each in (hours, [200, 250, 300, 500, 850, 1000], lats, lons)]
    points = np.meshgrid(*axes, indexing="ij")
    dims = ("time", "level", "latitude", "longitude")

    def variable(value, factor, unit):
        values = value(*points) if callable(value) else value + 0 * points[0]
        return dims, factor * values, {"units": unit}

    data = {"u": variable(u, KNOT, "m s**-1"), "v": variable(v, KNOT, "m s**-1")}
    if t is not None:
        data["t"] = variable(t, 1, "K")
    coords = dict(zip(dims, axes, strict=True))
    coords["time"] = NOON + (3600 * axes[0]).astype("m8[s]")
    coords["level"] = "level", axes[1], {"units": "hPa"}
    return xr.Dataset(data, coords)


def saved(dataset, path, engine="h5netcdf", **options):
    dataset.to_netcdf(path, engine=engine, **options)
    return path


def hpa_at(feet):
    metres = feet * 0.3048
    low = 1013.25 * (1 - 2.25577e-5 * min(metres, 11_000)) ** 5.25588
    return low * np.exp(-max(metres - 11_000, 0) / 6341.62)


def plain_minutes(fields, start, places, feet, knots=None, mach=None):
    """Steps a level flight along its geodesics, half a mile at a time.

    The `fields` are u, v and t over time, level, latitude and longitude. Each place has the
    latitude first.
    """
    fields = [each.sortby(list(each.dims)) for each in fields]
    time, *axes = (fields[0][dim].values for dim in fields[0].dims)
    axes = [(time - start) / np.timedelta64(1, "m"), *(each.astype(float) for each in axes)]
    at = RegularGridInterpolator(axes, np.stack([each.values for each in fields], -1).astype(float))
    minutes = 0.0
    for (lat, lon), (to_lat, to_lon) in itertools.pairwise(places):
        track, _, metres = GEOD.inv(lon, lat, to_lon, to_lat)
        count = int(metres / 926)
        for step in range(count):
            x, y, back = GEOD.fwd(lon, lat, track, (step + 0.5) * metres / count)
            moment = minutes if len(time) > 1 else axes[0][0]
            u, v, *kelvin = at([moment, hpa_at(feet), y, x])[0]
            airspeed = knots * KNOT if knots else mach * np.sqrt(1.4 * 287.053 * kelvin[0])
            # It heads so far into the wind that it keeps its track.
            angle = np.arctan2(u, v) - np.radians(back + 180)
            drift = np.arcsin(np.hypot(u, v) * np.sin(angle) / airspeed)
            speed = airspeed * np.cos(drift) + np.hypot(u, v) * np.cos(angle)
            minutes += metres / count / speed / 60
    return minutes
