"""What a table's own numbers say of its units, where its headers do not."""

import numpy as np
import pandas as pd

from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI

SPEED_UNITS = {"m/s": 3600 / METRES_PER_NMI, "km/h": 1000 / METRES_PER_NMI}
"""In knots. Miles an hour are too near to knots to be told from a wind."""
_LEAST_STEPS = 3
_STEP_OF_A_TRANSPONDER = 25.0


def flown_over_reported(reports: pd.DataFrame, geodetic: bool) -> float:
    """The usual ratio of the speed between positions to the stated one, or not a number."""
    if not (reports["speed"] > 0).any():
        return np.nan
    rows = reports.head(50_000).dropna(subset=["seconds", "x", "y", "speed"])
    rows = rows[
        (rows["speed"] > 5)
        & (rows["on_ground"] != 1)
        & (rows["y"].abs() <= (90 if geodetic else 1e5))
    ]
    keys = pd.factorize(rows["airframe"] + rows["callsign"])[0]
    order = np.lexsort([rows["seconds"], keys])
    seconds, x, y, speed = rows[["seconds", "x", "y", "speed"]].to_numpy()[order].T
    keys = keys[order]
    places = surface_for(geodetic).place(x.clip(-1e5, 1e5), y)
    lapses = np.diff(seconds)
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    # Steps of about ten seconds, on which neither noise nor stale positions matter.
    is_own = (np.diff(keys) == 0) & (lapses > 0)
    if is_own.sum() < _LEAST_STEPS:
        return np.nan
    lag = int(np.clip(10 / np.median(lapses[is_own]), 1, max(is_own.sum() // 4, 1)))
    lapses = seconds[lag:] - seconds[:-lag]
    steps = np.linalg.norm(places[lag:] - places[:-lag], axis=1)
    is_own = (keys[lag:] == keys[:-lag]) & (lapses > 0) & (steps > 0)
    ratios = 3600 * steps[is_own] / lapses[is_own] / speed[lag:][is_own]
    return float(np.median(ratios)) if len(ratios) >= _LEAST_STEPS else np.nan


def is_near(ratio: float, value: float) -> bool:
    return abs(ratio / value - 1) < 0.08


def unit_by_steps(altitudes: pd.Series) -> str | None:
    """A transponder reports whole steps of 25 ft, and those show in any unit."""
    values = np.unique(altitudes[altitudes.between(100, 1e5)])
    if not len(values):
        return None

    def share_on(step: float) -> float:
        return float(np.mean(abs(values - step * np.round(values / step)) < 0.06))

    feet = share_on(_STEP_OF_A_TRANSPONDER)
    metres = share_on(_STEP_OF_A_TRANSPONDER * METRES_PER_FOOT)
    # One value fits metres by chance once in sixty times, unless it is a whole flight level.
    is_telling = len(values) > 2 or share_on(500 * METRES_PER_FOOT) == 1
    if metres > 0.9 and feet < 0.5 and is_telling:
        return "m"
    return "ft" if feet > 0.9 and len(values) > 5 and share_on(100) < 0.8 else None
