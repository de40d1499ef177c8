"""What makes an aircraft early or late: `timing`, and `speed` and `wind` if it keeps its route.

On a leg that is planned at the speed `v`, an aircraft goes through its plan at the *pace*
`1 + (e + w) / v`, where `e` is its speed error and `w` the mean tailwind on the leg.
"""

import math

import numpy as np

from atmrisk.airspace.error_models.sources import Speed, Timing
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import log_between, normals, wide_normal
from atmrisk.simulation.runtime.records import FLAG, REAL, Record, Table
from atmrisk.simulation.sources.contract import Retiming, Source, Step, Widths
from atmrisk.simulation.sources.speed_tails import drawn_speed_size

SLOWEST = 0.1
"""No headwind brings the pace under this."""
_CRAWL = 2 / 60
"""Under 2 kt the errors fade, so that a hover lasts as long as planned."""
HEAVY_WIDENING = 3 * math.sqrt(2)
"""A Gaussian that is so many times as wide as a Laplace error has a tail at least as heavy, as far
as 12 of its deviations: `exp(-12**2 / 2) = exp(-sqrt(2) * 12 * HEAVY_WIDENING)`."""
_NEVER = 1e7
"""A follower that a sample leaves out of its flow is so many minutes late, and meets nobody."""
_MOST_GAPS = 40
"""Beyond half as many mean gaps, followers are taken to come at their mean rate. Before that, the
sum over gaps has up to twice as many terms."""


@inner
def presence(craft: Record, shift: float) -> float:
    """Returns how often a flow has a follower at this shift in the window, over its highest rate.

    A gap is the headway plus an exponential time, so that `k` gaps have a shifted gamma law.
    """
    if craft.gap_rate == 0:
        return 1.0
    lag = shift + 0.5 * craft.timing_window + craft.headway
    total = 0.0
    if lag > 0.5 * _MOST_GAPS * (craft.headway + 1 / craft.gap_rate):
        return 1 / (1 + craft.gap_rate * craft.headway)
    for gaps in range(1, 2 * _MOST_GAPS):
        free = craft.gap_rate * (lag - gaps * craft.headway)
        if free <= 0:
            break
        total += math.exp((gaps - 1) * math.log(free) - free - math.lgamma(gaps))
    return total


@inner
def delay_of(craft: Record, flight: Record) -> float:
    """Returns the minutes by which a whole flight is late, or `_NEVER` if it is not there at all.

    Each part is a rising function of a Gaussian, which particles can draw bit by bit.
    """
    spread = flight.spread_normal
    if craft.timing_laplace:
        size = -(math.log(2) + log_between(abs(spread), math.inf)) / math.sqrt(2)
        spread = math.copysign(size, spread)
    shift = 0.5 * craft.timing_window * math.erf(flight.window_normal / math.sqrt(2))
    if 0.5 * math.erfc(flight.presence_normal / math.sqrt(2)) > presence(craft, shift):
        return _NEVER
    return craft.timing_spread * spread + shift


@inner
def speed_error_of(craft: Record, flight: Record) -> float:
    """Returns the error of the speed at which a flight goes along its route, in nmi per minute."""
    if has_heavy_pace(craft):
        return flight.kept_speed_size * flight.pace_normal
    return craft.route_speed * flight.pace_normal


@inner
def feels_wind(craft: Record) -> bool:
    """Says whether the wind changes the speed at which a flight goes along its route."""
    return craft.route_wind > 0


@inner
def is_paced(craft: Record) -> bool:
    """Says whether a flight goes through its plan at a random pace."""
    return craft.route_speed > 0 or feels_wind(craft)


@inner
def has_heavy_pace(craft: Record) -> bool:
    """Says whether each flight draws the size of the speed error that sets its pace."""
    return craft.has_speed_tails and craft.route_speed > 0


@inner
def draw_widened(craft: Record, flight: Record, scratch: Record, widening: float) -> float:
    """Draws the shifts and the speed error, each wide half of the time. Returns the weight."""
    weight = 1.0
    if craft.timing_spread > 0:
        flight.spread_normal, factor = wide_normal(scratch, widening)
        weight *= factor
    if craft.timing_window > 0:
        flight.window_normal, factor = wide_normal(scratch, widening)
        weight *= factor
    if craft.route_speed > 0:
        flight.pace_normal, factor = wide_normal(scratch, widening)
        weight *= factor
    return weight


