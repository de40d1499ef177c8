"""Names tracks, and makes sure that two records of one aircraft do not meet each other."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from atmrisk.airspace.scenario import Flight
from atmrisk.formats.tracks.cleaning import Track

_SAME_AIRCRAFT = 3.0
"""nmi. Tracks with one callsign that are typically this near are of one flight."""


def distinct_flights(named: Iterable[tuple[str, Track]], changes: Counter[str]) -> list[Flight]:
    by_name: dict[str, list[Track]] = defaultdict(list)
    for name, track in sorted(named, key=lambda each: each[1].time[0]):
        tracks = by_name[name]
        twin = next((k for k in range(len(tracks))[-8:] if _is_twin(tracks[k], track)), None)
        if twin is None:
            tracks.append(track)
            continue
        later = track.time > tracks[twin].time[-1] + 0.1
        changes["were a second record of a flight and were skipped"] += int((~later).sum())
        tracks[twin] = Track(
            *map(np.concatenate, zip(tracks[twin], track.pick(later), strict=True))
        )

    flights, taken = [], set(by_name)
    for name, tracks in by_name.items():
        free = (f"{name}-{n}" for n in range(2, 10**9) if f"{name}-{n}" not in taken)
        for index, track in enumerate(tracks):
            own = next(free) if index else name
            taken.add(own)
            flights.append(Flight(own, track.time, track.lon, track.lat, track.altitude))
    return sorted(flights, key=lambda flight: flight.time[0])


def _is_twin(earlier: Track, later: Track) -> bool:
    end = min(earlier.time[-1], later.time[-1])
    if end <= later.time[0]:
        return False
    times = np.linspace(later.time[0], end, 21)
    one, other = (
        np.array([np.interp(times, t.time, axis) for axis in t.places.T]) for t in (earlier, later)
    )
    return bool(np.median(np.linalg.norm(one - other, axis=0)) < _SAME_AIRCRAFT)
