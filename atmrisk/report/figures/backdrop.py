"""Turns a chart into a map, with land, borders, airports, outlines, a graticule and a scale."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from atmrisk.report import reading, units, wording
from atmrisk.report.figures import canvas, geography
from atmrisk.report.figures.canvas import INK
from atmrisk.report.figures.chart import Chart, Places, pairs_of
from atmrisk.report.figures.geography import Box, Shapes
from atmrisk.report.figures.labels import Labels

_SEA = "#eef4f9"
_LAND = "#fbfaf5"
_COAST = "#8fa9bd"
_BORDER = "#b39aa6"
_AIRPORT = "#5c6b46"
_OUTLINE = "#7b3294"
_DETAIL = 900
"""Shapes are right to one part in so many of the map's height and width."""
_FARTHEST = 9000.0
"""Land is not filled if the view reaches so many nmi from its centre, since the projection tears
the far side of the earth."""
_MOST_AIRPORTS = 24
"""More airports than this would crowd a map."""

# A flight uses an airport if it starts or ends within both of these distances from it.
_NEAR_AN_AIRPORT_NMI = 12.0
_ABOVE_AN_AIRPORT_FT = 8000.0


def finish(chart: Chart, axes: Axes, labels: Labels) -> None:
    """Draws the land, the graticule and the scale, or on a plane labels the axes in nmi.

    The limits of the axes must be final.
    """
    if not chart.is_geodetic:
        canvas.plain_numbers(axes, "x", "East (nmi)")
        canvas.plain_numbers(axes, "y", "North (nmi)")
        return
    box = _box(chart, axes)
    if np.abs(_corners(axes)).max() < _FARTHEST:
        _land(chart, axes, box)
    else:
        for shores in geography.shores(box, 0.3):
            _lines(chart, axes, shores.edges, color=_COAST, lw=0.5)
    _graticule(chart, axes, box)
    scale_bar(axes, labels)


def _corners(axes: Axes) -> Places:
    return np.add.outer(axes.get_xlim(), 1j * np.array(axes.get_ylim())).ravel()


def _box(chart: Chart, axes: Axes) -> Box:
    """Returns a box of longitudes and latitudes that holds the whole view."""
    x, y = (np.linspace(*ends, 41) for ends in (axes.get_xlim(), axes.get_ylim()))
    lon, lat = chart.degrees(np.add.outer(x, 1j * y))
    west, east = np.nanmin(lon), np.nanmax(lon)
    south, north = np.nanmin(lat), np.nanmax(lat)
    wider = 0.03 * (east - west)
    taller = 0.03 * (north - south)
    if east - west > 300:  # The view has a pole in it.
        return Box(
            chart.longitude - 180,
            -90 if south < -80 else south - taller,
            chart.longitude + 180,
            90 if north > 80 else north + taller,
        )
    return Box(west - wider, max(south - taller, -90), east + wider, min(north + taller, 90))


def _land(chart: Chart, axes: Axes, box: Box) -> None:
    detail = np.ptp(axes.get_xlim()) / 60 / _DETAIL
    axes.set_facecolor(_SEA)
    for shores in geography.shores(box, detail):
        rings = shapely.get_rings(shapely.get_parts(chart.outline(shores.surfaces)))
        colour = _SEA if shores.is_water else _LAND
        axes.add_artist(PathPatch(_path_of(rings), facecolor=colour, lw=0, zorder=0.1))
        _lines(chart, axes, shores.edges, color=_COAST, lw=0.5)
    _lines(chart, axes, geography.borders(box, detail), color=_BORDER, lw=0.8)


def _lines(chart: Chart, axes: Axes, shapes: Any, zorder: float = 0.2, **style: Any) -> None:
    parts = shapely.get_parts(chart.outline(np.array(shapes, dtype=object)))
    axes.add_artist(
        PathPatch(_path_of(parts), fill=False, zorder=zorder, joinstyle="round", **style)
    )


def _path_of(lines: Shapes) -> Path:
    """Joins lines into one path, since thousands of paths are slow to draw and large to store."""
    points, owners = shapely.get_coordinates(lines, return_index=True)
    is_first = np.diff(owners, prepend=-1) > 0
    return Path(points, np.where(is_first, Path.MOVETO, Path.LINETO))


