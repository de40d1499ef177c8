"""The flights that were flown from airspeeds: their winds, and their times beside the filed."""

from typing import Any

import numpy as np
import xarray as xr

from atmrisk.report import reading
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count

_KEYS = "wind_speed", "wind_from", "tailwind", "filed_minutes", "performance"


def passages(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Returns the facts of each flight that has an airspeed, by id. What it lacks is None."""
    facts = reading.scenario_facts(result)
    stored = facts.get("passages", {})
    if not stored:
        return {}
    lasts = np.cumsum(result["waypoints"].values) - 1
    times = result["waypoint_time"].values
    minutes = times[lasts] - times[lasts - result["waypoints"].values + 1]
    return {
        name: {"minutes": None if name in facts["onward"] else float(whole)}
        | {key: stored[name].get(key) for key in _KEYS}
        for name, whole in zip(reading.texts(result, "flight"), minutes, strict=True)
        if name in stored
    }


def sheet(result: xr.Dataset, most: int) -> Sheet | None:
    """Lists the flights that met a wind or have a filed time, those farthest from it first."""
    found = {
        name: each
        for name, each in passages(result).items()
        if each["tailwind"] is not None or each["filed_minutes"] is not None
    }
    if not found:
        return None

    def off_its_time(name: str) -> float:
        each = found[name]
        return abs(each["minutes"] - each["filed_minutes"]) if each["filed_minutes"] else 0.0

    names = sorted(found, key=off_its_time, reverse=True)[:most]
    rows = [found[name] for name in names]
    columns = {
        "Id": names,
        "Flown": [_minutes(each["minutes"]) for each in rows],
        "Filed": [_minutes(each["filed_minutes"]) for each in rows],
        "Mean wind": list(map(_wind, rows)),
        "Effect": [_effect(each["tailwind"]) for each in rows],
        "Climbs as": [each["performance"] or "" for each in rows],
    }
    return from_columns(with_count("Flying times and winds", len(found), most), columns)


def _minutes(minutes: float | None) -> str:
    return "" if minutes is None else f"{minutes:.0f} min"


def _wind(passage: dict[str, Any]) -> str:
    if passage["wind_speed"] is None:
        return "still air"
    return f"{round(passage['wind_from']) % 360 or 360:03}° {passage['wind_speed']:.0f} kt"


def _effect(tailwind: float | None) -> str:
    if tailwind is None:
        return ""
    return f"{abs(tailwind):.0f} kt {'faster' if tailwind >= 0 else 'slower'}"
