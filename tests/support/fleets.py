"""Many flights that never meet, and tables of deviations, to fit errors to."""

import numpy as np
import pandas as pd

from tests.support.build import scenario


def lanes(count, uncertainty, geodetic=False, turning=False):
    """Each flies for 40 min, on a lane of its own."""

    def point(lane, east, north=0):
        if geodetic:
            return {"lat": 30 + 0.2 * lane + north / 60, "lon": east / 50}
        return {"east": east, "north": 100 * lane + north}

    aircraft = [
        {"id": f"F{lane}", **point(lane, 0), "altitude": 35_000, "speed": 450, "start": 20}
        | {"route": [point(lane, 150), point(lane, 280, 75 * turning)]}
        for lane in range(count)
    ]
    return scenario(*aircraft, uncertainty=uncertainty, duration=None)


def heights(rng, flights, size=80.0, laplace=False, tail=(0.0, 0.0), points=5, step=25):
    """The points of one flight are correlated, and share its variance."""
    in_tail = rng.random(flights) < tail[0]
    sizes = (
        np.where(in_tail, tail[1], size)
        * np.where(in_tail | laplace, rng.exponential(size=flights), 1) ** 0.5
    )
    unit = 0.8 * rng.normal(size=(flights, 1)) + 0.6 * rng.normal(size=(flights, points))
    values = step * np.round(sizes[:, None] * unit / step)
    return pd.DataFrame(
        {"id": np.repeat(np.arange(flights), points), "vertical (ft)": values.ravel()}
    )


def assert_recovers(result, truths):
    """Within 3.5 standard errors, as the interval gives them, which must not be wide."""
    for name, truth in truths.items():
        value, lower, upper = (
            result[key].sel(parameter=name).item() for key in ("value", "lower", "upper")
        )
        assert value - 1.8 * (value - lower) <= truth <= value + 1.8 * (upper - value), (
            name,
            value,
        )
        assert upper < 4 * lower, name
