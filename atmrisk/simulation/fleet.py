"""The flights of a window, as tables for the kernels."""

import math

import numpy as np

from atmrisk.airspace.course import Course, course_of, cut
from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.surface import Array, surface_for
from atmrisk.airspace.uncertainty import Brownian, Navigation, Speed, Uncertainty, Wind
from atmrisk.airspace.zones import Zone
from atmrisk.simulation.legs import leg_table
from atmrisk.simulation.runtime import records
from atmrisk.simulation.runtime.records import Cylinder, Table, Tables
from atmrisk.simulation.stretches import stretches_of

_NO_BROWNIAN, _NO_NAVIGATION, _NO_SPEED = Brownian(), Navigation(), Speed()
_SLOTS_PER_CORRELATION, _MOST_SLOTS = 6, 5000


class Fleet:
    """Aircraft are numbered in order of id, so that no result depends on the order of a file.

    One more row of the tables stands for the ground.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.flights = sorted(scenario.flying(), key=lambda flight: flight.id)
        self.window = scenario.window
        self.surface = surface_for(scenario.geodetic)
        errors = [scenario.uncertainty_of(flight) for flight in self.flights]
        courses = [course_of(flight, self.surface) for flight in self.flights]
        wind = _shared_wind(errors, scenario.label)
        slots = self._wind_slots(wind, courses)
        craft, legs = np.zeros(len(self.flights) + 1, records.CRAFT), []
        for row, own, course in zip(craft, errors, courses, strict=False):
            _write_errors(row, own)
            cuts = slots if row["wind_error"] else slots[:0]
            course, times = cut(course, self.surface, *self.window, cuts)
            along, cross, _ = row["nominal"]
            round_errors = along == cross and not row["laplace"][:2].any()
            legs.append(leg_table(course, times, self.surface, round_errors))
            if wind and row["wind_error"]:
                legs[-1]["wind_point"] = _wind_points(legs[-1], slots, wind)
        legs.append(_ground_leg(self.window))
        craft["is_ground"][-1], craft["correlation_time"][-1] = True, 1.0
        craft["last_leg"] = np.cumsum([len(each) for each in legs]) - 1
        craft["first_leg"][1:] = craft["last_leg"][:-1] + 1
        self.tables = Tables(craft, np.concatenate(legs, dtype=records.LEG))
        craft["start"] = self.tables.legs["start"][craft["first_leg"]]
        craft["end"] = self.tables.legs["end"][craft["last_leg"]]
        self.has_tails = bool(craft["has_tails"].any())
        self.has_blunders = bool(craft["blunder_rate"].any())

    def __len__(self) -> int:
        return len(self.flights)

    @property
    def ground(self) -> int:
        return len(self.flights)

    @property
    def craft(self) -> Table:
        """The rows of the aircraft."""
        return self.tables.craft[:-1]

    def cylinder(self, zone: Zone) -> Cylinder:
        """A hair smaller than the zone, so that rounding leaves a pair at the minimum outside."""
        hair = 1e-9 if self.surface.radius == math.inf else 1e-6
        return Cylinder(zone.horizontal * (1 - hair), zone.vertical * (1 - 1e-9), zone.look_ahead)

    def stretches(self, a: int, b: int, start: float = -math.inf, end: float = math.inf) -> Table:
        return stretches_of(self.tables, int(a), int(b), float(start), float(end))

    def midway(self, pairs: Table, time: Array) -> tuple[Array, Array, Array]:
        """`x`, `y` and the altitude between the plans, for one pair and one time each."""
        (place_a, height_a), (place_b, height_b) = (self._places(each, time) for each in pairs.T)
        return *self.surface.coordinates(0.5 * (place_a + place_b)), 0.5 * (height_a + height_b)

    def _places(self, aircraft: Table, time: Array) -> tuple[Array, Array]:
        """Planned points in space and altitudes, for one aircraft and one time each."""
        craft, legs = self.tables
        low, high = craft["first_leg"][aircraft], craft["last_leg"][aircraft]
        while (low < high).any():
            middle = (low + high) // 2
            later = (legs["end"][middle] < time) & (low < high)
            low, high = np.where(later, middle + 1, low), np.where(later, high, middle)
        lapse = time - legs["start"][low]
        place = legs["place"][low] + legs["velocity"][low] * lapse[:, None]
        return place, legs["altitude"][low] + legs["climb"][low] * lapse

    def blunder_chances(self) -> Array:
        craft = self.tables.craft
        return -np.expm1(-craft["blunder_rate"] * (craft["end"] - craft["start"]))

    def blunder_reach(self, look_ahead: float) -> tuple[Array, Array]:
        """How far a blunder can take each aircraft from its plan, horizontally and vertically."""
        craft = self.tables.craft
        speed = np.maximum.reduceat(self.tables.legs["speed"], craft["first_leg"])
        veer = 2 * speed * np.sin(craft["blunder_turn"] / 2)
        height = np.minimum(
            craft["blunder_level"], craft["blunder_climb"] * craft["blunder_duration"]
        )
        return veer * (craft["blunder_duration"] + look_ahead), height + craft[
            "blunder_climb"
        ] * look_ahead

    def _wind_slots(self, wind: Wind | None, courses: list[Course]) -> Array:
        """Times between which each aircraft's wind is held constant."""
        if wind is None:
            return np.empty(0)
        speed = max(max(course.speed.max() for course in courses), 1e-9)
        climb = max(max(abs(course.climb).max() for course in courses), 1e-9)
        memory = min(
            wind.correlation_time,
            wind.correlation_distance / speed,
            wind.correlation_height / climb,
        )
        count = math.ceil(_SLOTS_PER_CORRELATION * (self.window[1] - self.window[0]) / memory)
        if count > _MOST_SLOTS:
            raise InputError(
                "wind: its correlations are too short for so long a window; use brownian"
            )
        return np.linspace(*self.window, count + 1)


