"""Writes an invented morning over central Europe: filed plans, one more plan, and their wind.

The callsigns are invented. Each flight goes straight to its destination, at a level of its
direction. The wind is a westerly jet stream that drifts south.
"""

from pathlib import Path

import airportsdata
import numpy as np
import pyproj
import xarray as xr

AIRPORTS = "EGLL LFPG EHAM EDDF EDDM LSZH LOWW LIRF LEBL EKCH EPWA LHBP LFMN EDDB".split()
TYPES = {"A320/M": "N0450", "B738/M": "M078", "E190/M": "N0440", "A321/M": "M078"}
FLIGHTS = 60
FOLDER = Path(__file__).parent
EARTH = pyproj.Geod(ellps="WGS84")
PLACES = airportsdata.load()
OUR_PLAN = """(FPL-QQX101-IS
-A320/M-SDFGRWY/S
-LOWW0820
-N0450F360 DCT 48N012E DCT 4830N00600E DCT
-LFPG0135
-DOF/260314)
"""


def plans(rng):
    number = 0
    while number < FLIGHTS:
        origin, goal = rng.choice(AIRPORTS, 2, replace=False)
        ends = [PLACES[code][key] for code in (origin, goal) for key in ("lon", "lat")]
        track, _, metres = EARTH.inv(*ends)
        if metres < 700_000:
            continue
        number += 1
        kind = rng.choice(list(TYPES))
        level = rng.choice([350, 370] if track > 0 else [340, 360])
        start = 7 * 60 + 30 + 5 * rng.integers(19)
        minutes = round(metres / 1852 / 7.5 + 10 - 6 * np.sin(np.radians(track)) * metres / 1e6)
        yield (
            f"(FPL-QQ{'ABCD'[number % 4]}{200 + number}-IS-{kind}-SDFGRWY/S"
            f"-{origin}{start // 60:02}{start % 60:02}-{TYPES[kind]}F{level} DCT"
            f"-{goal}{minutes // 60:02}{minutes % 60:02}-DOF/260314)\n"
        )


def wind():
    hours = np.arange(6, 16, 3)
    axes = {
        "time": np.datetime64("2026-03-14", "ns") + hours.astype("m8[h]"),
        "level": ("level", [200, 250, 300, 500, 700, 850, 1000], {"units": "hPa"}),
        "latitude": ("latitude", np.arange(38.0, 59, 2), {"units": "degrees_north"}),
        "longitude": ("longitude", np.arange(-4.0, 25, 2), {"units": "degrees_east"}),
    }
    hour, hpa, lat, lon = np.meshgrid(
        hours, *(axes[name][1] for name in ("level", "latitude", "longitude")), indexing="ij"
    )
    core = 51 - 0.2 * hour + 2 * np.sin(lon / 6)
    speed = (8 + 35 * np.exp(-(((lat - core) / 5) ** 2))) * np.exp(-abs(np.log(hpa / 250)) * 1.2)
    fields = {"u": speed, "v": 0.3 * speed * np.cos(lon / 6)}
    data = {
        name: (list(axes), each.astype("f4"), {"units": "m s-1"}) for name, each in fields.items()
    }
    return xr.Dataset(data, axes)


if __name__ == "__main__":
    (FOLDER / "morning-plans.txt").write_text("".join(plans(np.random.default_rng(1))))
    (FOLDER / "our-plan.txt").write_text(OUR_PLAN)
    wind().to_netcdf(FOLDER / "morning-wind.nc", engine="scipy")
