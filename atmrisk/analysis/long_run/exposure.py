"""What a recording shows of the traffic that a planned flight could meet.

Nobody keeps a planned flight apart from a recording, so that it misses all traffic only by luck.
Its long-run rate follows from the flux of the traffic around its route, by the gas model: aircraft
enter a zone at the flux, times the zone's cross-section, times their relative speed over their own.
Traffic that keeps to a line or a level is far denser there than around it. So the flux is measured
in cylinders of all sizes down to the zone's, and the highest counts.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.data.coverage import spells_of
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.evidence import near_route
from atmrisk.analysis.evidence.route_flux import HALF_HEIGHT, NMI_PER_FOOT, flux_interval

_NEAR = 1.0
"""Traffic counts within so many nmi of the zone."""
_TALLER = 1.5
"""Around a tall zone it counts up to so many times its height, and so on the next level."""
_STEP = 2.5
"""Each cylinder is at most so many times the next. Finer steps would cost more."""
_SLOW_TRAFFIC = 90.0
"""Traffic that was not seen is taken to fly at so many kt. Slow traffic is the worse case."""


class Exposure(NamedTuple):
    """The entries per hour that the traffic near a route would bring about, without barriers."""

    rate: float
    upper: float


def recorded_hours(scenario: Scenario) -> float:
    """Returns the hours of the window in which the recording runs."""
    traffic = [flight for flight in scenario.flights if flight.is_recorded]
    return float(np.diff(np.clip(spells_of(traffic), *scenario.window)).sum()) / 60


def exposure_of(scenario: Scenario, flight: Flight, zone: Zone, speed: float) -> Exposure:
    """Returns the exposure of a planned flight, whose mean `speed` is in kt."""
    if not recorded_hours(scenario):
        return Exposure(0.0, np.inf)
    traffic = [each for each in scenario.flights if each.is_recorded]
    hours = float(np.diff(near_route.heard_spells(scenario, [flight], traffic)).sum()) / 60
    radii = _steps(zone.horizontal + _NEAR, zone.horizontal)
    heights = _steps(max(_TALLER * zone.vertical, HALF_HEIGHT), zone.vertical)
    widest, *narrower = near_route.fluxes_near(
        scenario, flight, hours, list(product(radii, heights))
    )
    found = []
    for flux in (widest, *(each for each in narrower if each.tracks)):
        seen = float(flux.by_flight.sum())
        theirs = seen / flux.density if seen else _SLOW_TRAFFIC
        # No relative speed is above the sum of the two.
        factor = 4 * zone.horizontal * zone.vertical * NMI_PER_FOOT * (1 + speed / theirs)
        found.append(Exposure(factor * seen, factor * flux_interval(flux)[1]))
    return max(found, key=lambda each: each.upper)


def _steps(largest: float, smallest: float) -> list[float]:
    count = math.ceil(math.log(largest / smallest, _STEP))
    return np.geomspace(largest, smallest, count + 1).tolist()
