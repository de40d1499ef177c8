"""Flights, and the scenario that holds them."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

import numpy as np
import shapely

from atmrisk.airspace import display
from atmrisk.airspace.barriers.mitigation import (
    BARRIERS,
    NO_MITIGATION,
    Mitigation,
    mitigation_from,
)
from atmrisk.airspace.error_models.presets import DEFAULT_PRESET, PRESETS, Stated, errors_from
from atmrisk.airspace.error_models.uncertainty import Evidence, Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs import clock, units
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.inputs.remarks import Omission, Remark
from atmrisk.airspace.zones import LADDER, Zone

_MOST_EXEMPT = 64
"""A leg has one bit for each."""


class Onward(NamedTuple):
    """Straight flight without end: degrees, kt and ft/min."""

    track: float
    speed: float
    vertical_rate: float = 0.0


class Flow(NamedTuple):
    """A flight stands for so many in each hour, without end. The least gap is in minutes."""

    per_hour: float
    headway: float | None = None

    @property
    def gap_rate(self) -> float:
        """A gap is the headway plus an exponential time, which ends at this rate a minute."""
        return 1 / (60 / self.per_hour - (self.headway or 0.0))


class Area(NamedTuple):
    """Some airspace. The outline is in the scenario's `x` and `y`, and the levels are in ft."""

    name: str
    outline: shapely.Geometry
    floor: float
    ceiling: float


class Region(NamedTuple):
    """Where events and flight hours count. Without an outline, that is everywhere."""

    outline: shapely.Geometry | None = None
    floor: float = -math.inf
    ceiling: float = math.inf


EVERYWHERE = Region()