def _graticule(chart: Chart, axes: Axes, box: Box) -> None:
    """Draws meridians and parallels, and names them where they cross the bottom or left edge."""
    corners = _corners(axes)
    shares = np.linspace(0, 1, 400)
    inches = np.array(axes.bbox.size) / axes.figure.dpi
    # Each side has its axis, the far end of its edge, a title, letters, and inches for a label.
    sides = (
        (axes.xaxis, corners[2], "Longitude", "EW", 0.85),
        (axes.yaxis, corners[1], "Latitude", "NS", 0.4),
    )
    for side, (axis, far, title, letters, room) in enumerate(sides):
        low, high = box[side::2]
        steps = [1, 2, 5, 10] if high - low < 140 else [1, 1.5, 3, 6, 10]
        count = int(np.clip(inches[side] / room - 1, 2, 7))
        values = np.array(ticker.MaxNLocator(count, steps=steps).tick_values(low, high))
        values = values[(values >= low) & (values <= high)]
        if side == 0:
            ends = [[(lon, box.south), (lon, box.north)] for lon in values]
        else:
            ends = [[(box.west, lat), (box.east, lat)] for lat in values]
        lines = shapely.linestrings(ends) if ends else []
        _lines(chart, axes, lines, color=INK, lw=0.3, alpha=0.2)
        edge = corners[0] + shares * (far - corners[0])
        along = chart.degrees(edge)[side]
        ticks: dict[float, str] = {}
        for value in values:
            gap = along - value
            for at in np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (abs(np.diff(gap)) < 90)):
                share = shares[at] + shares[1] * gap[at] / (gap[at] - gap[at + 1] or 1)
                is_clear = all(abs(share - taken) * inches[side] > 0.8 * room for taken in ticks)
                if 0.02 < share < 0.98 and is_clear:
                    ticks[share] = wording.graticule(value, letters)
        first, last = axis.get_view_interval()
        axis.set_ticks([first + share * (last - first) for share in ticks], list(ticks.values()))
        axis.set_tick_params(labelsize="small")
        has_room = side == 0 or max(map(len, ticks.values()), default=0) < 7
        axis.set_label_text(title if has_room else "")


def scale_bar(axes: Axes, labels: Labels) -> None:
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    length, in_words = units.round_length(0.25 * (right - left))
    start = left + 0.03 * (right - left)
    level = bottom + 0.04 * (top - bottom)
    axes.plot(
        [start, start + length],
        [level, level],
        "|-",
        color=INK,
        lw=1,
        ms=5,
        zorder=5,
        scalex=False,
        scaley=False,
    )
    labels.name(in_words, [(start, level)], INK)


def name_places(chart: Chart, axes: Axes, result: xr.Dataset, labels: Labels) -> None:
    """Draws and names the user's outlines, and the airports.

    It is called last, so that these names yield to other labels.
    """
    for name, shape in reading.map_outlines(result):
        parts = shapely.get_parts(shapely.get_parts(shape))
        kinds = shapely.get_dimensions(parts)
        lines = [*parts[kinds == 1], *shapely.boundary(parts[kinds == 2])]
        _lines(chart, axes, lines, 2.2, color=_OUTLINE, lw=1)
        points = shapely.get_coordinates(chart.outline(parts[kinds == 0]))
        axes.plot(*points.T, "^", color=_OUTLINE, ms=4, zorder=2.2, scalex=False, scaley=False)
        corners = shapely.get_coordinates(chart.outline(shape))
        places = corners[np.argsort(-corners[:, 1])[:: len(corners) // 20 + 1]]
        if name:
            labels.name(canvas.short(name, 24), places, _OUTLINE)
    if not chart.is_geodetic:
        return
    for code, place in _airports(chart, axes, result):
        if labels.name(code, [(place.real, place.imag)], _AIRPORT, size="x-small"):
            axes.plot(
                place.real,
                place.imag,
                "s",
                color=_AIRPORT,
                ms=3,
                zorder=2.1,
                scalex=False,
                scaley=False,
            )


def _airports(chart: Chart, axes: Axes, result: xr.Dataset) -> list[tuple[str, complex]]:
    """Returns the codes and the places of the airports to name.

    Those that the flights use come first, and then international ones. A local map gets all.
    """
    known = geography.airports()
    box = _box(chart, axes)
    is_in_the_box = known["lat"].between(box.south, box.north)
    known = known[is_in_the_box & ((known["lon"] - box.west) % 360 <= box.east - box.west)]
    low, *_, high = _corners(axes)
    places = chart.places(known["lon"], known["lat"])
    is_seen = (places.real > low.real) & (places.real < high.real)
    is_seen &= (places.imag > low.imag) & (places.imag < high.imag)
    if is_seen.sum() > _MOST_AIRPORTS:
        is_seen &= (known["iata"] != "").to_numpy()
    known = known[is_seen]
    places = places[is_seen]
    if not len(known):
        return []
    counts = result["plan_points"].values[result["plan_points"].values > 0]
    ends = np.append(np.cumsum(counts) - counts, np.cumsum(counts) - 1)
    x, y, altitude = (result[f"plan_{name}"].values[ends] for name in ("x", "y", "altitude"))
    tree = shapely.STRtree(shapely.points(pairs_of(places)))
    points = shapely.points(pairs_of(chart.places(x, y)))
    end, airport = tree.query_nearest(points, max_distance=_NEAR_AN_AIRPORT_NMI)
    is_low = altitude[end] - known["elevation"].to_numpy()[airport] < _ABOVE_AN_AIRPORT_FT
    uses = np.bincount(airport[is_low], minlength=len(known))
    is_international = known["name"].str.contains("International").to_numpy()
    rank = uses + np.where(is_international, 0.5, 0.0)
    if np.count_nonzero(rank) > 2 * _MOST_AIRPORTS:
        rank = np.floor(rank)
    chosen = np.argsort(-rank, kind="stable")[:_MOST_AIRPORTS]
    return [
        (known["icao"].iloc[index], places[index])
        for index in chosen
        if rank[index] or len(known) <= _MOST_AIRPORTS
    ]
