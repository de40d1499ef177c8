"""A flat map in nmi, on which a place is a complex number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyproj
import shapely
import shapely.plotting
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from atmrisk.report import reading, wording
from atmrisk.report.figures import canvas
from atmrisk.report.reading import Array, Plan

Places = NDArray[np.complex128]
_MOST_VECTOR_POINTS = 3000


def pairs_of(places: Places) -> Array:
    return np.column_stack([places.real, places.imag])


class Chart:
    """On the globe it is azimuthal and equidistant, around the given places."""

    def __init__(self, result: xr.Dataset, x: Array, y: Array) -> None:
        self._result, self._centre, self._project = result, ("", ""), None
        if reading.scenario_facts(result)["geodetic"]:
            lon = round(float(np.angle(np.exp(1j * np.radians(x)).sum(), deg=True)), 2)
            lat = round(float(np.mean(y)), 2)
            self._project = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, units="kmi")
            self._centre = f" of {wording.degrees(lon, 'EW')}", f" of {wording.degrees(lat, 'NS')}"

    @classmethod
    def of_all(cls, result: xr.Dataset) -> "Chart":
        return cls(result, result["plan_x"].values, result["plan_y"].values)

    def places(self, x: Any, y: Any) -> Places:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if self._project:
            # Lists, because pyproj takes an array of one element for a scalar.
            x, y = np.reshape(self._project(x.ravel().tolist(), y.ravel().tolist()), (2, *x.shape))
        return x + 1j * y

    def flown(self, plan: Plan, time: Any) -> Places:
        return np.interp(time, plan.time, self.places(plan.x, plan.y))

    def tracks(self, axes: Axes, plans: Iterable[Plan], **style: Any) -> LineCollection:
        lines = [pairs_of(self.places(plan.x, plan.y)) for plan in plans]
        crowded = sum(map(len, lines)) > _MOST_VECTOR_POINTS
        collection = LineCollection(lines, rasterized=crowded, **style)
        axes.add_collection(collection)
        return collection

    def envelope(self, axes: Axes, name: str, plan: Plan) -> None:
        """The ground that the cross-track error covers."""
        time, size = reading.envelope(self._result, name, "cross_track", plan)
        if size.any():
            discs = shapely.buffer(
                shapely.points(pairs_of(self.flown(plan, time))),
                canvas.DEVIATIONS * size + 1e-6,
                quad_segs=4,
            )
            band = shapely.union_all(shapely.convex_hull(shapely.union(discs[:-1], discs[1:])))
            self.shape(axes, band.simplify(0.03 * size.max()), color=canvas.WASH, zorder=1)

    def outline(self, shape: shapely.Geometry) -> shapely.Geometry:
        if self._project:
            shape = shapely.segmentize(shape, 0.2)
        return shapely.transform(shape, lambda points: pairs_of(self.places(*points.T)))

    @staticmethod
    def shape(axes: Axes, shape: shapely.Geometry, **style: Any) -> Any:
        return axes.add_patch(shapely.plotting.patch_from_polygon(shape, **style))

    def finish(self, axes: Axes, margin: float = 0.0) -> None:
        """The margin goes into the data's limits, since equal scales would use up any other."""
        axes.update_datalim(axes.dataLim.padded(margin * max(axes.dataLim.size)).get_points())
        canvas.plain_numbers(axes, "x", f"East{self._centre[0]} (nmi)")
        canvas.plain_numbers(axes, "y", f"North{self._centre[1]} (nmi)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.autoscale_view()
