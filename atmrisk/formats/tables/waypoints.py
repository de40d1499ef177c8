"""Flights from a table of waypoints that someone typed or computed."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from atmrisk.airspace.airframes import airframe_of
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.inputs import units
from atmrisk.airspace.scenario import Flight


def flights_from(reports: pd.DataFrame, geodetic: bool, changes: Counter[str]) -> list[Flight]:
    """Returns a flight for each id, and counts in `changes` the rows that it filled or skipped.

    A blank id or altitude repeats the one above, and a blank time follows from the speed. Raises
    `ValueError` with the row that is wrong.
    """

    def refuse(rows: pd.Series, problem: str) -> None:
        if rows.any():
            raise ValueError(f"{rows.index.name} {rows.index[rows][0]}: {problem}")

    names = reports["callsign"].where(reports["callsign"] != "", reports["airframe"])
    reports = reports.assign(callsign=names.replace("", None).ffill())
    refuse(reports["callsign"].isna(), "the id is missing")
    if geodetic:
        inside = reports["y"].between(-90, 90) & reports["x"].between(-180, 360)
        refuse(
            ~inside, "the latitude or the longitude is missing or out of range; are they swapped?"
        )
    refuse(
        ~(reports[["x", "y"]].abs() <= units.DISTANCE.largest).all(axis=1),
        "the place is missing or too far",
    )
    refuse(reports["altitude"].abs() > units.ALTITUDE.largest, "the altitude is out of range")
    refuse(np.isinf(reports["time"]), "the time is not finite")
    changes["had a blank altitude, for which the one above holds"] += int(
        reports["altitude"].isna().sum()
    )
    reports = reports.assign(altitude=reports.groupby("callsign")["altitude"].ffill())
    refuse(reports["altitude"].isna(), "the first point of a flight needs an altitude")
    flight, ids = pd.factorize(reports["callsign"])
    points = reports[["time", "x", "y", "altitude"]].assign(
        flight=flight, time=times_of(reports, flight, geodetic)
    )
    refuse(~np.isfinite(points["time"]), "this point needs a time, or a speed above 0")
    points = points.drop_duplicates().sort_values(["flight", "time"], kind="stable")
    changes["repeated a point and were skipped"] += len(reports) - len(points)
    for rows, problem in (
        (points.duplicated(["flight", "time"]), "is in two places at this time"),
        (~points.duplicated("flight", keep=False), "has one point; add a second"),
    ):
        if rows.any():
            refuse(rows, f"{ids[points['flight'][rows].iloc[0]]!r} {problem}")
    edges = itertools.pairwise([0, *np.cumsum(np.bincount(points["flight"])).tolist()])
    columns = points.drop(columns="flight").to_numpy().T
    types = reports[reports["type"] != ""].groupby("callsign")["type"].first().to_dict()
    return [
        replace(
            Flight(str(name), *columns[:, first:last]), airframe=airframe_of(types.get(name, ""))
        )
        for name, (first, last) in zip(ids, edges, strict=True)
    ]


def times_of(reports: pd.DataFrame, flight: np.ndarray, geodetic: bool) -> np.ndarray:
    """Returns every row's time in minutes, with the blank ones filled in where that is possible."""
    times = reports["time"].to_numpy(copy=True)
    is_blank = np.isnan(times)
    if not is_blank.any():
        return times
    rows = reports.groupby(flight).indices
    for blank in np.unique(flight[is_blank]):
        times[rows[blank]] = _timed(reports.iloc[rows[blank]], geodetic)
    return times


def _timed(rows: pd.DataFrame, geodetic: bool) -> np.ndarray:
    """Returns one flight's times, of which a blank one follows from the speed on the leg to it.

    A blank first time is 0. A time stays NaN if its leg has no speed above 0.
    """
    x, y, time = rows[["x", "y", "time"]].to_numpy(copy=True).T
    _, lengths = surface_for(geodetic).between(x[:-1], y[:-1], x[1:], y[1:])
    speeds = rows["speed"].ffill().to_numpy()[1:]
    lapses = 60 * lengths / np.where(speeds > 1e-3, speeds, np.nan)
    time[0] = np.nan_to_num(time[0])
    for index in np.flatnonzero(np.isnan(time)):
        time[index] = time[index - 1] + lapses[index - 1]
    return time
