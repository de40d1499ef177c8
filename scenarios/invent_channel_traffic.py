"""Writes channel-traffic.csv: an invented recording of a morning over the English Channel.

Flights follow straight routes on the levels of their direction, and some descend. A flight that
would come within 5.5 nmi and 1,000 ft of an earlier one is drawn again, as a controller would see
to, but for two losses of separation that are let through.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

ROUTES = [
    ((51.6, -1.6), (49.6, 3.4)),
    ((49.3, -1.2), (52.2, 3.8)),
    ((52.4, 0.6), (49.2, 1.9)),
    ((50.5, -2.0), (51.1, 4.6)),
    ((52.3, 2.8), (49.3, 0.2)),
]
FLIGHTS, LOSSES, HOURS = 120, 2, 3
EARTH, NMI = pyproj.Geod(ellps="WGS84"), 1852.0


def flight(rng: np.random.Generator) -> pd.DataFrame:
    """Indexed by the second."""
    (lat, lon), (to_lat, to_lon) = rng.permutation(ROUTES[rng.integers(len(ROUTES))])
    lat, to_lat = rng.normal((lat, to_lat), 0.05)
    track, _, length = EARTH.inv(lon, lat, to_lon, to_lat)
    speed = rng.uniform(400, 490) * NMI / 3600
    seconds = np.arange(0, length / speed, 2.0)
    lons, lats, _ = EARTH.fwd(*np.broadcast_arrays(lon, lat, track, speed * seconds))
    level = 1000 * (2 * rng.integers(16, 20) + (track > 0))
    descent = (seconds - 60 * rng.integers(5, 15)).clip(0, 240) * 25 * (rng.random() < 0.3)
    columns = {"latitude": lats, "longitude": lons, "altitude (ft)": level - descent}
    return pd.DataFrame(columns, seconds.astype(int) + 60 * rng.integers(60 * HOURS))


def least_distance(one: pd.DataFrame, other: pd.DataFrame, feet: float) -> float:
    """In nmi, while they are under so many feet apart, but for adjacent levels."""
    a, b = one.align(other, "inner", axis=0)
    height = abs(a["altitude (ft)"] - b["altitude (ft)"])
    near = (height < feet) & ((height != 1000) | (height.diff() != 0))
    ends = (each.loc[near, key].to_numpy() for each in (a, b) for key in ("longitude", "latitude"))
    return EARTH.inv(*ends)[2].min(initial=np.inf) / NMI


def main() -> None:
    rng, flights, losses = np.random.default_rng(1), [], 0
    while len(flights) < FLIGHTS:
        new = flight(rng)
        least, wider = (
            min((least_distance(new, each, feet) for each in flights), default=np.inf)
            for feet in (500, 1500)
        )
        is_a_loss = 3 < least < 4.5 and losses < LOSSES
        if wider > 5.5 or (is_a_loss and wider > 3):
            flights.append(new)
            losses += is_a_loss
    names = [f"SIM{number:03}" for number in range(1, FLIGHTS + 1)]
    reports = [each[each.index % 60 == 0] for each in sorted(flights, key=lambda f: f.index[0])]
    table = pd.concat(reports, keys=names, names=["callsign", "timestamp"]).reset_index()
    table["timestamp"] = pd.Timestamp("2025-06-02 06:00") + pd.to_timedelta(table["timestamp"], "s")
    table = table.round({"latitude": 4, "longitude": 4})
    table["altitude (ft)"] = (table["altitude (ft)"] / 25).round().astype(int) * 25
    path = Path(__file__).with_name("channel-traffic.csv")
    table.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%SZ")


if __name__ == "__main__":
    main()
