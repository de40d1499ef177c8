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
"""An assumption: the tracker of TCAS averages so many bearings for its miss distance."""
ALTIMETRY_TOPS = (2300.0, 5000.0, 10_000.0, 20_000.0, 41_000.0)
ALTIMETRY = ((60.0, 60.0, 69.0, 87.0, 101.0, 101.0), (35.0, 38.0, 43.0, 58.0, 72.0, 94.0))
"""ICAO's Laplace scales in ft, without TCAS and with it."""

# The most ft by which advisories take an aircraft off its track, and their highest ft/min.
ADVISED_RISE = 2500.0
INCREASED = 2500.0

LOGIC_RISE = 3000.0
LOGIC_CLIMB = 6000.0

# The way back to the track is an assumption: at most this angle, rate and share more speed.
BACK_TURN = math.radians(30)
BACK_CLIMB = 1000.0
HASTE = 0.1


class Detour(NamedTuple):
    horizontal: float
    vertical: float


class Sky(NamedTuple):
    """The most that any pair of a fleet has of what widens an advisory's region."""

    closure: float
    altimetry: float
    """A Laplace scale."""
    layer: int


def _steerings(mitigation: Mitigation) -> Iterator[Controller | Avoid]:
    """Those that can be obeyed."""
    return (each for each in (mitigation.controller, mitigation.avoid) if each and each.fails < 1)


def detour_of(mitigation: Mitigation) -> Detour:
    """An aircraft never leaves its open-loop track by more."""
    wide = tall = 0.0
    for each in _steerings(mitigation):
        if each.manoeuvre == "horizontal":
            wide = max(wide, 2 * each.horizontal + 1)
        else:
            tall = max(tall, each.level)
    if mitigation.logic:
        wide, tall = max(wide, mitigation.logic.range), max(tall, LOGIC_RISE)
    if mitigation.tcas and mitigation.tcas.responds > 0:
        tall += ADVISED_RISE
    return Detour(wide, tall)


def swerve_of(mitigation: Mitigation, speed: float, climb: float) -> Detour:
    """The same for its velocity, if its track has at most this speed and vertical rate."""
    wide, tall = detour_of(mitigation)
    angle = max([BACK_TURN, *(math.radians(each.turn) for each in _steerings(mitigation))])
    chord = 2.0 if mitigation.logic else 2 * math.sin(angle / 2) + HASTE
    rates = [BACK_CLIMB, *(each.vertical_rate for each in _steerings(mitigation))]
    rates += [INCREASED + climb] * bool(mitigation.tcas)
    rates += [LOGIC_CLIMB + climb] * bool(mitigation.logic)
    return Detour(chord * speed * (wide > 0), max(rates) * (tall > 0))


def alert_zones(mitigation: Mitigation, chance: float, sky: Sky) -> list[Zone]:
    """Outside these no barrier alerts, unless a sensor errs by more than it does with `chance`."""
    deviations = -float(special.ndtri(chance / 8)) * (chance < 1)
    zones = [
        Zone(
            name="alert",
            horizontal=each.horizontal + math.sqrt(2) * deviations * each.position_error,
            vertical=each.vertical + deviations * each.height_error,
            look_ahead=each.look_ahead,
        )
        for each in _steerings(mitigation)
    ]
    if logic := mitigation.logic:
        zones.append(Zone(name="alert", horizontal=logic.range, vertical=logic.vertical_range))
    if (tcas := mitigation.tcas) and tcas.responds > 0:
        zones.append(_advisory_zone(tcas, chance, deviations, sky))
    return zones


def _advisory_zone(tcas: Tcas, chance: float, deviations: float, sky: Sky) -> Zone:
    """The sum of two Laplace errors of scale 1 is beyond `x` with the chance `(1 + x/2) e^-x`.

    That is under `1.3 exp(-0.85 x)`, and leaves room for the other sensors within `chance`.
    """
    zone = NAMED_ZONES["tcas-ra"]
    excess = math.log(2.6 / chance) / 0.85 * (chance < 1)
    size, height, tau = advisories.RESOLUTION[max(sky.layer, 1)]
    bearing = math.radians(tcas.bearing_error) / math.sqrt(TRACKED_BEARINGS)
    wide = deviations * tcas.range_error
    wide += min((2 + deviations) * bearing, 1.0) * (size + wide + tau * sky.closure)
    tall = tcas.altitude_step / 2 + excess * sky.altimetry
    sizes = {"horizontal": zone.horizontal * (1 + wide / size)}
    return zone.model_copy(update=sizes | {"vertical": zone.vertical * (1 + tall / height)})


def best_altimeter(errors: Uncertainty) -> float:
    """A limit on the Laplace scale of the error, from the vertical navigation error that is stated.

    That is the total vertical error, of which altimetry is a part. It is never taken under RVSM's.
    """
    laws = [errors.navigation, *(band.navigation for band in errors.band or ())]
    stated = max((each.vertical for each in laws if each), default=0.0)
    return max(stated, HEIGHT_KEEPING) / math.sqrt(2) if stated else math.inf


def altimetry_scale(mitigation: Mitigation, altitude: float, most: float) -> float:
    if mitigation.tcas and mitigation.tcas.altimetry is not None:
        return mitigation.tcas.altimetry / math.sqrt(2)
    layer = sum(altitude > top for top in ALTIMETRY_TOPS)
    return min(ALTIMETRY[bool(mitigation.tcas)][layer], most)
