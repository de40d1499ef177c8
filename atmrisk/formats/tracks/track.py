"""A series of position reports, and what its motion says of the aircraft."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmrisk.airspace.geometry.surface import Array

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

SECOND = 1 / 60
"""Times are in minutes, so that speeds are in nmi a minute."""
KNOT = 1 / 60
G = 19.06
"""The acceleration of gravity, in nmi a minute squared."""
JITTER = 5 * SECOND
"""By so much a position can be older than its time stamp."""
FASTEST = 1500 * KNOT
FLYABLE_CLIMB = 6000.0
"""Any aeroplane can hold so many ft a minute for a while, if only in a dive or a zoom."""


class Track(NamedTuple):
    time: Array
    places: Array
    """Points in space, as rows."""
    altitude: Array
    speed: Array
    """As it was reported."""
    rows: Rows
    """Of the recording."""

    @property
    def size(self) -> int:
        return len(self.time)

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def steps(self) -> Array:
        return lengths(np.diff(self.places, axis=0))

    @property
    def usual_lapse(self) -> float:
        lapses = np.diff(self.time)
        return high(lapses[lapses > 0], 0.5)

    def pick(self, chosen: Any) -> "Track":
        return Track(*(column[chosen] for column in self))

    def cut(self, breaks: Mask) -> list["Track"]:
        """Where a step is marked."""
        edges = [0, *(np.flatnonzero(breaks) + 1), self.size]
        return [self.pick(slice(first, end)) for first, end in pairwise(edges)]

    def places_at(self, time: Array) -> Array:
        return np.stack([np.interp(time, self.time, axis) for axis in self.places.T], axis=-1)

    def net_speeds(self, half: float) -> Array:
        """In a straight line, from so many minutes before each report to so many after it."""
        early = np.maximum(self.time - half, self.time[0])
        late = np.minimum(self.time + half, self.time[-1])
        return lengths(self.places_at(late) - self.places_at(early)) / np.maximum(
            late - early, 1e-9
        )

    def top_speed(self) -> float:
        """The most that it reports or flies, but for a few faulty reports."""
        # Of two aircraft whose reports alternate, every second or third step is a true one.
        count = self.size - min(3, self.size - 1)
        flown = np.full(count, np.inf)
        for lag in range(1, self.size - count + 1):
            lapse = (self.time[lag:] - self.time[:-lag])[:count]
            step = lengths(self.places[lag:] - self.places[:-lag])[:count]
            flown = np.minimum(flown, np.where(lapse > 0, step / np.maximum(lapse, 1e-9), np.inf))
        return max(high(flown[flown < FASTEST], 0.9), high(self.speed, 0.98))


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def high(values: Array, share: float) -> float:
    """The value that so large a share of the known ones do not pass, or 0."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[int(share * len(known))]) if len(known) else 0.0


def joined(tracks: Iterable[Track]) -> Track:
    return Track(*map(np.concatenate, zip(*tracks, strict=True)))


def runs_of(marked: Mask) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (slice(first, end) for first, end in edges.reshape(-1, 2).tolist())
