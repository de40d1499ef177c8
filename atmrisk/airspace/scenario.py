"""Flights, and the scenario that holds them."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import shapely

from atmrisk.airspace import display
from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.airframes import UNKNOWN, Airframe, Dimensions
from atmrisk.airspace.barriers.mitigation import (
    BARRIERS,
    NO_MITIGATION,
    Mitigation,
    mitigation_from,
)
from atmrisk.airspace.error_models.chain import ErrorChain, chain_from, is_a_chain
from atmrisk.airspace.error_models.presets import DEFAULT_PRESET, PRESETS, Stated, errors_from
from atmrisk.airspace.error_models.uncertainty import Evidence, Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.heights import Datum, Site, sea_level
from atmrisk.airspace.inputs import clock, units
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.inputs.remarks import Omission, Remark
from atmrisk.airspace.title_block import TitleBlock
from atmrisk.airspace.zones import LADDER, Zone, contact_among, find_zone

_MOST_EXEMPT = 64
"""There can be no more exempt areas than this, because a leg has one bit for each."""


class Onward(NamedTuple):
    """Straight flight without end, in degrees, kt and ft/min."""

    track: float
    speed: float
    vertical_rate: float = 0.0


class Flow(NamedTuple):
    """An endless stream of aircraft on one route. Its headway is the least gap, in minutes."""

    per_hour: float
    headway: float | None = None

    @property
    def gap_rate(self) -> float:
        """Returns the rate a minute of the exponential time that a gap adds to the headway."""
        return 1 / (60 / self.per_hour - (self.headway or 0.0))


class Area(NamedTuple):
    """A named airspace. The outline is in the scenario's `x` and `y`, and the levels are in ft."""

    name: str
    outline: shapely.Geometry
    floor: float
    ceiling: float


class Region(NamedTuple):
    """The airspace in which events and flight hours count. It need not have an outline."""

    outline: shapely.Geometry | None = None
    floor: float = -math.inf
    ceiling: float = math.inf


EVERYWHERE = Region()


class InputFile(NamedTuple):
    name: str
    sha256: str


class Origin(Protocol):
    """The plan of airspeeds that a flight was made from."""

    def changed(self, delay: float, steps: int) -> "Flight | None":
        """Flies the plan so many minutes later and so many levels higher, on a clock of its own.

        It returns None if the plan allows no such change, and raises `ValueError` if the weather
        does not.
        """


