"""The cells of a map, and the time that segments spend in each."""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import GEOD, Array, Indices
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.units import METRES_PER_NMI
from atmrisk.analysis.density.segments import Segments, numbered_parts
from atmrisk.analysis.evidence.route_flux import NMI_PER_FOOT

_DEPTHS = (500.0, 1000.0, 2000.0, 5000.0, 50_000.0)
_MOST_BANDS = 20
"""The bands have the least of those depths, in ft, of which so many reach over all heights."""
_MOST_CELLS = 16_000_000
"""With more cells in all bands, a map would take over half a gigabyte."""


class Pieces(NamedTuple):
    """The parts of some segments that each lie in one cell and one hour."""

    segment: Indices
    cell: Indices
    """This is the cell's place in a flat array by band, row and column."""
    time: Array
    minutes: Array


def _nmi_per_degree(latitude: Array) -> tuple[Array, Array]:
    """Returns the lengths of a degree of longitude and of latitude on the ellipsoid."""
    angle = np.radians(latitude)
    rest = 1 - GEOD.es * np.sin(angle) ** 2
    normal = math.radians(GEOD.a / METRES_PER_NMI) / np.sqrt(rest)
    return normal * np.cos(angle), normal * (1 - GEOD.es) / rest


class Lattice(NamedTuple):
    """Even cells. Each array is by `x`, `y` and altitude, and the first two may be degrees."""

    origin: Array
    steps: Array
    counts: Indices
    geodetic: bool

    @classmethod
    def around(
        cls, points: Array, size: float, margin: float, ground: float | None, geodetic: bool
    ) -> "Lattice":
        """Returns cells of about `size` nmi, which reach a `margin` in nmi beyond some points.

        The bands begin at the ground if that is known. If not, flight levels lie in their middles.
        """
        low, high = points[:, :3].min(axis=0), points[:, :3].max(axis=0)
        per_unit = np.array(_nmi_per_degree((low[1] + high[1]) / 2) if geodetic else (1.0, 1.0))
        depth = next((d for d in _DEPTHS if (high - low)[2] < _MOST_BANDS * d), _DEPTHS[-1])
        steps = np.append(size / per_unit, depth)
        base = np.array([0.0, 0.0, -depth / 2 if ground is None else ground])
        spare = np.append(margin / per_unit, 0.0)
        first = np.floor((low - spare - base) / steps + 1e-9)
        counts = np.floor((high + spare - base) / steps + 1e-9) - first + 1
        if counts.prod() > _MOST_CELLS:
            least = size * math.sqrt(counts.prod() / _MOST_CELLS) * METRES_PER_NMI
            raise InputError(
                f"grid: the map would have {counts.prod():,.0f} cells; give cells of "
                f"{math.ceil(1.1 * least / 10) * 10:,} m or more, a smaller region with --within, "
                "or --own for the surroundings of one route"
            )
        return cls(base + first * steps, steps, counts.astype(int), geodetic)

    @property
    def shape(self) -> tuple[int, int, int]:
        columns, rows, bands = self.counts.tolist()
        return bands, rows, columns

    def centres(self, axis: int) -> Array:
        return self.origin[axis] + self.steps[axis] * (np.arange(self.counts[axis]) + 0.5)

    @property
    def nmi_per_unit(self) -> tuple[Array, Array]:
        """Returns, for each row, the nmi that one unit of `x` and of `y` has."""
        y = self.centres(1)
        return _nmi_per_degree(y.clip(-89.99, 89.99)) if self.geodetic else (1 + 0 * y, 1 + 0 * y)

    @property
    def volumes(self) -> Array:
        """Returns the cubic nmi of a cell in each row."""
        return np.prod(self.nmi_per_unit, axis=0) * self.steps.prod() * NMI_PER_FOOT

    def pieces_of(self, segments: Segments, hour: float = 0.0) -> Pieces:
        """Cuts segments at the sides of the cells, and at each whole hour from the time `hour`."""
        origin, steps = np.append(self.origin, hour), np.append(self.steps, 60.0)
        start, end = ((each - origin) / steps + 1e-9 for each in (segments.start, segments.end))
        low, high = np.minimum(start, end), np.maximum(start, end)
        near = np.flatnonzero(((high[:, :3] >= 0) & (low[:, :3] < self.counts)).all(axis=1))
        start, end, low, high = start[near], end[near], np.floor(low[near]), np.floor(high[near])
        every = np.arange(len(near))
        rows, shares = [every, every], [0.0 * every, 1 + 0.0 * every]
        for axis in range(4):
            row, number = numbered_parts((high - low)[:, axis].astype(int))
            rows.append(row)
            shares.append(
                (low[row, axis] + 1 + number - start[row, axis]) / (end - start)[row, axis]
            )
        # Twice the row plus the share sorts by both, and keeps a share to about 1e-9.
        marks = np.sort(2 * np.concatenate(rows) + np.concatenate(shares).clip(0, 1))
        lengths = np.diff(marks)
        kept = np.flatnonzero((lengths > 1e-8) & (marks[1:] // 2 == marks[:-1] // 2))
        row = (marks[kept] // 2).astype(int)
        middles = start[row] + (marks[kept] % 2 + lengths[kept] / 2)[:, None] * (end - start)[row]
        places = np.floor(middles[:, :3]).astype(int)
        inside = ((places >= 0) & (places < self.counts)).all(axis=1)
        segment = near[row[inside]]
        return Pieces(
            segment,
            np.ravel_multi_index(tuple(places[inside].T[::-1]), self.shape),
            hour + 60 * middles[inside, 3],
            lengths[kept][inside] * segments.minutes[segment],
        )
