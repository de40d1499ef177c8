"""A change of one flight, and the rows of a file that it is about."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import spatial

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.tables.waypoints import times_of
from atmrisk.formats.tracks.recording import Kind, Recording

_SAME_PLACE = 1e-6
"""Places are the same within so many degrees or nmi."""
_SAME_TIME = 0.5 / 60
# A row is of the cruise within so many ft of the top, and just off its level within so many.
_OF_THE_CRUISE = 8000.0
_OFF_LEVEL = 150.0


class Change(NamedTuple):
    before: Flight
    after: Flight
    delay: int
    steps: int
    is_written_as_checked: bool = False
    """If this is true, the flight's own points replace those of the file between its two ends."""

    @property
    def points(self) -> Array:
        """Returns rows of time, `x`, `y` and altitude, as they would be without the delay."""
        after = self.after
        return np.column_stack([after.time - self.delay, after.x, after.y, after.altitude])

    def rise_at(self, minutes: Array, altitudes: Array) -> Array:
        """Returns the ft to add to rows that have these times and altitudes in the file.

        Cleaning puts a row that is just off its level on it, and might not do so at the new level.
        So the rows of the cruise get the altitudes that were checked.
        """
        before = np.interp(minutes, self.before.time, self.before.altitude)
        after = np.interp(minutes + self.delay, self.after.time, self.after.altitude)
        is_near_the_cruise = before >= self.before.altitude.max() - _OF_THE_CRUISE
        is_mended = (abs(altitudes - before) <= _OFF_LEVEL) & (
            is_near_the_cruise | (after != before)
        )
        return after - np.where(is_mended, altitudes, before)

    def new_points(self, known: Array) -> Array:
        """Returns the `points` that a new level adds, but for those at some `known` times."""
        points = self.points
        apart = abs(points[:, :1] - np.append(known, self.before.time))
        return points[apart.min(axis=1) > _SAME_TIME]


def changes_between(
    before: Scenario, after: Scenario, rows: Iterable[tuple[str, int, int]]
) -> dict[str, Change]:
    """Returns the changes by id, from rows of an id, a delay and the steps of level."""
    old, new = ({flight.id: flight for flight in each.flights} for each in (before, after))
    return {name: Change(old[name], new[name], delay, steps) for name, delay, steps in rows}


def rows_of_changes(
    recording: Recording, filed: Scenario, changes: Mapping[str, Change]
) -> Iterator[tuple[Change, pd.Series]]:
    """Yields each change of a flight of this recording, with the minutes of its rows.

    The minutes are on the scenario's clock, and have the index of the reports.
    """
    rows_by_id = _typed_rows if recording.kind is Kind.PLAN else _cleaned_rows
    for name, minutes in rows_by_id(recording, filed):
        if name in changes:
            yield changes[name], minutes


def _typed_rows(recording: Recording, filed: Scenario) -> Iterator[tuple[str, pd.Series]]:
    reports = recording.reports.assign(time=recording.reports["seconds"] / 60)
    names = reports["callsign"].where(reports["callsign"] != "", reports["airframe"])
    numbers, ids = pd.factorize(names.replace("", None).ffill())
    minutes = pd.Series(times_of(reports, numbers, recording.geodetic), reports.index)
    starts = {flight.id: flight.time[0] for flight in filed.flights}
    for number, its in minutes.groupby(numbers):
        if (name := str(ids[number])) in starts:
            yield name, its - its.min() + starts[name]


def _cleaned_rows(recording: Recording, filed: Scenario) -> Iterator[tuple[str, pd.Series]]:
    """Finds each flight by its first report, and gives it the nearest rows of that aircraft.

    Those include the rows that cleaning skipped, so that it skips them again.
    """
    reports = recording.reports.dropna(subset=["seconds", "x", "y"])
    keys = reports["airframe"].where(reports["airframe"] != "", reports["callsign"])
    minutes = reports["seconds"] / 60
    if recording.dated and filed.epoch:
        minutes -= filed.epoch.timestamp() / 60
    tree = spatial.KDTree(np.column_stack([(reports["x"] + 180) % 360 - 180, reports["y"]]))
    names = reports[["callsign", "airframe"]].to_numpy()
    by_key: dict[str, list[tuple[Flight, float]]] = defaultdict(list)
    for flight in filed.flights:
        # Cleaning may have put the very first report where the aircraft left the ground.
        for age, x, y, _ in () if flight.reports is None else flight.reports.T[:2].tolist():
            rows = tree.query_ball_point([x, y], _SAME_PLACE)
            leads = flight.time[0] + age - minutes.to_numpy()[rows]
            if len(rows) and (abs(leads).min() < _SAME_TIME or not recording.dated):
                # Two flights may leave one airport at one time, and then their names decide.
                is_another = [not _is_named(flight, *names[row]) for row in rows]
                is_later = abs(leads) > abs(leads).min() + _SAME_TIME
                nearest = int(np.lexsort([abs(leads), is_another, is_later])[0])
                by_key[keys.iloc[rows[nearest]]].append((flight, leads[nearest]))
                break
    for key, its in minutes.groupby(keys):
        if flights := by_key.get(key):
            times = its + flights[0][1]
            spans = np.array([each.time[[0, -1]] for each, _ in flights])
            outside = np.maximum(spans[:, :1] - times.to_numpy(), times.to_numpy() - spans[:, 1:])
            for number, (flight, _) in enumerate(flights):
                if len(nearest_times := times[outside.argmin(axis=0) == number]):
                    yield flight.id, nearest_times


def _is_named(flight: Flight, *names: str) -> bool:
    """Says whether a flight's id is one of the names, perhaps with the number of a repeat."""
    return any(name in (flight.id, flight.id.rpartition("-")[0]) for name in names if name)
