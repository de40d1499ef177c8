"""From the chance for an encounter to a rate per flight hour, by the density of the traffic."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.remarks import Remark, caveat
from atmrisk.airspace.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.zones import NAMED_ZONES, Zone
from atmrisk.analysis.encounter_setting import OwnFlight, Setting
from atmrisk.analysis.estimation.barriers import Range
from atmrisk.analysis.output import dataset
from atmrisk.engine import Result
from atmrisk.simulation.encounters.pairs import TALL, WIDE

_FEET = METRES_PER_NMI / METRES_PER_FOOT
_DENSEST = 10.0


class Density(NamedTuple):
    aircraft: Range
    """In a cubic nmi."""
    remarks: Sequence[Remark] = ()


def density_of(given: float | xr.Dataset, setting: Setting) -> Density:
    """Passes that were observed become a density by the mean speed of the models' aircraft."""
    if not setting.is_uncorrelated:
        raise InputError("density: only uncorrelated models have uniform traffic; leave it out")
    if not isinstance(given, xr.Dataset):
        if not (isinstance(given, Real) and 0 < float(given) <= _DENSEST):
            raise InputError(
                f"density: {given!r} is not from 0 to {_DENSEST:g} aircraft in a cubic nmi"
            )
        return Density(Range(*[float(given)] * 3))
    if "route_flux" not in given:
        raise InputError(
            "density: this is no result of observe for a planned route; run observe on the "
            "recording, whose table needs a timestamp or icao24, together with the route"
        )
    routes = given["route"].values.tolist()
    name = setting.own.flight.id if isinstance(setting.own, OwnFlight) else routes[0]
    if name not in routes or (len(routes) > 1 and not isinstance(setting.own, OwnFlight)):
        raise InputError(f"density: it is for {', '.join(routes)}; make one the own aircraft")
    if not (speed := sum(share * model.mean_speed for share, model in setting.models)):
        raise InputError("density: aircraft without a speed make no passes; state a number")
    own = given.sel(route=name)
    ends = (own[f"route_flux{end}"].item() / speed for end in ("", "_lower", "_upper"))
    source = (
        f"the density rests on {own['route_passes'].item():,} passes near {name} in "
        f"{given['hours_recorded'].sum().item():.3g} h, and its interval is part of the rates'"
    )
    missed = "a recording misses aircraft that do not report, so the true density may be higher"
    return Density(Range(*ends), [Remark(source), caveat(missed)])


def rate_variables(
    density: Range,
    speed: float,
    chances: dict[str, Sequence[Result]],
    zones: Sequence[Zone],
    collision_share: float,
) -> dataset.Variables:
    """Encounters come at the density times the window's area times the mean relative `speed`."""
    swept = 60 * speed * 4 * WIDE * TALL / _FEET
    found: dict[str, tuple[tuple[str, ...], np.ndarray, str]] = {
        "density": ((), np.array(density), "1/nmi3"),
        "encounter_rate": ((), swept * np.array(density), "1/h"),
    }
    for name, event in (("rate", "probability"), ("unmitigated_rate", "unmitigated")):
        rates = swept * np.array([_product(density, each) for each in chances[event]])
        found[name] = ("zone",), rates.T, "1/h"
        if NAMED_ZONES["nmac"] in zones:
            collisions = collision_share * rates[zones.index(NAMED_ZONES["nmac"])]
            found[name.replace("rate", "collision_rate")] = (), collisions, "1/h"
    return {
        name + end: (dims, own, {"units": unit})
        for name, (dims, values, unit) in found.items()
        for end, own in zip(("", "_lower", "_upper"), values, strict=True)
    }


def _product(density: Range, chance: Result) -> Range:
    """Where either has only an upper end, that stands as the value too."""
    if not (density.lower and chance.lower):
        return Range(density.upper * chance.upper, 0.0, density.upper * chance.upper)
    value = density.value * chance.probability
    down = math.hypot(
        math.log(density.value / density.lower), math.log(chance.probability / chance.lower)
    )
    up = math.hypot(
        math.log(density.upper / density.value), math.log(chance.upper / chance.probability)
    )
    return Range(value, value / math.exp(down), value * math.exp(up))
