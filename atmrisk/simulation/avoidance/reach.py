"""How far a barrier can move an aircraft, and outside what it stays silent.

Screening and the bounds of mitigated pairs rest on both.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scipy import special

from atmrisk.airspace.barriers import advisories
from atmrisk.airspace.barriers.mitigation import Avoid, Controller, Mitigation, Tcas
from atmrisk.airspace.error_models.presets import HEIGHT_KEEPING
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.zones import NAMED_ZONES, Zone

TRACKED_BEARINGS = 10
"""The tracker of TCAS is assumed to average so many bearings for its miss distance."""
ALTIMETRY_TOPS = (2300.0, 5000.0, 10_000.0, 20_000.0, 41_000.0)
ALTIMETRY = ((60.0, 60.0, 69.0, 87.0, 101.0, 101.0), (35.0, 38.0, 43.0, 58.0, 72.0, 94.0))
"""These are ICAO's Laplace scales in ft, by layer, without TCAS and with it."""

ADVISED_RISE = 2500.0
"""Advisories take an aircraft at most so many ft off its track."""
INCREASED = 2500.0
"""An increased advisory, which is the strongest, asks for so many ft/min."""

LOGIC_RISE = 3000.0
"""A user's logic takes an aircraft at most so many ft off its track."""
LOGIC_CLIMB = 6000.0
"""A user's logic can ask for at most so many ft/min."""

# An aircraft is assumed to return to its track with at most this angle, rate and share more speed.
BACK_TURN = math.radians(30)
BACK_CLIMB = 1000.0
HASTE = 0.1


class Detour(NamedTuple):
    horizontal: float
    vertical: float


class Sky(NamedTuple):
    """The extremes, over a whole fleet, of all that widens an advisory's region."""

    closure: float
    """No pair closes at more nmi a minute than this."""
    altimetry: float
    """No altimeter's error has a larger Laplace scale than this, in ft."""
    layer: int


def _steerings(mitigation: Mitigation) -> Iterator[Controller | Avoid]:
    """Yields the controller and detect-and-avoid, if they are there and can be obeyed."""
    return (each for each in (mitigation.controller, mitigation.avoid) if each and each.fails < 1)


def detour_of(mitigation: Mitigation) -> Detour:
    """Returns the most nmi and ft by which an aircraft can leave its open-loop track."""
    wide = tall = 0.0
    for each in _steerings(mitigation):
        if each.manoeuvre == "horizontal":
            wide = max(wide, 2 * each.horizontal + 1)
        else:
            tall = max(tall, each.level)
    if mitigation.logic:
        wide = max(wide, mitigation.logic.range)
        tall = max(tall, LOGIC_RISE)
    if mitigation.tcas and mitigation.tcas.responds > 0:
        tall += ADVISED_RISE
    return Detour(wide, tall)


def swerve_of(mitigation: Mitigation, speed: float, climb: float) -> Detour:
    """Returns the most by which manoeuvres can change an aircraft's velocity.

    Its track must have at most this speed and vertical rate.
    """
    wide, tall = detour_of(mitigation)
    angle = max([BACK_TURN, *(math.radians(each.turn) for each in _steerings(mitigation))])
    chord = 2.0 if mitigation.logic else 2 * math.sin(angle / 2) + HASTE
    rates = [BACK_CLIMB, *(each.vertical_rate for each in _steerings(mitigation))]
    if mitigation.tcas:
        rates.append(INCREASED + climb)
    if mitigation.logic:
        rates.append(LOGIC_CLIMB + climb)
    return Detour(chord * speed if wide > 0 else 0.0, max(rates) if tall > 0 else 0.0)


def alert_zones(mitigation: Mitigation, chance: float, sky: Sky) -> list[Zone]:
    """Returns zones outside which no barrier alerts, but for sensor errors as rare as `chance`."""
    deviations = -float(special.ndtri(chance / 8)) if chance < 1 else 0.0
    zones = [
        Zone(
            name="alert",
            horizontal=each.horizontal + math.sqrt(2) * deviations * each.position_error,
            vertical=each.vertical + deviations * each.height_error,
            look_ahead=each.look_ahead,
        )
        for each in _steerings(mitigation)
    ]
    logic = mitigation.logic
    if logic:
        zones.append(Zone(name="alert", horizontal=logic.range, vertical=logic.vertical_range))
    if mitigation.tcas and mitigation.tcas.responds > 0:
        zones.append(_advisory_zone(mitigation.tcas, chance, deviations, sky))
    return zones


def _advisory_zone(tcas: Tcas, chance: float, deviations: float, sky: Sky) -> Zone:
    """Returns the region of a resolution advisory, widened for the errors of the sensors.

    The sum of two Laplace errors of scale 1 is beyond `x` with the chance `(1 + x/2) e^-x`. That is
    under `1.3 exp(-0.85 x)`, and leaves room for the other sensors within `chance`.
    """
    zone = NAMED_ZONES["tcas-ra"]
    excess = math.log(2.6 / chance) / 0.85 if chance < 1 else 0.0
    size, height, tau = advisories.RESOLUTION[max(sky.layer, 1)]
    bearing = math.radians(tcas.bearing_error) / math.sqrt(TRACKED_BEARINGS)
    wide = deviations * tcas.range_error
    wide += min((2 + deviations) * bearing, 1.0) * (size + wide + tau * sky.closure)
    tall = tcas.altitude_step / 2 + excess * sky.altimetry
    sizes = {"horizontal": zone.horizontal * (1 + wide / size)}
    return zone.model_copy(update=sizes | {"vertical": zone.vertical * (1 + tall / height)})


def best_altimeter(errors: Uncertainty) -> float:
    """Returns a limit in ft on the Laplace scale of an altimeter's error, or infinity.

    It comes from the stated vertical navigation error. That is the total vertical error, of which
    altimetry is a part. It is never taken under RVSM's.
    """
    laws = [errors.navigation, *(band.navigation for band in errors.band or ())]
    stated = max((each.vertical for each in laws if each), default=0.0)
    return max(stated, HEIGHT_KEEPING) / math.sqrt(2) if stated else math.inf


def altimetry_scale(mitigation: Mitigation, altitude: float, most: float) -> float:
    """Returns the stated Laplace scale of an altimeter's error, or else ICAO's, up to `most` ft."""
    if mitigation.tcas and mitigation.tcas.altimetry is not None:
        return mitigation.tcas.altimetry / math.sqrt(2)
    layer = sum(altitude > top for top in ALTIMETRY_TOPS)
    return min(ALTIMETRY[bool(mitigation.tcas)][layer], most)
