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
"""Gravity accelerates by so many nmi a minute squared."""
JITTER = 5 * SECOND
"""A position can be older than its time stamp by so much."""
SPARSE_LAPSE = 1.1
"""Reports that are usually more minutes apart than this show neither spikes nor noise."""
FASTEST = 1500 * KNOT
"""A step that is faster than this is a fault, whatever the aircraft."""
FLYABLE_CLIMB = 6000.0
"""Any aeroplane can hold so many ft a minute for a while, if only in a dive or a zoom."""


class Track(NamedTuple):
    """Some reports in order of time, as columns in minutes, nmi and ft."""

    time: Array
    places: Array
    """Each row is a point in space, measured from the centre of the Earth."""
    altitude: Array
    speed: Array
    """The speeds are those that were reported, in nmi a minute, or NaN where there is none."""
    rows: Rows
    """Each report has this row in `Reports` and in the `Ledger`."""

    @property
    def size(self) -> int:
        return len(self.time)

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def steps(self) -> Array:
        """The distance from each report to the next, in nmi."""
        return lengths(np.diff(self.places, axis=0))

    @property
    def usual_lapse(self) -> float:
        """The median time from one report to the next, in minutes."""
        lapses = np.diff(self.time)
        return high(lapses[lapses > 0], 0.5)

    def pick(self, chosen: Any) -> "Track":
        """Returns the reports that a mask, a slice or a list of indices chooses."""
        return Track(*(column[chosen] for column in self))

    def cut(self, breaks: Mask) -> list["Track"]:
        """Returns the parts into which the track falls without the marked steps."""
        edges = [0, *(np.flatnonzero(breaks) + 1), self.size]
        return [self.pick(slice(first, end)) for first, end in pairwise(edges)]

    def places_at(self, time: Array) -> Array:
        return np.stack([np.interp(time, self.time, axis) for axis in self.places.T], axis=-1)

    def net_speeds(self, half: float) -> Array:
        """Returns the speeds in a straight line, over `half` minutes either side of each report."""
        early = np.maximum(self.time - half, self.time[0])
        late = np.minimum(self.time + half, self.time[-1])
        distances = lengths(self.places_at(late) - self.places_at(early))
        return distances / np.maximum(late - early, 1e-9)

    def top_speed(self) -> float:
        """Returns the highest speed that the aircraft reports or flies, but for a few faults."""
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
    """Returns the quantile of the finite values at this share, or 0 if there are none."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[int(share * len(known))]) if len(known) else 0.0


def joined(tracks: Iterable[Track]) -> Track:
    return Track(*map(np.concatenate, zip(*tracks, strict=True)))


def runs_of(marked: Mask) -> Iterator[slice]:
    """Returns a slice for each unbroken run of marks."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (slice(first, end) for first, end in edges.reshape(-1, 2).tolist())
