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


class Change(NamedTuple):
    before: Flight
    after: Flight
    delay: int
    steps: int

    def rise_at(self, minutes: Array) -> Array:
        """Returns how many ft higher the flight is where it was at these times before."""
        after = np.interp(minutes + self.delay, self.after.time, self.after.altitude)
        return after - np.interp(minutes, self.before.time, self.before.altitude)

    def new_points(self, known: Array) -> Array:
        """Returns rows of time, `x`, `y` and altitude for the corners that a new level adds.

        Their times are as they would be without the delay, and are none of the `known` ones.
        """
        after = self.after
        times = after.time - self.delay
        is_new = abs(times[:, None] - np.append(known, self.before.time)).min(axis=1) > _SAME_TIME
        return np.column_stack([times, after.x, after.y, after.altitude])[is_new]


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
    by_key: dict[str, list[tuple[Flight, float]]] = defaultdict(list)
    for flight in filed.flights:
        if flight.reports is not None:
            rows = tree.query_ball_point(flight.reports[1:3, 0], _SAME_PLACE)
            leads = flight.time[0] - minutes.to_numpy()[rows]
            if len(rows) and (abs(leads).min() < _SAME_TIME or not recording.dated):
                nearest = int(abs(leads).argmin())
                by_key[keys.iloc[rows[nearest]]].append((flight, leads[nearest]))
    for key, its in minutes.groupby(keys):
        if flights := by_key.get(key):
            times = its + flights[0][1]
            spans = np.array([each.time[[0, -1]] for each, _ in flights])
            outside = np.maximum(spans[:, :1] - times.to_numpy(), times.to_numpy() - spans[:, 1:])
            for number, (flight, _) in enumerate(flights):
                yield flight.id, times[outside.argmin(axis=0) == number]