@inner
def _reveal(craft: Record, flight: Record, scratch: Record, fresh: float) -> None:
    one = normals(scratch)
    other = normals(scratch)
    flight.pace_normal += fresh * one.real
    flight.spread_normal += fresh * one.imag
    flight.window_normal += fresh * other.real
    flight.presence_normal += fresh * other.imag


@inner
def _begin(craft: Record, flight: Record, scratch: Record) -> None:
    flight.pace_normal = flight.spread_normal = 0.0
    flight.window_normal = flight.presence_normal = 0.0
    _reveal(craft, flight, scratch, 1.0)
    if craft.has_speed_tails:
        flight.kept_speed_size = drawn_speed_size(craft, scratch)


def _reaches(craft: Table, deviations: float) -> tuple[Array, Array]:
    """Returns the shifts and the errors of speed that are as rare as so many deviations.

    A Laplace error needs `d**2 / (2 sqrt(2))` more deviations than `d`, which is rounded up here.
    """
    shift = craft["timing_spread"] * deviations * (1 + deviations / 2 * craft["timing_laplace"])
    if deviations > 0:
        shift += craft["timing_window"] / 2
    speed = craft["route_speed"] * (1 + deviations / 2 * craft["route_laplace"])
    return shift, deviations * (speed + craft["route_wind"])


def _along_variance(craft: Record, legs: Table, times: Array) -> Array:
    windy = craft["route_wind"] * (legs["wind_deviation"] + times - legs["start"])
    return (craft["route_speed"] * (times - craft["start"])) ** 2 + windy**2


def _write(craft: Record, errors: Uncertainty) -> bool:
    law = errors.timing or Timing()
    craft["timing_spread"] = law.spread
    craft["timing_window"] = law.window
    craft["timing_laplace"] = law.tails == "laplace" and law.spread > 0
    craft["is_shifted"] = law.reach > 0
    if errors.keeps_route:
        speed = errors.speed or Speed()
        craft["route_speed"] = speed.largest_size / 60
        craft["route_laplace"] = speed.is_heavy
        if errors.wind:
            craft["route_wind"] = errors.wind.speed / 60
            craft["route_wind_pace"] = 1 / errors.wind.correlation_time
    return bool(law.spread + law.window + craft["route_speed"] + craft["route_wind"])


def slowness(speed: Array) -> Array:
    """Returns the pace that a unit error of speed adds: `1 / speed`, which fades under `_CRAWL`."""
    return speed / np.maximum(speed, _CRAWL) ** 2


def _write_legs(legs: Table, errors: Uncertainty) -> None:
    legs["slowness"] = slowness(legs["speed"])


SOURCE = Source(
    name="timing",
    fields={
        "craft": {
            "timing_spread": REAL,
            "timing_window": REAL,
            "timing_laplace": FLAG,
            # These two are standard deviations, in nmi per minute.
            "route_speed": REAL,
            "route_wind": REAL,
            "route_wind_pace": REAL,  # A minute is so many of the wind's correlation times.
            "route_laplace": FLAG,  # The speed error has a Laplace law.
        },
        "leg": {"slowness": REAL, "pace": REAL},
        "flight": {f"{name}_normal": REAL for name in ("pace", "spread", "window", "presence")},
    },
    write=_write,
    write_legs=_write_legs,
    sizes={"timing.spread": 1440, "timing.window": math.inf},
    screening=lambda craft, age, look_ahead: Widths(),  # It widens the slabs of time instead.
    moves_velocity=False,  # The pace becomes part of the plan before any look-ahead is judged.
    retiming=Retiming(
        begin=_begin,
        reveal=_reveal,
        reaches=_reaches,
        # At its middle, a uniform shift changes as a Gaussian of this deviation does.
        flat_deviation=lambda craft: craft["timing_window"] / math.sqrt(2 * math.pi),
        along_variance=_along_variance,
    ),
    step=Step(
        times=lambda craft, schedule: [schedule.reveal_start + schedule.shares],
        noise=lambda craft: 4,
    ),
)
