"""Flies a plan of airspeeds through the wind. It keeps its track, and gains or loses time."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from atmrisk.airspace.air.atmosphere import speed_of_sound
from atmrisk.airspace.air.levels import at_another_level
from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.air.weather import Air, Weather, still_air
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Indices, Surface
from atmrisk.airspace.scenario import Flight

# The wind is taken at the middle of each step, of at most so many minutes and ft.
_STEP_MINUTES = 0.5
_STEP_FEET = 500.0
_STEPS_IN_A_LEG = 5
"""So many steps make one leg of the flight, which then lies within about 0.03 nmi of them."""
_SETTLED = 1e-5
"""The times are found anew until none moves by so many minutes."""
_MOST_ROUNDS = 50
_SLOWEST_SHARE = 0.05
"""A flight makes no headway if its ground speed is under this share of its airspeed."""


class Flown(NamedTuple):
    """A flight, and the sums over its legs with an airspeed at the end of each of their steps."""

    flight: Flight
    ground_miles: Array
    air_miles: Array
    minutes: Array


class _Steps(NamedTuple):
    """The parts into which the legs are cut, each described at its middle."""

    leg: Indices
    number: Indices
    """This counts the steps of each leg from 0."""
    start: Array
    lapse: Array
    nmi: Array
    x: Array
    y: Array
    track: Array
    altitude: Array


@dataclass(frozen=True, eq=False)
class AirPlan:
    """A flight in still air, and what each of its legs keeps to in a wind.

    A leg keeps its true airspeed, or its Mach number, or its time of arrival. With none of these
    it keeps its ground speed. What a leg does not have is NaN.
    """

    still: Flight
    surface: Surface
    knots: Array
    mach: Array
    until: Array
    """These times are in minutes since the flight's start."""
    weather: Weather | None = None
    seconds: float = 0.0
    """The flight starts so many seconds after 1970, as far as the weather is concerned."""

    def of(self, still: Flight, legs: Indices) -> Self:
        """Returns the plan of another flight, each of whose legs is part of one of these `legs`."""
        return replace(
            self, still=still, knots=self.knots[legs], mach=self.mach[legs], until=self.until[legs]
        )

    def changed(self, delay: float, steps: int) -> Flight | None:
        """Flies it so many minutes later and steps higher, as `Origin` asks."""
        plan = replace(self, seconds=self.seconds + 60 * delay)
        if steps:
            still = at_another_level(self.still, steps, self.surface)
            if still is None:
                return None
            middles = (still.time[1:] + still.time[:-1]) / 2
            plan = plan.of(still, np.searchsorted(self.still.time, middles) - 1)
        return plan.flown().flight

    def flown(self) -> Flown:
        """Returns the flight in its weather. Raises `ValueError` if it cannot be flown there."""
        steps = self._steps()
        knots = self.knots[steps.leg]
        mach = self.mach[steps.leg]
        is_in_the_air = (np.isfinite(knots) | np.isfinite(mach)) & (steps.nmi > 0)
        times = np.append(0, np.cumsum(steps.lapse))
        # The wind depends on the times, and the times on the wind, so they are found in turns.
        for _ in range(_MOST_ROUNDS):
            air = self._air(steps, (times[1:] + times[:-1]) / 2)
            airspeed = self._airspeed(knots, mach, air)
            speed = ground_speed(airspeed, steps.track, air)
            refuse_no_headway(np.where(is_in_the_air, speed, np.inf), airspeed, air, steps.altitude)
            lapses = np.where(is_in_the_air, 60 * steps.nmi / speed, steps.lapse)
            before = times
            times = _on_time(lapses, self.until[steps.leg])
            if abs(times - before).max() < _SETTLED:
                break
        if self.weather:
            self.weather.check_times(self.seconds, self.seconds + 60 * times[-1])
        minutes = np.diff(times)[is_in_the_air]
        flight = self._flight(steps, times)
        if self.weather and len(minutes):
            felt = Air(*(each[is_in_the_air] for each in air))
            tailwind = (speed - airspeed)[is_in_the_air]
            passage = Passage.through(minutes, felt.eastward, felt.northward, tailwind)
        else:
            passage = Passage()
        if len(minutes):
            standard = 60 * steps.nmi / steps.lapse
            passage = passage._replace(airspeed=float(standard[is_in_the_air].max()))
        sums = steps.nmi[is_in_the_air], airspeed[is_in_the_air] * minutes / 60, minutes
        flight = replace(flight, passage=passage, origin=self)
        return Flown(flight, *(np.append(0, np.cumsum(each)) for each in sums))

    def flown_on(self, minutes: float) -> Flight:
        """Flies a plan of one point and no route for so many minutes, and then straight on.

        The wind decides how far it gets, so it is flown a short leg at a time.
        """
        flight = self.still
        assert flight.onward is not None
        onward = flight.onward
        rows = [(flight.time[0], flight.x[0], flight.y[0], flight.altitude[0])]
        x, y, track = flight.x, flight.y, np.array([onward.track])
        speed = np.array([onward.speed])
        count = math.ceil(minutes / _STEP_MINUTES)
        lapse = minutes / count
        felt = []
        for step in range(count):
            middle = (step + 0.5) * lapse
            altitude = flight.altitude + onward.vertical_rate * middle
            lon, lat, course = self.surface.onward(x, y, track, speed * lapse / 120)
            air = still_air(altitude)
            if self.weather:
                air = self.weather.at(np.array([self.seconds + 60 * middle]), lon, lat, altitude)
            airspeed = self._airspeed(self.knots, self.mach, air)
            speed = ground_speed(airspeed, course, air)
            refuse_no_headway(speed, airspeed, air, altitude)
            x, y, track = self.surface.onward(x, y, track, speed * lapse / 60)
            felt.append(np.concatenate([air.eastward, air.northward, speed - airspeed]))
            if (step + 1) % _STEPS_IN_A_LEG == 0 or step + 1 == count:
                age = (step + 1) * lapse
                height = flight.altitude[0] + onward.vertical_rate * age
                rows.append((flight.time[0] + age, x[0], y[0], height))
        passage = Passage()
        if self.weather:
            self.weather.check_times(self.seconds, self.seconds + 60 * minutes)
            passage = Passage.through(np.ones(count), *np.transpose(felt))
        times, xs, ys, altitudes = np.array(rows).T
        return replace(
            flight,
            time=times,
            x=xs,
            y=ys,
            altitude=altitudes,
            ground=None if flight.ground is None else flight.ground.repeat(len(times)),
            onward=onward._replace(track=float(track[0]), speed=float(speed[0])),
            passage=passage._replace(airspeed=onward.speed),
        )

    @staticmethod
    def _airspeed(knots: Array, mach: Array, air: Air) -> Array:
        return np.where(np.isfinite(mach), mach * speed_of_sound(air.kelvin), knots)

    def _steps(self) -> _Steps:
        """Cuts each leg on which the airspeed or the wind can change."""
        course = course_of(self.still, self.surface)
        lapses = course.end - course.start
        rises = abs(course.climb) * lapses
        counts = np.ceil(np.maximum(lapses / _STEP_MINUTES, rises / _STEP_FEET)).astype(int)
        if self.weather:
            counts[np.isnan(self.knots) & np.isnan(self.mach)] = 1
        else:
            counts[np.isnan(self.mach) | (rises == 0)] = 1
        leg = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]
        lapse = (lapses / counts)[leg]
        start = course.start[leg] + number * lapse
        middles = course.pick(leg).at(self.surface, start + lapse / 2)
        return _Steps(leg, number, start, lapse, course.speed[leg] * lapse, *middles)

    def _air(self, steps: _Steps, minutes: Array) -> Air:
        """Returns the air of each step. It is looked up only where it can change the flight."""
        air = still_air(steps.altitude)
        if self.weather:
            felt = (np.isfinite(self.knots) | np.isfinite(self.mach))[steps.leg]
            points = self.seconds + 60 * minutes, steps.x, steps.y, steps.altitude
            found = self.weather.at(*(each[felt] for each in points))
            for whole, part in zip(air, found, strict=True):
                whole[felt] = part
        return air

    def _flight(self, steps: _Steps, times: Array) -> Flight:
        """Returns the flight whose steps begin at these minutes since its start."""
        still = self.still
        kept = np.flatnonzero(steps.number % _STEPS_IN_A_LEG == 0)
        course = course_of(still, self.surface).pick(steps.leg[kept])
        x, y, _, altitude = course.at(self.surface, steps.start[kept])
        is_a_corner = steps.number[kept] == 0
        x[is_a_corner] = course.x[is_a_corner]
        y[is_a_corner] = course.y[is_a_corner]
        planned = np.append(steps.start[kept], still.time[-1])
        return replace(
            still,
            time=still.time[0] + np.append(times[kept], times[-1]),
            x=np.append(x, still.x[-1]),
            y=np.append(y, still.y[-1]),
            altitude=np.append(altitude, still.altitude[-1]),
            ground=None if still.ground is None else still.ground_at(planned, None),
        )