def _shared_wind(errors: list[Uncertainty], label: str) -> Wind | None:
    winds = {
        each.wind.model_copy(update={"speed": 1})
        for each in errors
        if each.wind and each.wind.speed
    }
    if len(winds) > 1:
        raise InputError(
            f"{label}: wind: aircraft may differ in its speed, but not in its correlations"
        )
    return winds.pop() if winds else None


def _wind_points(legs: Table, slots: Array, wind: Wind) -> Array:
    """Where the aircraft is in the middle of each leg's slot."""
    slot = np.searchsorted(slots, 0.5 * (legs["start"] + legs["end"])) - 1
    time = 0.5 * (
        np.maximum(slots[slot], legs["start"][0]) + np.minimum(slots[slot + 1], legs["end"][-1])
    )
    own = legs[np.searchsorted(legs["end"], time)]
    lapse = time - own["start"]
    place = own["place"] + own["velocity"] * lapse[:, None]
    height = (own["altitude"] + own["climb"] * lapse) / wind.correlation_height
    return np.column_stack(
        [place / wind.correlation_distance, height, time / wind.correlation_time]
    )


def _ground_leg(window: tuple[float, float]) -> Table:
    leg = np.zeros(1, records.LEG)
    leg["start"], leg["end"] = window
    leg["axis"], leg["steady_since"], leg["steady_until"] = 1, -np.inf, np.inf
    return leg


def _write_errors(row: records.Record, errors: Uncertainty) -> None:
    navigation, brownian = errors.navigation or _NO_NAVIGATION, errors.brownian or _NO_BROWNIAN
    row["core"], row["core_laplace"] = navigation.sizes, navigation.laplace
    if navigation.tail:
        row["tail"], row["tail_share"] = navigation.tail.sizes, navigation.tail.share
    row["nominal"] = np.maximum(row["core"], row["tail"])
    row["laplace"] = (row["core_laplace"] & (row["core"] > 0)) | (row["tail"] > 0)
    row["has_tails"] = row["laplace"].any()
    for name, sizes in (("brownian", brownian.sizes), ("navigation", row["nominal"])):
        row[f"{name}_along"], row[f"{name}_cross"], row[f"{name}_vertical"] = sizes
        row[f"has_{name}"] = any(sizes)
    row["correlation_time"] = navigation.correlation_time
    row["speed_error"] = (errors.speed or _NO_SPEED).along_track / 60
    row["wind_error"] = errors.wind.speed / 60 if errors.wind else 0.0
    if (blunder := errors.blunder) and blunder.rate:
        row["blunder_rate"], row["blunder_duration"] = blunder.rate / 60, blunder.duration
        row["blunder_turn"], row["blunder_level"] = math.radians(blunder.heading), blunder.level
        row["blunder_climb"] = blunder.vertical_rate if blunder.level else 0.0
