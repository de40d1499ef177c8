"""The lags at which two flights that keep to their paths would enter a cylinder.

Two legs are inside the zone of each other on a convex set of their two planned times: a rectangle,
cut by a strip for the heights and by an ellipse for the distance. So the lags at which they meet
are one interval. Its ends lie on one of the six straight edges, or where the ellipse touches a
line of constant lag. The intervals of all legs of a pair are then joined.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from atmrisk.airspace.geometry.surface import Array, Indices, Mask
from atmrisk.airspace.zones import Zone
from atmrisk.engine.running.clock import check_time
from atmrisk.simulation.fleet import Fleet

_PIECES_AT_ONCE = 6000
"""So many pieces of legs look for their neighbours together. More would take more memory."""
_PIECE_OF_THE_ZONE = 4.0
"""A piece is at most so many radii long and half-heights tall, which trades pieces for pairs."""
_MOST_PIECES = 8
"""Still, a leg of the median size is cut into no more than so many."""
_PARALLEL = 1e-9

Points = NDArray[Any]
"""These are complex numbers."""


class LagSets(NamedTuple):
    """Disjoint intervals, sorted by pair. Aircraft meet if `a` is from `low` to `high` later."""

    a: Indices
    b: Indices
    low: Array
    high: Array


class _Pieces(NamedTuple):
    """Parts of legs, each described at its middle. `half` is half of its minutes."""

    aircraft: Indices
    time: Array
    half: Array
    place: Array
    velocity: Array
    up: Array
    altitude: Array
    climb: Array
    counts: Mask
    exempt: NDArray[np.uint64]

    def pick(self, rows: Indices) -> "_Pieces":
        return _Pieces(*(column[rows] for column in self))  # type: ignore[arg-type]


def lag_sets(
    fleet: Fleet, owners: Indices, zone: Zone, reach: float, span: tuple[float, float]
) -> LagSets:
    """Returns the lags of up to `reach` minutes at which aircraft of different owners meet.

    In each pair `a` has the lower owner. A meeting counts unless both its planned times lie on one
    side of the `span`.
    """
    volume = fleet.volume(zone)
    sizes = np.array([volume.radius, volume.half_height])
    pieces = _pieces_of(fleet, sizes, span)
    found = [LagSets(*np.empty((2, 0), np.intp), *np.empty((2, 0)))]
    for first, second in _neighbours(pieces, sizes, reach):
        check_time()
        in_order = owners[pieces.aircraft[first]] < owners[pieces.aircraft[second]]
        first, second = first[in_order], second[in_order]
        one, other = pieces.pick(first), pieces.pick(second)
        is_counted = (one.counts | other.counts) & ((one.exempt & other.exempt) == 0)
        is_counted &= np.minimum(one.time, other.time) < span[1]
        is_counted &= np.maximum(one.time, other.time) > span[0]
        radius, height = np.broadcast_to(sizes[:, None], (2, len(first)))
        if zone.is_contact:
            halves = np.array([fleet.craft["half_width"], fleet.craft["half_height"]])
            radius, height = halves[:, one.aircraft] + halves[:, other.aircraft]
        low, high = _lags_of(one, other, radius, height)
        kept = is_counted & (low < high) & (low < reach) & (high > -reach)
        found.append(
            _joined(LagSets(one.aircraft[kept], other.aircraft[kept], low[kept], high[kept]))
        )
    return _joined(LagSets(*map(np.concatenate, zip(*found, strict=True))))


def _pieces_of(fleet: Fleet, sizes: Array, span: tuple[float, float]) -> _Pieces:
    """Cuts the legs into pieces of about one size, none of which crosses an end of the span."""
    legs = fleet.tables.legs[:-1]
    aircraft = np.searchsorted(fleet.last_legs, np.arange(len(legs)))
    extents = np.array([legs["speed"], abs(legs["climb"])]) * (legs["end"] - legs["start"])
    largest = np.maximum(_PIECE_OF_THE_ZONE * sizes, extents.mean(axis=1) / _MOST_PIECES)
    counts = np.ceil((extents / largest[:, None]).max(axis=0)).astype(int).clip(min=1)
    leg = np.repeat(np.arange(len(legs)), counts)
    lapse = (legs["end"] - legs["start"])[leg] / counts[leg]
    start = legs["start"][leg] + lapse * (np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg])
    end = start + lapse
    for edge in span:
        is_cut = (start < edge) & (end > edge)
        leg = np.append(leg, leg[is_cut])
        start = np.append(start, np.full(is_cut.sum(), edge))
        end = np.append(np.where(is_cut, edge, end), end[is_cut])
    order = np.argsort(start + end, kind="stable")
    leg = leg[order]
    time = (start + end)[order] / 2
    since = time - legs["start"][leg]
    return _Pieces(
        aircraft[leg],
        time,
        (end - start)[order] / 2,
        legs["place"][leg] + legs["velocity"][leg] * since[:, None],
        legs["velocity"][leg],
        legs["up"][leg],
        legs["altitude"][leg] + legs["climb"][leg] * since,
        *(legs[name][leg] for name in ("climb", "counts", "exempt")),
    )


def _neighbours(pieces: _Pieces, sizes: Array, reach: float) -> Iterator[tuple[Indices, Indices]]:
    """Yields the rows of pieces that may meet, in both orders. One of each two counts."""
    nmi = pieces.half * np.linalg.norm(pieces.velocity, axis=1)
    feet = pieces.half * abs(pieces.climb)
    # The chords of long legs sag, which moves their middles apart by up to this share.
    radius = 1.01 * (sizes[0] + 2 * nmi.max(initial=0))
    minutes = reach + 2 * pieces.half.max(initial=0)
    scaled = [pieces.altitude / (sizes[1] + 2 * feet.max(initial=0)), pieces.time / minutes]
    points = np.column_stack([pieces.place / radius, *scaled])
    counted = np.flatnonzero(pieces.counts)
    for begin in range(0, len(counted), _PIECES_AT_ONCE):
        rows = counted[begin : begin + _PIECES_AT_ONCE]
        times = pieces.time[rows[[0, -1]]] + [-minutes, minutes]
        since, until = np.searchsorted(pieces.time, times) + np.array([0, 1])
        near = spatial.KDTree(points[rows]).sparse_distance_matrix(
            spatial.KDTree(points[since:until]), 1.0, p=np.inf, output_type="ndarray"
        )
        first = rows[near["i"]]
        second = since + near["j"]
        apart = abs(pieces.altitude[first] - pieces.altitude[second])
        is_near = apart < sizes[1] + feet[first] + feet[second]
        first, second = first[is_near], second[is_near]
        apart = np.linalg.norm(pieces.place[first] - pieces.place[second], axis=1)
        is_near = apart < 1.01 * (sizes[0] + nmi[first] + nmi[second]) + 0.1
        first, second = first[is_near], second[is_near]
        yield first, second
        is_seen_once = ~pieces.counts[second]
        yield second[is_seen_once], first[is_seen_once]


def _lags_of(one: _Pieces, other: _Pieces, radius: Array, height: Array) -> tuple[Array, Array]:
    """Returns the least and the most by which `one` can be later than `other`, for them to meet.

    A point `s + i u` has the minutes past the middles of the two pieces. The place of `other`, as
    seen from `one`, is `gap - s v + u w` there. They are at those times together if the first is
    later by `u - s`, plus the difference of the middles.
    """
    gap, v, w = _on_a_map(one, other)
    above = other.altitude - one.altitude
    low = np.full(len(gap), np.inf)
    high = -low

    def search(start: Points, way: Points, on: str) -> None:
        """Takes in the part of the line `start + t way` that lies in the set."""
        first = np.full(len(gap), -np.inf)
        last = -first
        limits = {
            "s": (start.real, way.real, one.half),
            "u": (start.imag, way.imag, other.half),
            "height": (
                above - start.real * one.climb + start.imag * other.climb,
                way.imag * other.climb - way.real * one.climb,
                height,
            ),
        }
        spans = [_within(*limit) for name, limit in limits.items() if name != on]
        if on != "distance":
            offset = gap - start.real * v + start.imag * w
            spans.append(_within_a_circle(offset, way.imag * w - way.real * v, radius))
        for since, until in spans:
            first = np.maximum(first, since)
            last = np.minimum(last, until)
        if on == "distance":
            # Only the one point at which the ellipse touches is known to lie in it.
            first, last = np.maximum(first, 0), np.minimum(last, 0)
        for t in (first, last):
            point = start + np.where(first <= last, t, np.nan) * way
            np.fmin(low, point.imag - point.real, out=low)
            np.fmax(high, point.imag - point.real, out=high)

    ones = np.ones(len(gap))
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = other.climb * 1j - one.climb
        cross = (v.conj() * w).imag
        cross[abs(cross) < _PARALLEL * abs(v * w)] = np.nan
        for side in (-1, 1):
            search(side * one.half + 0j, 1j * ones, "s")
            search(side * other.half * 1j, ones + 0j, "u")
            search((side * height - above) / slope.conj(), 1j * slope, "height")
            # At the most extreme lag, the pair's relative path just touches the circle.
            offset = side * radius * 1j * (w - v) / abs(w - v) - gap
            s = -(offset.conj() * w).imag / cross
            u = (v.conj() * offset).imag / cross
            search(s + 1j * u, ones + 0j, "distance")
    lead = other.time - one.time
    return lead + low, lead + high


def _on_a_map(one: _Pieces, other: _Pieces) -> tuple[Points, Points, Points]:
    """Returns the place of `other` from `one` and the two velocities, as complex numbers."""
    up = one.up + other.up
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    east = np.cross(np.eye(3)[abs(up).argmin(axis=1)], up)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    axes = east + 1j * np.cross(up, east)
    vectors = other.place - one.place, one.velocity, other.velocity
    gap, v, w = (np.einsum("ij,ij->i", each, axes) for each in vectors)
    return gap, v, w


def _within(value: Array, rate: Array, limit: Array) -> tuple[Array, Array]:
    """Returns the range of `t` in which `|value + t rate| < limit`. An empty one is reversed."""
    ends = (-limit - value) / rate, (limit - value) / rate
    always = np.where(abs(value) < limit, np.inf, -np.inf)
    return (
        np.where(rate == 0, -always, np.minimum(*ends)),
        np.where(rate == 0, always, np.maximum(*ends)),
    )


def _within_a_circle(offset: Points, rate: Points, radius: Array) -> tuple[Array, Array]:
    """Does as `_within` does for complex numbers. An empty range may be NaN."""
    turned = offset * np.where(rate == 0, 1, rate.conj() / abs(rate))
    return _within(turned.real, abs(rate), np.sqrt(radius**2 - turned.imag**2))


def _joined(sets: LagSets) -> LagSets:
    """Joins the intervals of each pair that overlap or touch."""
    if not len(sets.a):
        return sets
    order = np.lexsort((sets.low, sets.b, sets.a))
    a, b, low, high = sets.a[order], sets.b[order], sets.low[order], sets.high[order]
    is_a_new_pair = np.append(True, (np.diff(a) != 0) | (np.diff(b) != 0))
    # Each pair is lifted above the one before, so that one running maximum serves them all.
    lift = np.cumsum(is_a_new_pair) * (high.max() - low.min() + 1)
    reached = np.maximum.accumulate(high + lift)
    firsts = np.flatnonzero(np.append(True, (low + lift)[1:] > reached[:-1] + 1e-6))
    return LagSets(a[firsts], b[firsts], low[firsts], np.maximum.reduceat(high, firsts))
