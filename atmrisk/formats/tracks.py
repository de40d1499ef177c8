"""Cuts position reports into flights. Every row that is dropped or changed is counted."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from atmrisk.airspace.scenario import Flight
from atmrisk.formats import cleaning
from atmrisk.formats.cleaning import Track

LONGEST_GAP = 10.0
"""Minutes. Nothing is invented across a longer silence."""


def flights_from(reports: pd.DataFrame, changes: Counter[str]) -> list[Flight]:
    """From rows of airframe, callsign, time, lat, lon, altitude, speed and on_ground."""
    reports = _usable(reports, changes)
    names: Counter[str] = Counter()
    flights = []
    for name, track in sorted(_tracks(reports, changes), key=lambda each: each[1].time[0]):
        track = cleaning.thin(
            *cleaning.hold_levels(cleaning.retime(track, changes), changes), changes
        )
        names[name] += 1
        while names[name] > 1 and f"{name}-{names[name]}" in names:
            names[name] += 1
        if names[name] > 1:
            name = f"{name}-{names[name]}"
            names[name] += 1
        flights.append(Flight(name, track.time, track.lon, track.lat, track.altitude))
    return flights


def describe_changes(rows: int, changes: Counter[str]) -> list[str]:
    counted = [f"{count:,} {change}" for change, count in changes.items() if count]
    return [f"{rows:,} position reports were read", *counted]


def _usable(reports: pd.DataFrame, changes: Counter[str]) -> pd.DataFrame:
    reports = reports.assign(
        airframe=reports["airframe"].where(reports["airframe"] != "", reports["callsign"])
    )
    faults = {
        "had no identity": reports["airframe"] == "",
        "had no time": ~np.isfinite(reports["time"]),
        "were on the ground": reports["on_ground"],
        "had no position": ~(reports["lat"].between(-90, 90) & reports["lon"].between(-180, 360)),
        "had no altitude": ~np.isfinite(reports["altitude"]),
    }
    kept = pd.Series(True, reports.index)
    for fault, rows in faults.items():
        changes[f"{fault} and were skipped"] += int((kept & rows).sum())
        kept &= ~rows
    ordered = reports[kept].sort_values(["airframe", "time"], kind="stable")
    unique = ordered.drop_duplicates(["airframe", "time"])
    changes["repeated a time and were skipped"] += len(ordered) - len(unique)
    return unique


def _tracks(reports: pd.DataFrame, changes: Counter[str]) -> Iterator[tuple[str, Track]]:
    airframe = reports["airframe"].to_numpy(object)
    new = np.append(True, airframe[1:] != airframe[:-1])[: len(reports)]
    new |= reports["time"].diff().to_numpy() > LONGEST_GAP
    stints = reports["callsign"].replace("", None).groupby(new.cumsum())
    callsign = stints.ffill().groupby(new.cumsum()).bfill().fillna("").to_numpy(object)
    new[1:] |= callsign[1:] != callsign[:-1]
    columns = reports[list(Track._fields)].to_numpy(float).T
    firsts = np.flatnonzero(new)
    for first, end in zip(firsts, [*firsts[1:], len(reports)], strict=False):
        track = cleaning.drop_spikes(
            cleaning.drop_stale(Track(*columns[:, first:end]), changes), changes
        )
        for part in cleaning.split_at_jumps(track, LONGEST_GAP):
            if len(part.time) < 2:
                changes["stood alone and were skipped"] += len(part.time)
            else:
                yield callsign[first] or airframe[first], part
