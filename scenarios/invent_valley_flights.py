"""Writes an invented log of a drone on the valley mission, and an invented day of traffic.

The traffic is helicopters that work in the valley, and light aircraft that follow it higher up.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

import atmrisk

FOLDER = Path(__file__).parent
EARTH = pyproj.Geod(ellps="WGS84")
DAY = pd.Timestamp("2025-06-02T06:00:00Z")
GROUND_FEET = 1270
"""This is the pressure altitude of the valley's floor, at a QNH of 1018 hPa."""
ERRORS = atmrisk.Uncertainty(
    navigation={
        "along_track": "3 m",
        "cross_track": "4 m",
        "vertical": "2 m",
        "correlation_time": "8 s",
    },
    speed={"along_track": "0.4 m/s"},
    guidance="route",
)


def drone_log(flights=40):
    mission = atmrisk.load(FOLDER / "valley-mission.plan").with_uncertainty(ERRORS)
    tracks = atmrisk.simulate(mission, runs=flights, step="2 s", seed=1)
    times = (
        DAY
        - pd.to_timedelta(41 - tracks["run"], "D")
        + pd.to_timedelta(tracks["time (min)"], "min")
    )
    return pd.DataFrame(
        {
            "id": tracks["run"].map("flight-{:02}".format),
            "timestamp": times.dt.round("s").dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "latitude": tracks["lat"].round(7),
            "longitude": tracks["lon"].round(7),
            "altitude (m AMSL)": (0.3048 * tracks["altitude (ft)"]).round(1),
        }
    )


def one_flight(rng, number):
    is_a_helicopter = rng.random() < 0.45
    track = rng.uniform(0, 360) if is_a_helicopter else rng.choice([75, 255]) + rng.normal(0, 8)
    knots = rng.uniform(70, 120)
    lon, lat, _ = EARTH.fwd(8.0, 47.0, track + 90, rng.uniform(-9000, 9000))
    metres = np.arange(-15_000, 15_000, 20 * knots * 1852 / 3600)
    lons, lats, _ = EARTH.fwd(lon + 0 * metres, lat + 0 * metres, track + 0 * metres, metres)
    above = rng.uniform(300, 1200) if is_a_helicopter else rng.uniform(900, 2500)
    seconds = round(rng.uniform(0, 10 * 3600)) + 20 * np.arange(len(metres))
    return pd.DataFrame(
        {
            "timestamp": (DAY + pd.to_timedelta(seconds, "s")).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "callsign": f"{'HELI' if is_a_helicopter else 'LIGHT'}{number:03}",
            "latitude": lats.round(5),
            "longitude": lons.round(5),
            "altitude (ft)": 25 * round((GROUND_FEET + above) / 25),
        }
    )


if __name__ == "__main__":
    packed = {"method": "gzip", "mtime": 0}
    drone_log().to_csv(FOLDER / "valley-log.csv.gz", index=False, compression=packed)
    rng = np.random.default_rng(1)
    traffic = pd.concat(one_flight(rng, number) for number in range(240))
    traffic.to_csv(FOLDER / "valley-day.csv.gz", index=False, compression=packed)