def ground_speed(airspeed: Array, track: Array, air: Air) -> Array:
    """Solves the wind triangle, in kt. The result is NaN where the crosswind is too strong."""
    east = special.sindg(track)
    north = special.cosdg(track)
    along = air.eastward * east + air.northward * north
    across = air.eastward * north - air.northward * east
    spare = airspeed**2 - across**2
    return along + np.sqrt(np.where(spare >= 0, spare, np.nan))


def refuse_no_headway(speed: Array, airspeed: Array, air: Air, altitude: Array) -> None:
    """Raises `ValueError` for a ground speed that is NaN, or next to nothing."""
    for step in np.flatnonzero(np.isnan(speed) | (speed <= _SLOWEST_SHARE * airspeed))[:1]:
        wind = np.hypot(air.eastward[step], air.northward[step])
        raise ValueError(
            f"at {airspeed[step]:.0f} kt it makes no headway in a wind of {wind:.0f} kt, at "
            f"{altitude[step]:,.0f} ft; check its airspeed, and the weather's lowest level"
        )


def _on_time(lapses: Array, until: Array) -> Array:
    """Returns the times between the steps, of which those with an `until` stretch to end then."""
    lapses = lapses.copy()
    for time in np.unique(until[np.isfinite(until)]):
        steps = np.flatnonzero(until == time)
        begins = lapses[: steps[0]].sum()
        if begins >= time:
            raise ValueError(
                f"in this wind it needs {begins:.1f} min to reach the point before the one that is "
                f"timed {time:.1f} min after its start; give a later time"
            )
        lapses[steps] *= (time - begins) / lapses[steps].sum()
    return np.append(0, np.cumsum(lapses))
