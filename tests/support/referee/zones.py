"""Whether a path enters a zone or an area, by the definitions of `docs/guides/scenarios.md`.

Each also says where to aim: its `looks`, and the `gap` between it and a place.
"""

import numpy as np

from tests.support import well_clear


def _dot(one, other):
    return one.real * other.real + one.imag * other.imag


def _level_span(height, rise, limit, last):
    """The shares of a line, from 0 to `last`, that are within the limit of height."""
    rise = np.where(rise == 0, 1e-200, rise)
    ends = (-limit - height) / rise, (limit - height) / rise
    return np.minimum(*ends).clip(0), np.minimum(np.maximum(*ends), last)


def _meets(position, shift, height, rise, radius, limit, last=1.0):
    first, last = _level_span(height, rise, limit, last)
    share = np.minimum(
        np.maximum(-_dot(position, shift) / (_dot(shift, shift) + 1e-300), first), last
    )
    return (first <= last) & (abs(position + share * shift) < radius)


def _chords(position, height):
    return position[:, :-1], np.diff(position), height[:, :-1], np.diff(height)


def _both(flies):
    return flies[:, 1:] & flies[:, :-1]


class Cylinder:
    def __init__(self, horizontal, vertical, look_ahead=0.0, name=""):
        self.radius, self.half_height, self.look_ahead, self.middle = (
            horizontal,
            vertical,
            look_ahead,
            0.0,
        )

    def looks(self, count):
        """Rows of a horizontal and a vertical look-ahead, and the width of each."""
        shares = np.linspace(0, 1, count if self.look_ahead else 1)
        width = self.look_ahead / (count - 1)
        return np.array([(s * self.look_ahead, s * self.look_ahead, width, width) for s in shares])

    def size(self, velocity):
        return self.radius

    def gap(self, place, shift, covariance, size):
        """The distance beyond the zone of a line around `place`, in the direction that counts."""
        xx, xy, yy = covariance
        place = (
            place + (-_dot(place, shift) / (_dot(shift, shift) + 1e-300)).clip(-0.5, 0.5) * shift
        )
        way = place / (abs(place) + 1e-300)
        for _ in range(2):
            along = xx * way.real**2 + 2 * xy * way.real * way.imag + yy * way.imag**2
            ridge = size * along / (_dot(way, place) - size).clip(0.01 * size)
            way = (
                (yy + ridge) * place.real
                - xy * place.imag
                + 1j * ((xx + ridge) * place.imag - xy * place.real)
            )
            way = way / (abs(way) + 1e-300)
        return _dot(way, place) - size, way

    def is_entered(self, state, flies, level):
        """On the chords between knots, at either end of the look-ahead, or looking from a knot."""
        (position, height, velocity, climb), sizes = state, (self.radius, self.half_height)
        found = (_meets(*_chords(position, height), *sizes) & _both(flies)).any(axis=1)
        if look := self.look_ahead:
            # Where a turn changes the velocity at once, the predicted place jumps.
            is_steady = (
                _both(flies)
                & (abs(np.diff(velocity)) * look < self.radius / 4)
                & (abs(np.diff(climb)) * look < self.half_height / 4)
            )
            ahead = _chords(position + look * velocity, height + look * climb)
            found |= (_meets(*ahead, *sizes) & is_steady).any(axis=1)
            found |= (_meets(position, velocity, height, climb, *sizes, look) & flies).any(axis=1)
        return found


class Tau(Cylinder):
    """Well clear, or the region of an advisory."""

    def __init__(self, name, altitude):
        sizes = (
            each[np.searchsorted(well_clear.TOPS, altitude)] for each in well_clear.LAYERS[name]
        )
        radius, half_height, seconds = sizes
        super().__init__(radius, half_height, seconds / 60)
        self.name = name

    def looks(self, count):
        tau, flat = self.look_ahead, super().looks(3)
        flat = [(tau / 2, 0, 0, 0)] if self.name == "tcas-ta" else flat
        heights = (
            [(0, 0)]
            if self.name == "well-clear"
            else [(0, tau / 2), (tau / 2, tau / 2), (tau, tau / 2)]
        )
        return np.array(
            [(look, own, width, tall) for look, _, width, _ in flat for own, tall in heights]
        )

    def size(self, velocity):
        return np.hypot(self.radius, abs(velocity) * self.look_ahead / 2 * (self.name == "tcas-ta"))

    def is_entered(self, state, flies, level):
        position, height, velocity, climb = state
        return (well_clear.inside(self.name, position, velocity, height, climb, level) & flies).any(
            axis=1
        )


class Area(Cylinder):
    """Convex, with its corners anticlockwise."""

    def __init__(self, outline, floor, ceiling, name=""):
        self.corners = np.array([complex(each["east"], each["north"]) for each in outline])
        edges = np.roll(self.corners, -1) - self.corners
        self.normals = -1j * edges / abs(edges)
        super().__init__(min(abs(edges).min() / 2, 2.0), (ceiling - floor) / 2)
        self.middle = (floor + ceiling) / 2

    def gap(self, place, shift, covariance, size):
        """From the point of the outline that is the fewest deviations away."""
        xx, xy, yy = (np.asarray(each)[..., None] for each in covariance)

        def weighed(vector):
            return yy * vector.real - xy * vector.imag + 1j * (xx * vector.imag - xy * vector.real)

        offset, edges = place[..., None] - self.corners, np.roll(self.corners, -1) - self.corners
        is_outside = (_dot(self.normals, offset) > 0).any(axis=-1)
        share = _dot(weighed(edges), offset) / _dot(weighed(edges), edges)
        offset = offset - share.clip(0, 1) * edges
        best = _dot(weighed(offset), offset).argmin(axis=-1)[..., None]
        way, offset = (
            np.take_along_axis(each, best, -1)[..., 0] for each in (weighed(offset), offset)
        )
        way = way / (abs(way) + 1e-300)
        return _dot(way, offset) * is_outside, way

    def is_entered(self, state, flies, level):
        position, shift, height, rise = _chords(state.position, state.altitude - self.middle)
        first, last = _level_span(height, rise, self.half_height, 1.0)
        for corner, normal in zip(self.corners, self.normals, strict=True):
            outward = _dot(normal, shift) + 1e-200
            share = _dot(normal, corner - position) / outward
            first = np.where(outward < 0, np.maximum(first, share), first)
            last = np.where(outward > 0, np.minimum(last, share), last)
        return ((first < last) & _both(flies)).any(axis=1)
