"""Cuts position reports into tracks. Every row that is dropped or changed is counted."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from atmrisk.formats.tracks import cleaning
from atmrisk.formats.tracks.cleaning import Track

LONGEST_GAP = 10.0
"""Minutes. Nothing is invented across a longer silence."""

_LOWEST, _HIGHEST = -2000.0, 70_000.0
_SHORTEST_CALLSIGN = 1.0
"""Minutes. A callsign that comes and goes within this is a garbled one."""


def tracks_from(
    reports: pd.DataFrame, dense: bool, changes: Counter[str]
) -> Iterator[tuple[str, Track]]:
    """With their names. Sparse points are far apart by nature, and have no jitter to repair."""
    reports = _usable(reports, changes)
    gap = LONGEST_GAP if dense else math.inf
    airframe, time = reports["airframe"].to_numpy(object), reports["time"].to_numpy()
    new = np.append(True, (airframe[1:] != airframe[:-1]) | (np.diff(time) > gap))[: len(reports)]
    callsign = _callsigns(reports["callsign"], time, new, changes)
    new[1:] |= callsign[1:] != callsign[:-1]
    columns = reports[["time", "y", "x", "altitude", "speed"]].to_numpy(float).T
    for first, end in pairwise([*np.flatnonzero(new), len(reports)]):
        track = Track(*columns[:, first:end])
        if dense:
            track = cleaning.drop_spikes(cleaning.drop_stale(track, changes), changes)
        for part in cleaning.split_at_jumps(cleaning.drop_strays(track, changes), gap):
            if dense and len(part.time) > 1:
                part = cleaning.retime(part, changes)
            if len(part.time) < 2:
                changes["stood alone and were skipped"] += len(part.time)
            else:
                yield (
                    callsign[first] or airframe[first],
                    cleaning.thin(*cleaning.hold_levels(part, changes), changes),
                )


def _usable(reports: pd.DataFrame, changes: Counter[str]) -> pd.DataFrame:
    reports = reports.assign(
        airframe=reports["airframe"].where(reports["airframe"] != "", reports["callsign"])
    )
    faults = {
        "had no identity": reports["airframe"] == "",
        "had no time": ~np.isfinite(reports["time"]),
        "were on the ground": reports["on_ground"],
        "had no position": ~(reports["y"].between(-90, 90) & reports["x"].between(-180, 360)),
        "had no altitude": reports["altitude"].isna(),
        "had an impossible altitude": ~reports["altitude"].between(_LOWEST, _HIGHEST),
    }
    kept = pd.Series(True, reports.index)
    for fault, rows in faults.items():
        changes[f"{fault} and were skipped"] += int((kept & rows).sum())
        kept &= ~rows
    ordered = reports[kept].sort_values(["airframe", "time"], kind="stable")
    unique = ordered.drop_duplicates(["airframe", "time"])
    changes["repeated a time and were skipped"] += len(ordered) - len(unique)
    return unique.assign(speed=unique["speed"].where(unique["speed"].between(0, 3000)))


def _callsigns(
    stated: pd.Series, time: np.ndarray, new: np.ndarray, changes: Counter[str]
) -> np.ndarray:
    """A blank or garbled callsign takes that of the reports around it."""
    stint, callsigns = new.cumsum(), stated.replace("", None).reset_index(drop=True)
    spans = pd.Series(time).groupby([stint, callsigns]).transform("size")
    longest = spans.groupby(stint).transform("max")
    step = pd.Series(time).diff().groupby(stint).transform("median")
    garbled = (spans * step < _SHORTEST_CALLSIGN) & (spans < longest)
    changes["had a garbled callsign, which was replaced"] += int(garbled.sum())
    return (
        callsigns.mask(garbled)
        .groupby(stint)
        .ffill()
        .groupby(stint)
        .bfill()
        .fillna("")
        .to_numpy(object)
    )
