"""From the chance for an encounter to a rate per flight hour, by the density of the traffic."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.airspace.data.coverage import uncovered_route
from atmrisk.airspace.data.encounter_models import Track
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, caveat, warning
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.record import from_record
from atmrisk.airspace.zones import NAMED_ZONES, Zone
from atmrisk.analysis.output import dataset
from atmrisk.analysis.ratios.estimation import Run
from atmrisk.analysis.ratios.setting import OwnFlight, Setting
from atmrisk.analysis.stages.barriers import Range
from atmrisk.engine import Result
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import ratio as declared
from atmrisk.simulation.encounter_models.outcomes import ALTITUDES, POWERS
from atmrisk.simulation.encounter_models.pairs import TALL, WIDE, Uncorrelated

_FEET_PER_NMI = METRES_PER_NMI / METRES_PER_FOOT
_DENSEST = 10.0
"""A density of more aircraft than this in a cubic nmi is refused as a slip."""
_CLASSES = len(ALTITUDES) + 1
_COVERED = 0.999
_SLOWER = 1.5
"""A model that is this many times as fast as the recorded aircraft gets a warning."""
_SAME_HEIGHT = 100.0
"""Routes have the same heights if they differ by under this many ft, which is the half height of a
near mid-air collision."""


class Density(NamedTuple):
    """This is the density of the traffic around the own aircraft."""

    aircraft: Range
    """This many aircraft are in a cubic nmi, as a mean over the time of the flight."""
    by_altitude: Array
    """Each class of the own aircraft's altitude has this factor on that mean."""
    remarks: Sequence[Remark] = ()
    is_known: bool = True
    """It is false if a recording that does not cover the route has seen nothing there."""


def density_of(given: float | xr.Dataset, setting: Setting) -> Density:
    """Returns the density from a number of aircraft in a cubic nmi, or a result of `observe`."""
    if not setting.is_uncorrelated:
        raise InputError("density: only uncorrelated models have uniform traffic; leave it out")
    if isinstance(given, xr.Dataset):
        return _observed(given, setting)
    if not (isinstance(given, Real) and 0 < float(given) <= _DENSEST):
        raise InputError(
            f"density: {given!r} is not from 0 to {_DENSEST:g} aircraft in a cubic nmi"
        )
    return Density(Range(*[float(given)] * 3), np.ones(_CLASSES))


def _observed(result: xr.Dataset, setting: Setting) -> Density:
    """Returns the density that a result of `observe` shows.

    At each second of the route, it is the flux over the models' mean speed at that height.
    """
    name = _route_name(result, setting)
    scenario = from_record(result)
    route = OwnFlight(scenario, scenario.flight(name)).track
    assert isinstance(setting.pairing, Uncorrelated)
    speeds = setting.pairing.mean_speeds(route.altitude)
    if not speeds.all():
        raise InputError("density: aircraft without a speed make no passes; state a number")
    seen = result.sel(route=name)
    for_unit_flux = _relative_flux(seen, len(speeds)) / speeds
    mean = float(for_unit_flux.mean())
    density = Range(*(mean * seen[f"route_flux{end}"].item() for end in ("", "_lower", "_upper")))
    by_altitude = np.ones(_CLASSES)
    if isinstance(setting.own, OwnFlight):
        classes = np.searchsorted(ALTITUDES, route.altitude)
        for each in np.unique(classes):
            by_altitude[each] = for_unit_flux[classes == each].mean() / mean
    remarks = list(_remarks(seen, route, density, setting))
    gap = uncovered_route(scenario, [scenario.flight(name)])
    known = float(seen["own_known"]) if "own_id" in seen and seen["own_id"] == name else 1.0
    if not gap and known < _COVERED:
        gap = f"the recording covers {math.floor(100 * known)}% of the flight of {name}"
    if gap and not (seen["route_passes"] and known):
        text = f"there are no rates per flight hour, since {gap}"
        return Density(density, by_altitude, [warning(text)], is_known=False)
    if gap:
        remarks.append(warning(f"the rates may be too low, since {gap}"))
    return Density(density, by_altitude, remarks)


