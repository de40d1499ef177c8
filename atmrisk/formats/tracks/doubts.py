"""Skipped reports that would matter if they were true.

Cleaning drops a report that cannot be flown to, or whose position is missing or stale. It may still
be the only trace of a real event, so one that would bring a pair close gets a warning.
"""

from collections.abc import Iterator

import numpy as np

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.inputs import clock
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.tracks.ledger import Fault, Ledger
from atmrisk.formats.tracks.reports import Reports
from atmrisk.formats.tracks.track import JITTER, Track, lengths

# A report that is within both of these distances of its cleaned track says nothing new.
_OFF_NMI = 0.05
_OFF_FT = 100.0


# A pair is close within the separation minima, less a transponder's coarsest step in height.
_CLOSE_NMI = 5.0
_CLOSE_FT = 900.0

_MUCH_CLOSER = 0.5
"""For a pair that is close anyway, a report matters if it leaves under this share of the
distance."""
_MOST_NAMED = 5
"""The warning names at most so many pairs."""


def skipped_beside(track: Track, reports: Reports, ledger: Ledger) -> Array | None:
    """Returns the aircraft's skipped reports that lie off its cleaned track, or None.

    They have the form of `Flight.skipped`. A report whose position is stale or missing is placed on
    the track, so that only its altitude counts.
    """
    # The rows are in order of key and time, and a merged track has those of several keys.
    keys = reports.key[track.rows]
    spans = (track.rows[keys == key] for key in set(keys.tolist()))
    rows = np.unique(np.concatenate([np.arange(each.min(), each.max()) for each in spans]))
    rows = rows[ledger.has(rows, Fault.SPIKE, Fault.REPEATED, Fault.STALE, Fault.NO_POSITION)]
    rows = rows[np.isfinite(reports.altitude[rows])]
    if not len(rows):
        return None
    time = reports.time[rows]
    cleaned = track.places_at(time)
    is_placed = ledger.has(rows, Fault.SPIKE, Fault.REPEATED)
    places = np.where(is_placed[:, None], reports.places[rows], cleaned)
    # A position that is only a few seconds old or early lies on the track.
    ages = np.linspace(-JITTER, JITTER, 31)
    aside = lengths(track.places_at(time[:, None] + ages) - places[:, None]).min(axis=1)
    above = reports.altitude[rows] - np.interp(time, track.time, track.altitude)
    is_off = (aside > _OFF_NMI) | (abs(above) > _OFF_FT)
    found = np.array([time - track.time[0], *Globe().coordinates(places), reports.altitude[rows]])
    return found[:, is_off] if is_off.any() else None


def doubts_about(scenario: Scenario) -> Iterator[Remark]:
    """Yields one warning if skipped reports would bring pairs close. It names the closest first."""
    found: dict[frozenset[str], str] = {}
    for _, one, other, time, nmi, ft in sorted(_close_calls(scenario)):
        when = clock.show(time, scenario.epoch)
        text = f"{one} and {other} at {when} ({nmi:.2f} nmi and {ft:,.0f} ft)"
        found.setdefault(frozenset([one, other]), text)
    if found:
        yield warning(
            "reports that were skipped as faulty would bring aircraft much closer than their "
            f"cleaned tracks do, so check them: {some(list(found.values()), _MOST_NAMED)}"
        )


def _close_calls(scenario: Scenario) -> Iterator[tuple[float, str, str, float, float, float]]:
    """Yields each report that matters: its closeness, the two ids, the time, and the nmi and ft.

    The closeness is the larger of the two distances, each as a share of what counts as close.
    """
    doubtful = [flight for flight in scenario.flights if flight.skipped is not None]
    if not doubtful:
        return
    versions = [_both_versions(flight) for flight in doubtful]
    columns = np.concatenate(versions, axis=1)
    counts = [each.shape[1] for each in versions]
    order = np.argsort(columns[0])
    ids = np.repeat([flight.id for flight in doubtful], counts)[order]
    times = columns[0, order]
    # These are indexed by version, which is the report or the cleaned track, and then by report.
    x, y, altitudes = columns[1:, order].reshape(2, 3, -1).swapaxes(0, 1)
    places = np.array([Globe().place(*each) for each in zip(x, y, strict=True)])
    for other in scenario.flights:
        rows = np.arange(*np.searchsorted(times, [other.time[0], other.end]))
        rows = rows[ids[rows] != other.id]
        if not other.onward:
            heights = np.interp(times[rows], other.time, other.altitude)
            rows = rows[abs(altitudes[0, rows] - heights) < _CLOSE_FT]
        if not len(rows):
            continue
        its_x, its_y, its_altitude = _flown(other, times[rows])
        nmi = lengths(places[:, rows] - Globe().place(its_x, its_y))
        ft = abs(altitudes[:, rows] - its_altitude)
        reported, cleaned = np.maximum(nmi / _CLOSE_NMI, ft / _CLOSE_FT)
        matters = (reported < 1) & ((cleaned >= 1) | (reported < _MUCH_CLOSER * cleaned))
        for index in np.flatnonzero(matters):
            row = rows[index]
            yield reported[index], ids[row], other.id, times[row], nmi[0, index], ft[0, index]


def _both_versions(flight: Flight) -> Array:
    """Returns where the skipped reports put a flight, and where its cleaned track does.

    The rows are the time, the reports' `x`, `y` and altitude, and the same three of the track.
    """
    assert flight.skipped is not None
    times = flight.time[0] + flight.skipped[0]
    return np.array([times, *flight.skipped[1:], *_flown(flight, times)])


def _flown(flight: Flight, times: Array) -> tuple[Array, Array, Array]:
    """Returns a flight's longitudes, latitudes and altitudes at these times."""
    x, y, _, altitude = course_of(flight, Globe()).flown(Globe(), times)
    return x, y, altitude