@dataclass(frozen=True, eq=False)
class Flight:
    """A plan: timed points, joined by straight legs at constant speed and vertical rate.

    `x` and `y` are east and north in nmi, or longitude and latitude. The aircraft exists from
    the first point to the last, unless it flies `onward` from there.
    """

    id: str
    time: Array
    x: Array
    y: Array
    altitude: Array
    onward: Onward | None = None
    uncertainty: Uncertainty | None = None
    """These sources replace the scenario's for this flight."""
    is_recorded: bool = False
    """Whether the flight is part of a recording of the traffic, and not a plan."""
    flow: Flow | None = None
    reports: Array | None = None
    """The reports before they were smoothed and thinned: rows of the minutes since the first point,
    `x`, `y` and the altitude. Only `fit` needs them, so they are not stored or sent to other
    processes."""
    mitigation: Mitigation | None = None
    """These barriers replace the scenario's for this flight."""
    ground: Array | None = None
    """The pressure altitude of the ground under each point, if its elevation was stated."""
    skipped: Array | None = None
    """The reports that cleaning skipped and that lie off the track, in the form of `reports`.
    Only `load` needs them, to warn of those that would matter."""
    airframe: Airframe = UNKNOWN
    passage: Passage | None = None
    """A flight has this if its speeds were given as airspeeds."""
    origin: Origin | None = None
    """Only `resolve` needs this, so it is not stored or sent to other processes."""

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"reports": None, "skipped": None, "origin": None}

    def __post_init__(self) -> None:
        columns = np.array([self.time, self.x, self.y, self.altitude], dtype=float)
        for name, column in zip(("time", "x", "y", "altitude"), columns, strict=True):
            object.__setattr__(self, name, column)
        if len(self.time) < (1 if self.onward else 2) or not np.isfinite(columns).all():
            raise InputError(f"flight {self.id!r} needs two points or more, all finite")
        if (np.diff(self.time) <= 0).any():
            raise InputError(f"the times of flight {self.id!r} must increase")

    @property
    def end(self) -> float:
        return math.inf if self.onward else float(self.time[-1])

    @property
    def type(self) -> str:
        """Returns the ICAO designator of the aircraft, or an empty text if it is not known."""
        return self.airframe.type

    @property
    def size(self) -> Dimensions:
        """Returns the aircraft's `span` and `length` in nmi, and its `height` in ft."""
        return self.airframe.dimensions

    def ground_at(self, times: Array, usual: float | None) -> Array:
        """Returns the pressure altitude of the ground under the plan at these times.

        A flight that states no ground gets the `usual` one, or else 0.
        """
        if self.ground is None:
            return np.full(len(times), usual or 0.0)
        return np.interp(times, self.time, self.ground)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Flights, their errors, the zones of interest and a window of time.

    A scenario comes from `load` or `encounter`, and is immutable: its `with_` methods return
    changed copies. Times are in minutes on the scenario's clock.

    Attributes:
        name: The name that results and reports show.
        flights: The flights. Each has an `id`, and arrays of its points: `time` in minutes, `x`,
            `y`, and `altitude` in ft.
        geodetic: Whether `x` and `y` are longitude and latitude in degrees. Otherwise they are east
            and north in nmi.
        zones: The zones that are assessed unless others are asked for.
        areas: The restricted areas.
        epoch: The date and time of minute 0, if the scenario has a date.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.encounter(90, miss=3)
        >>> [flight.id for flight in scenario.flights], scenario.window
        (['A', 'B'], (0.0, 20.0))
    """

    name: str
    flights: tuple[Flight, ...]
    geodetic: bool = False
    uncertainty: Uncertainty | None = None
    """The error model. If none is stated, the preset `rnp1` serves."""
    zones: tuple[Zone, ...] = LADDER
    areas: tuple[Area, ...] = ()
    start: float | None = None
    """The start of the window. By default the window opens when the first flight starts."""
    duration: float | None = None
    """The length of the window. By default the window lasts until the last flight ends."""
    epoch: datetime | None = None
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()
    """The readers' remarks on what they left out or changed."""
    omissions: tuple[Omission, ...] = ()
    region: Region = EVERYWHERE
    exempt: tuple[Area, ...] = ()
    """A pair does not count while both of its aircraft are in one of these areas."""
    qnh: float | None = None
    """The QNH in hPa, if heights above the ground were turned into pressure altitudes."""
    ground: float | None = None
    """The pressure altitude of the ground, if its elevation was stated for all aircraft."""
    open_ends: tuple[bool, bool] = (False, False)
    """Whether nobody stated the `start` and the `duration`, although they have values."""
    mitigation: Mitigation = NO_MITIGATION
    datum: Datum = Datum.PRESSURE
    """What the altitudes are measured from. It is another datum only if none could be converted."""
    title_block: TitleBlock = TitleBlock()
    units: str | None = None
    """With `metric`, the terminal and the report show metres."""
    chain: ErrorChain | None = None
    """A user's error model. With it, `uncertainty` has no sources."""

    def __post_init__(self) -> None:
        if not self.flights:
            raise InputError(f"{self.label}: there are no flights")
        name, count = Counter(flight.id for flight in self.flights).most_common(1)[0]
        if count > 1:
            raise InputError(f"{self.label}: id {name!r} is used {count} times; make each unique")
        if len(self.exempt) > _MOST_EXEMPT:
            raise InputError(
                f"{self.label}: exempt: more than {_MOST_EXEMPT} areas; select some, or join them"
            )
        single = [flight.id for flight in self.flights if not flight.flow]
        if 0 < len(single) < len(self.flights):
            raise InputError(
                f"{self.label}: {single[0]!r} is one flight among flows; give it per_hour too, "
                "such as per_hour = 1, and study it with --aircraft"
            )

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.flights)} flights>"

    def _repr_html_(self) -> str | None:
        as_html = display.scenario_as_html
        return as_html(self) if as_html else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Returns a line of text for each thing that was left out or changed in reading."""
        return tuple(remark.line for remark in self.remarks)

    @property
    def label(self) -> str:
        """Returns what messages call this scenario: the names of its files, or else its name."""
        return ", ".join(source.name for source in self.sources) or self.name

    @property
    def window(self) -> tuple[float, float]:
        """Returns the start and the end of the time that is assessed, in minutes.

        Raises:
            InputError: A flight has no end, and the scenario has no `duration`.
        """
        first = min(float(flight.time[0]) for flight in self.flights)
        if self.has_flows:
            return first, max(flight.end for flight in self.flights)
        # A recording's first position can be a moment older than its first time stamp.
        if self.epoch:
            first = max(first, 0.0)
        start = first if self.start is None else self.start
        if self.duration is not None:
            return start, start + self.duration
        endless = next((flight for flight in self.flights if flight.onward), None)
        if endless:
            raise InputError(
                f"{self.label}: duration: {endless.id!r} flies on without end; "
                'add a line such as duration = "20 min", or give --duration'
            )
        return start, max(flight.end for flight in self.flights)

    @property
    def limits(self) -> tuple[float, float]:
        """Returns the window for flights that are early or late. An unstated end is infinite."""
        start, end = self.window
        early, late = self.open_ends
        return (
            -math.inf if early or self.start is None else start,
            math.inf if late or self.duration is None else end,
        )

    @property
    def site(self) -> Site:
        """Returns the QNH and the elevation of the ground, as far as they were stated."""
        if self.ground is None or not self.qnh:
            return Site(self.qnh, self.ground)
        return Site(self.qnh, self.ground - sea_level(self.qnh))

    @property
    def has_flows(self) -> bool:
        return self.flights[0].flow is not None

    def zone(self, zone: str | Zone) -> Zone:
        """Finds a zone by its name or its sizes, and fits `contact` to the aircraft.

        Args:
            zone: A name, sizes such as `"5 nmi,1000 ft"`, or a `Zone`.
        """
        found = find_zone(zone, self.zones)
        return contact_among(each.size for each in self.flights) if found.is_contact else found

    def with_flights(self, flights: Iterable[Flight], same_end: bool = True) -> Self:
        """Returns a copy that has other flights in the same window.

        Args:
            flights: The flights that replace the present ones.
            same_end: If this is false, an end that nobody stated follows the new flights.
        """
        start, end = self.window
        early, late = np.isinf(self.limits).tolist()
        duration = end - start if same_end else self.duration
        return replace(
            self, flights=tuple(flights), start=start, duration=duration, open_ends=(early, late)
        )

    def fingerprint(self, more: str = "") -> str:
        """Returns a hash of the flights and of all else that decides their risk in a given zone.

        Args:
            more: A text that is hashed too.
        """
        spaces: list[Area | Region] = [*self.areas, self.region, *self.exempt]
        areas = [(each, shapely.to_wkb(each.outline)) for each in spaces]
        whole = self.geodetic, self.uncertainty, self.window, self.limits, areas, self.ground, more
        digest = hashlib.sha256(repr(whole).encode())
        for flight in self.flights:
            facts = flight.id, flight.onward, flight.uncertainty, flight.flow, len(flight.time)
            digest.update(repr(flight.size).encode())
            digest.update(repr((facts, self.mitigation_of(flight), flight.is_recorded)).encode())
            digest.update(flight.ground_at(flight.time, None).tobytes())
            digest.update(np.array([flight.time, flight.x, flight.y, flight.altitude]).tobytes())
        return digest.hexdigest()

    def flying(self) -> tuple[Flight, ...]:
        """Returns the flights that can exist for some time in the window.

        Raises:
            InputError: No flight can.
        """
        start, end = self.window

        def can_fly(flight: Flight) -> bool:
            reach = self.uncertainty_of(flight).reach
            return max(flight.time[0] - reach, start) < min(flight.end + reach, end)

        flights = tuple(filter(can_fly, self.flights))
        if not flights:
            first = clock.show(min(f.time[0] for f in self.flights), self.epoch)
            raise InputError(
                f"{self.label}: nothing flies in the window that starts at "
                f"{clock.show(start, self.epoch)}; the first flight starts at {first}"
            )
        return flights

    def uncertainty_of(self, flight: Flight | None = None) -> Uncertainty:
        """Returns the error model that is in force for a flight.

        If the flight stays within one band of altitude, the model is that of the band.

        Args:
            flight: The flight. Without one, the model is that of a flight which states no errors.
        """
        errors = flight.uncertainty if flight else None
        if self.uncertainty:
            errors = self.uncertainty.replaced_by(errors)
        if errors is None:
            return PRESETS[DEFAULT_PRESET]
        if flight and errors.band and not (flight.onward and flight.onward.vertical_rate):
            lowest, highest = flight.altitude.min(), flight.altitude.max()
            if not any(lowest < band.below <= highest for band in errors.band):
                return errors.at(lowest)
        return errors

    def mitigation_of(self, flight: Flight) -> Mitigation:
        return self.mitigation if flight.mitigation is None else flight.mitigation

    @property
    def barriers(self) -> list[str]:
        """Returns the names of the barriers that any flight has, in the order in which they act."""
        found = {name for flight in self.flights for name in self.mitigation_of(flight).barriers}
        return [name for name in BARRIERS if name in found]

    def up_to(self, barrier: str) -> Self:
        """Returns a copy without the later barriers.

        Args:
            barrier: The name of the last barrier to keep.
        """
        flights = tuple(
            replace(f, mitigation=f.mitigation.up_to(barrier)) if f.mitigation else f
            for f in self.flights
        )
        return replace(self, mitigation=self.mitigation.up_to(barrier), flights=flights)

    def with_mitigation(self, mitigation: Any, aircraft: str | None = None) -> Self:
        """Replaces the barriers of all flights, or of one.

        Args:
            mitigation: A preset's name, the tables of `[mitigation]` as a dict, a logic of one's
                own as a function, or a list of these, which then stack.
            aircraft: The id of the only flight that gets them. The others then keep theirs.

        Returns:
            A copy of the scenario with these barriers.

        Raises:
            InputError: The mitigation is not valid, or there is no such aircraft.

        Examples:
            >>> import atmrisk
            >>> scenario = atmrisk.encounter(90)
            >>> scenario.with_mitigation(["controller", {"tcas": {"responds": 0.7}}]).barriers
            ['controller', 'tcas']
        """
        stated = mitigation_from(mitigation)
        if aircraft is None:
            flights = tuple(
                replace(f, mitigation=None) if f.mitigation else f for f in self.flights
            )
            return replace(self, mitigation=stated, flights=flights)
        chosen = self.flight(aircraft)
        flights = tuple(replace(f, mitigation=stated) if f is chosen else f for f in self.flights)
        return replace(self, flights=flights)

    def flight(self, name: str) -> Flight:
        """Finds a flight by its id.

        Args:
            name: The id of the flight.

        Returns:
            The flight, with its `id` and the arrays `time`, `x`, `y` and `altitude`.

        Raises:
            InputError: No flight has this id.

        Examples:
            >>> import atmrisk
            >>> float(atmrisk.encounter(90, vertical_miss=500).flight("B").altitude[0])
            35500.0
        """
        known = {flight.id: flight for flight in self.flights}
        if not isinstance(name, str) or name not in known:
            hint = suggestion(str(name), known)
            raise InputError(f"{self.label}: there is no aircraft {name!r}; {hint}")
        return known[name]

    @property
    def evidence(self) -> list[Evidence]:
        """Returns the evidence of each error model that was fitted to data."""
        models = [self.uncertainty, *(flight.uncertainty for flight in self.flights)]
        return list(dict.fromkeys(each.evidence for each in models if each and each.evidence))

    def variant(self, number: int | None) -> Self:
        """Returns a copy in which each fitted model is one of its variants, and has no evidence.

        Args:
            number: The index of the variant, or `None` for the models as they were fitted.
        """
        flights = tuple(
            replace(f, uncertainty=f.uncertainty.variant(number)) if f.uncertainty else f
            for f in self.flights
        )
        return replace(
            self, uncertainty=self.uncertainty and self.uncertainty.variant(number), flights=flights
        )

    def with_uncertainty(self, uncertainty: Stated | Sequence[Stated] | Any) -> Self:
        """Replaces the error model of the scenario, and drops those of single flights.

        Args:
            uncertainty: A preset's name, an `Uncertainty`, a result of `fit`, or a list of these,
                which are then added. It may also be an `engine.Chain` alone, whose state begins
                with a flight's errors along its track and to its left in nmi, and upwards in ft.

        Returns:
            A copy of the scenario with these errors.

        Raises:
            InputError: There is no such preset, or the models cannot be added.

        Examples:
            >>> import atmrisk
            >>> scenario = atmrisk.encounter(90).with_uncertainty(["rnp1", "rvsm"])
            >>> scenario.uncertainty.navigation.vertical
            68.72
        """
        flights = tuple(replace(f, uncertainty=None) if f.uncertainty else f for f in self.flights)
        if is_a_chain(uncertainty):
            chain = chain_from(uncertainty)
            return replace(self, uncertainty=errors_from("none"), flights=flights, chain=chain)
        return replace(self, uncertainty=errors_from(uncertainty), flights=flights, chain=None)

    def with_window(
        self, start: float | str | datetime | None = None, duration: float | str | None = None
    ) -> Self:
        """Changes the time that is assessed. An argument that is left out stays as it is.

        Args:
            start: A time on the scenario's clock, in minutes or as a text with its unit. If the
                scenario has a date, it may also be a UTC time such as `"12:30"`.
            duration: The length of the window, in minutes or as a text with its unit.

        Returns:
            A copy of the scenario with this window.

        Raises:
            InputError: A time cannot be read, or the duration is not above 0.

        Examples:
            >>> import atmrisk
            >>> atmrisk.encounter(90).with_window(start=5, duration="90 s").window
            (5.0, 6.5)
        """
        try:
            first = self.start if start is None else clock.read(start, self.epoch)
        except ValueError as error:
            raise InputError(f"{self.label}: start: {error}") from None
        try:
            minutes = self.duration if duration is None else units.TIME.parse(duration)
            if minutes is not None and minutes <= 0:
                raise ValueError(f'{duration!r} must be above 0, as in "20 min"')
        except ValueError as error:
            raise InputError(f"{self.label}: duration: {error}") from None
        early, late = self.open_ends
        open_ends = early and start is None, late and duration is None
        return replace(self, start=first, duration=minutes, open_ends=open_ends)


def check_is_a_scenario(given: object) -> None:
    """Raises `TypeError` if a caller has passed something else, such as a file's name."""
    if not isinstance(given, Scenario):
        raise TypeError(f"expected a Scenario from atmrisk.load, not {type(given).__name__}")


def refuse_chain(scenario: object, what: str) -> None:
    """Raises `InputError` if a scenario's errors come from a chain, which `what` cannot take."""
    if isinstance(scenario, Scenario) and scenario.chain:
        raise InputError(
            f"{scenario.label}: {what} cannot take a chain as the error model; use built-in sources"
        )