def _route_name(result: xr.Dataset, setting: Setting) -> str:
    """Returns the id of the observed route whose density applies to the own aircraft."""
    if "route_flux" not in result:
        raise InputError(
            "density: this is no result of observe for a planned route; run observe on the "
            "recording, whose table needs a timestamp or icao24, together with the route"
        )
    routes = result["route"].values.tolist()
    name = setting.own.flight.id if isinstance(setting.own, OwnFlight) else routes[0]
    if name not in routes or (len(routes) > 1 and not isinstance(setting.own, OwnFlight)):
        raise InputError(f"density: it is for {', '.join(routes)}; make one the own aircraft")
    return name


def _relative_flux(seen: xr.Dataset, seconds: int) -> Array:
    """Returns the flux at each second of the route, over its mean.

    One more pass is spread evenly, so that no part of the route is empty on the word of a few.
    """
    passes = seen["route_passes"].item()
    if "route_stage_flux" not in seen or not passes:
        return np.ones(seconds)
    stages = seen["route_stage_flux"].values
    relative = (passes * stages / stages.mean() + 1) / (passes + 1)
    return relative[np.arange(seconds) * len(stages) // seconds]


def _remarks(seen: xr.Dataset, route: Track, density: Range, setting: Setting) -> Iterator[Remark]:
    name = seen["route"].item()
    yield Remark(
        f"the density rests on {seen['route_passes'].item():,} passes near {name} in "
        f"{seen['hours_recorded'].sum().item():.3g} h, and its interval is part of the rates'"
    )
    yield caveat(
        "a recording misses aircraft that do not report, so the true density may be higher"
    )
    if not (isinstance(setting.own, OwnFlight) and _same_heights(setting.own.track, route)):
        yield warning(
            f"the density was observed around the route of {name}, from {route.altitude.min():,.0f}"
            f" to {route.altitude.max():,.0f} ft above the ground; the own aircraft flies at other "
            "heights, where it is taken to be the same"
        )
    recorded = seen["route_density"].item() if "route_density" in seen else 0.0
    if recorded > _SLOWER * density.value:
        yield warning(
            "the recorded aircraft are slower than the model's, so the rates may be too low; the "
            f"time that they spent near {name} gives a density of {recorded:.3g}"
        )


def _same_heights(own: Track, route: Track) -> bool:
    lowest = own.altitude.min() - route.altitude.min()
    highest = own.altitude.max() - route.altitude.max()
    return bool(max(abs(lowest), abs(highest)) < _SAME_HEIGHT)


def rate_variables(
    traffic: Density, run: Run, zones: Sequence[Zone], precision: float, collision_share: float
) -> Values:
    """Returns the rates of encounters, entries and collisions per flight hour.

    Encounters come at the density times the window's area times their mean relative speed.
    """
    density = traffic.aircraft
    swept = 60 * run.mean_weight * 4 * WIDE * TALL / _FEET_PER_NMI
    # Each encounter weighs as much more as the traffic is denser at its altitude.
    weighed = run._replace(sums=run.sums * traffic.by_altitude[:, None] ** np.arange(POWERS))
    more_encounters = weighed.sums[..., 1].sum() / run.sums[..., 1].sum()
    values = dataset.ranges(declared.DENSITY, density)
    values |= dataset.ranges(declared.ENCOUNTER_RATE, swept * more_encounters * np.array(density))
    for event, entries, collisions in (
        ("probability", declared.RATE, declared.COLLISION_RATE),
        ("unmitigated", declared.UNMITIGATED_RATE, declared.UNMITIGATED_COLLISION_RATE),
    ):
        chances = [weighed.totals(zone).chance(event, precision) for zone in range(len(zones))]
        rates = swept * np.array([_product(density, each) for each in chances])
        values |= dataset.ranges(entries, rates)
        if NAMED_ZONES["nmac"] in zones:
            near_misses = rates[zones.index(NAMED_ZONES["nmac"])]
            values |= dataset.ranges(collisions, collision_share * near_misses)
    return values


def _product(density: Range, chance: Result) -> Range:
    """Returns the density times the chance, whose intervals add in quadrature in logs.

    Where either has only an upper end, the product of the upper ends stands as the value too.
    """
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