class InputFile(NamedTuple):
    name: str
    sha256: str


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
    """Sources that replace the scenario's for this flight."""
    is_recorded: bool = False
    """It is part of a recording of the traffic, and not a plan."""
    flow: Flow | None = None
    reports: Array | None = None
    """Before they were smoothed and thinned: rows of the minutes since its first point, `x`, `y`
    and the altitude. Only `fit` needs them, so they are not stored or sent to other processes."""
    mitigation: Mitigation | None = None
    """It replaces the scenario's for this flight."""
    ground: Array | None = None
    """The pressure altitude of the ground under each point, if its elevation was stated."""
    skipped: Array | None = None
    """The reports that cleaning skipped and that lie off the track, in the form of `reports`.
    Only `load` needs them, to warn of those that would matter."""

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"reports": None, "skipped": None}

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

    def ground_at(self, times: Array, usual: float | None) -> Array:
        """The pressure altitude of the ground under the plan: its own, the `usual` one, or 0."""
        if self.ground is None:
            return np.full(len(times), usual or 0.0)
        return np.interp(times, self.time, self.ground)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Flights, their errors, the zones of interest and a window of time, in minutes."""

    name: str
    flights: tuple[Flight, ...]
    geodetic: bool = False
    uncertainty: Uncertainty | None = None
    """If none is stated, the preset `rnp1` serves."""
    zones: tuple[Zone, ...] = LADDER
    areas: tuple[Area, ...] = ()
    start: float | None = None
    """By default, when the first flight starts."""
    duration: float | None = None
    """By default, until the last flight ends."""
    epoch: datetime | None = None
    """The date and time of minute 0, for recorded traffic."""
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()
    """What a reader left out or changed."""
    omissions: tuple[Omission, ...] = ()
    region: Region = EVERYWHERE
    exempt: tuple[Area, ...] = ()
    """A pair does not count while both of its aircraft are in one of these."""
    qnh: float | None = None
    """In hPa, if heights above the ground were turned into pressure altitudes."""
    ground: float | None = None
    """The pressure altitude of the ground, if its elevation was stated for all aircraft."""
    open_ends: tuple[bool, bool] = (False, False)
    """Whether nobody stated the `start` and the `duration`, although they have values."""
    mitigation: Mitigation = NO_MITIGATION

    def __post_init__(self) -> None:
        if not self.flights:
            raise InputError(f"{self.label}: there are no flights")
        name, count = Counter(flight.id for flight in self.flights).most_common(1)[0]
        if count > 1:
            raise InputError(f"{self.label}: id {name!r} is used {count} times; make each unique")
        if len(self.exempt) > _MOST_EXEMPT:
            raise InputError(f"{self.label}: exempt: more than {_MOST_EXEMPT} areas; join some")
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
        return tuple(remark.line for remark in self.remarks)

    @property
    def label(self) -> str:
        """What messages call this scenario."""
        return ", ".join(source.name for source in self.sources) or self.name

    @property
    def window(self) -> tuple[float, float]:
        first = min(float(flight.time[0]) for flight in self.flights)
        if self.has_flows:
            return first, max(flight.end for flight in self.flights)
        # A recording's first position can be a moment older than its first time stamp.
        start = (max(first, 0.0) if self.epoch else first) if self.start is None else self.start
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
        """The window, for flights that are early or late. An end that nobody stated is open."""
        start, end = self.window
        early, late = self.open_ends
        return (
            -math.inf if early or self.start is None else start,
            math.inf if late or self.duration is None else end,
        )

    @property
    def has_flows(self) -> bool:
        return self.flights[0].flow is not None

    def with_flights(self, flights: Iterable[Flight], same_end: bool = True) -> Self:
        """Other flights in the same window. Without `same_end`, an open end follows them."""
        start, end = self.window
        early, late = np.isinf(self.limits).tolist()
        duration = end - start if same_end else self.duration
        return replace(
            self, flights=tuple(flights), start=start, duration=duration, open_ends=(early, late)
        )

    def fingerprint(self, more: str = "") -> str:
        """A hash of all that decides the risk, and of `more`."""
        spaces: list[Area | Region] = [*self.areas, self.region, *self.exempt]
        areas = [(each, shapely.to_wkb(each.outline)) for each in spaces]
        whole = self.geodetic, self.uncertainty, self.window, self.limits, areas, self.ground, more
        digest = hashlib.sha256(repr(whole).encode())
        for flight in self.flights:
            own = flight.id, flight.onward, flight.uncertainty, flight.flow, len(flight.time)
            digest.update(repr((own, self.mitigation_of(flight), flight.is_recorded)).encode())
            digest.update(flight.ground_at(flight.time, None).tobytes())
            digest.update(np.array([flight.time, flight.x, flight.y, flight.altitude]).tobytes())
        return digest.hexdigest()

    def flying(self) -> tuple[Flight, ...]:
        """The flights that can exist for some time in the window."""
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
        """The sources in force for a flight, or for one that has none of its own."""
        own = flight.uncertainty if flight else None
        errors = self.uncertainty.replaced_by(own) if self.uncertainty else own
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
        """Those that any flight has, in the order in which they act."""
        found = {name for flight in self.flights for name in self.mitigation_of(flight).barriers}
        return [name for name in BARRIERS if name in found]

    def up_to(self, barrier: str) -> Self:
        """Without the barriers that act after this one."""
        flights = tuple(
            replace(f, mitigation=f.mitigation.up_to(barrier)) if f.mitigation else f
            for f in self.flights
        )
        return replace(self, mitigation=self.mitigation.up_to(barrier), flights=flights)

    def with_mitigation(self, mitigation: Any, aircraft: str | None = None) -> Self:
        """The same flights with these barriers, in place of all others or of one aircraft's.

        Args:
            mitigation: A preset's name, the tables of `[mitigation]` as a dict, a logic of one's
                own as a function, or a list of these, which then stack.
            aircraft: The id of the only flight that gets them.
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
        known = {flight.id: flight for flight in self.flights}
        if not isinstance(name, str) or name not in known:
            hint = suggestion(str(name), known)
            raise InputError(f"{self.label}: there is no aircraft {name!r}; {hint}")
        return known[name]

    @property
    def evidence(self) -> list[Evidence]:
        """Of the error models that were fitted."""
        models = [self.uncertainty, *(flight.uncertainty for flight in self.flights)]
        return list(dict.fromkeys(each.evidence for each in models if each and each.evidence))

    def variant(self, number: int | None) -> Self:
        """With that variant of each fitted model, or with the model itself, and no evidence."""
        flights = tuple(
            replace(f, uncertainty=f.uncertainty.variant(number)) if f.uncertainty else f
            for f in self.flights
        )
        return replace(
            self, uncertainty=self.uncertainty and self.uncertainty.variant(number), flights=flights
        )

    def with_uncertainty(self, uncertainty: Stated | Sequence[Stated]) -> Self:
        """The same flights with these errors, in place of the scenario's and each flight's own."""
        flights = tuple(replace(f, uncertainty=None) if f.uncertainty else f for f in self.flights)
        return replace(self, uncertainty=errors_from(uncertainty), flights=flights)

    def with_window(
        self, start: float | str | datetime | None = None, duration: float | str | None = None
    ) -> Self:
        """`start` is a time on the scenario's clock or, for recorded traffic, a UTC time."""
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
