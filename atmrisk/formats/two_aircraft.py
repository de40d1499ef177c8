"""The function `encounter`, which makes two straight flights from their closest approach."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.loading import load

Quantity = float | str
_PARALLEL = 1e-9
"""Under this relative speed across A's track, in nmi/min, the tracks count as parallel."""


def encounter(
    angle: Quantity,
    speeds: Quantity | Sequence[Quantity] = 450,
    miss: Quantity = 0,
    vertical_miss: Quantity = 0,
    *,
    vertical_rates: Quantity | Sequence[Quantity] = 0,
    altitude: Quantity = "FL350",
    time: Quantity = "10 min",
    uncertainty: Any = None,
    mitigation: Any = None,
    **keys: Any,
) -> Scenario:
    """Makes a scenario of two aircraft, A and B, that fly straight past each other.

    A flies north. A quantity is text with its unit, or a number in the unit that is named here.

    Args:
        angle: The track of B, in degrees: 0 is that of A, and 180 is head-on.
        speeds: The ground speeds of A and B, or one for both, in kt.
        miss: The least horizontal distance, in nmi. B is then ahead of A, or on a parallel track
            to its right. A negative distance puts B behind, or to the left.
        vertical_miss: How far B is above A at that moment, in ft.
        vertical_rates: The rates of climb of A and B, or one for both, in ft/min.
        altitude: The altitude of A at that moment, in ft.
        time: How long they fly before that moment, in minutes. Errors such as those of `speed`
            grow in this time. The window lasts twice as long, unless a `duration` is given.
        uncertainty: The errors, as `load` takes them, or the tables of `[uncertainty]` as a dict.
        mitigation: The barriers of both aircraft, as `load` takes them.
        keys: Other keys of a scenario file, such as `zone`, `name` or `duration`.

    Returns:
        A scenario in nmi east and north of the place where A is at the closest approach.

    Raises:
        InputError: A value cannot be used. The message names it.

    Examples:
        >>> scenario = encounter(90, speeds=(480, 420), miss="3 nmi", uncertainty="rnp1")
        >>> [flight.id for flight in scenario.flights]
        ['A', 'B']
        >>> scenario.window
        (0.0, 20.0)
    """
    if "aircraft" in keys:
        raise InputError("aircraft: an encounter makes its own two; leave this out")
    track = _read("angle", units.ANGLE, angle) % 360
    lead = _read("time", units.TIME, time)
    knots = _for_both("speeds", units.SPEED, speeds)
    climbs = _for_both("vertical rates", units.VERTICAL_RATE, vertical_rates)
    if lead <= 0 or min(knots) < 0:
        raise InputError("an encounter needs a time above 0, and speeds of 0 or more")
    # A place is east + i north.
    velocities = 1j * knots[0] / 60, 1j * knots[1] / 60 * cmath.exp(-1j * math.radians(track))
    places = 0j, _read("miss", units.DISTANCE, miss) * _side(velocities[1] - velocities[0])
    level = _read("altitude", units.ALTITUDE, altitude)
    levels = level, level + _read("vertical miss", units.ALTITUDE, vertical_miss)
    tracks = 0.0, track
    aircraft = []
    for one, name in enumerate("AB"):
        start = places[one] - lead * velocities[one]
        aircraft.append(
            {
                "id": name,
                "east": start.real,
                "north": start.imag,
                "altitude": levels[one] - lead * climbs[one],
                "speed": knots[one],
                "track": tracks[one],
                "vertical_rate": climbs[one],
            }
        )
    stated = {"name": f"Encounter at {track:g}°", "duration": 2 * lead, "aircraft": aircraft} | keys
    if isinstance(uncertainty, dict):
        stated["uncertainty"] = uncertainty
        uncertainty = None
    return replace(load(stated, uncertainty=uncertainty, mitigation=mitigation), sources=())


def _side(relative_velocity: complex) -> complex:
    """Returns the unit vector across the relative velocity that points ahead of A.

    On parallel tracks neither does, and it points to the right of A.
    """
    if abs(relative_velocity.real) < _PARALLEL:
        return 1
    across = 1j * relative_velocity / abs(relative_velocity)
    return across if across.imag > 0 else -across


def _read(name: str, measure: units.Measure, value: object) -> float:
    try:
        return measure.parse(value.item() if isinstance(value, np.generic) else value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _for_both(name: str, measure: units.Measure, values: Any) -> list[float]:
    """Returns a value for each of the two aircraft, from one value or from two."""
    both = list(values) if isinstance(values, list | tuple | np.ndarray) else [values] * 2
    if len(both) != 2:
        raise InputError(f"{name}: give one value for both aircraft, or two")
    return [_read(name, measure, each) for each in both]
