"""How much recorded traffic comes near a planned route, by height and by hour."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyproj
import shapely
from scipy import special
from scipy.spatial import KDTree

from atmrisk.airspace.data.coverage import spells_of
from atmrisk.airspace.geometry.course import course_of, cut
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.analysis.evidence import silences
from atmrisk.analysis.evidence.route_flux import (
    HALF_HEIGHT,
    Flux,
    Path,
    flux_around,
    flux_variables,
)
from atmrisk.engine.running.clock import check_time
from atmrisk.schema.declarations import Values, WithAttrs
from atmrisk.schema.kinds import observe as declared

# The bands of altitude are this many ft deep, and reach this many ft under and above the routes.
_BAND = 500.0
_AROUND = 2000.0


def poisson_interval(count: Array | int) -> tuple[Array, Array]:
    """Returns the exact 95% interval of the mean of a Poisson count (Garwood 1936)."""
    lower = np.nan_to_num(special.gammaincinv(count, 0.025))
    upper = special.gammaincinv(np.add(count, 1), 0.975)
    return lower, upper


def _points(flight: Flight, scenario: Scenario, window: tuple[float, float]) -> Array:
    """Returns rows of the time, `x`, `y` and the altitude of a flight, with long legs cut."""
    surface = surface_for(scenario.geodetic)
    course = course_of(flight, surface)
    times = cut(course, surface, *window)[1]
    x, y, _, altitude = course.flown(surface, times)
    return np.array([times, x, y, altitude])


def _route(flight: Flight, scenario: Scenario) -> Array:
    """Returns the points of a whole plan. One without an end lasts as long as the window."""
    start, end = scenario.window
    last = flight.time[0] + end - start if flight.onward else flight.end
    return _points(flight, scenario, (flight.time[0], last))


def _mapped(route: Array, geodetic: bool) -> tuple[shapely.Geometry, Callable[[Array], Array]]:
    """Returns the route on a flat map around it, and the function that puts points on that map."""
    _, lon, lat, _ = route[:, route.shape[1] // 2]
    project = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, units="kmi") if geodetic else None

    def flat(points: Array) -> Array:
        return np.transpose(project(*points[1:3]) if project else points[1:3])

    corners = flat(route)
    line = (
        shapely.LineString(corners) if np.ptp(corners, axis=0).any() else shapely.Point(corners[0])
    )
    return line, flat


def _passes(
    route: Array, tracks: Sequence[Array], geodetic: bool, near: float
) -> Iterator[tuple[float, float]]:
    """Yields the time and the altitude at the nearest point of each pass near the route."""
    line, flat = _mapped(route, geodetic)
    for track in tracks:
        places = flat(track)
        # A line of no length has no distance.
        legs = shapely.linestrings(np.stack([places[:-1], places[1:] + 1e-9], axis=1))
        distances = shapely.distance(legs, line)
        close = np.flatnonzero(distances < near)
        if not len(close):
            continue
        has_left = shapely.distance(shapely.points(places[close[1:]]), line) >= near
        for run in np.split(close, np.flatnonzero(has_left) + 1):
            leg = run[distances[run].argmin()]
            nearest = shapely.get_point(shapely.shortest_line(legs[leg], line), 0)
            share = shapely.line_locate_point(legs[leg], nearest, normalized=True)
            time, _, _, altitude = track[:, leg] + share * (track[:, leg + 1] - track[:, leg])
            yield time, altitude


def heard_spells(scenario: Scenario, planned: Sequence[Flight], traffic: Sequence[Flight]) -> Array:
    """Returns the times in which the recording runs, and is not silent around any planned route."""
    spells = np.clip(spells_of(traffic), *scenario.window)
    if not planned:
        return spells
    start, end = scenario.window
    flying = (each for each in traffic if each.time[0] < end and each.end > start)
    tracks = [_points(flight, scenario, scenario.window) for flight in flying]
    silent = []
    for flight in planned:
        passes = _passes(_route(flight, scenario), tracks, scenario.geodetic, silences.RANGE)
        silent.append(silences.silences_of(np.array([time for time, _ in passes]), spells))
    heard = silences.without(spells, np.concatenate(silent))
    if not len(heard):
        raise InputError(
            f"{scenario.label}: the recording never hears all planned routes at once; give one "
            "route at a time"
        )
    return heard


def recorded_hours(scenario: Scenario, spells: Array) -> tuple[Array, Array]:
    """Returns when each hour of the clock starts, and for how much of it the spells last."""
    past = scenario.epoch.minute + scenario.epoch.second / 60 if scenario.epoch else 0.0
    starts = 60 * np.arange((spells.min() + past) // 60, np.ceil((spells.max() + past) / 60)) - past
    opens = starts[:, None, None]
    hours = np.diff(spells.clip(opens, opens + 60)).sum(axis=(1, 2)) / 60
    return starts[hours > 0], hours[hours > 0]


def near_variables(
    scenario: Scenario,
    planned: Sequence[Flight],
    traffic: Sequence[Flight],
    near: float,
    spells: Array,
) -> Values:
    """Returns the passes within `near` nmi of each route, their rates, and the flux."""
    starts, hours = recorded_hours(scenario, spells)
    routes = [_route(flight, scenario) for flight in planned]
    tracks = [_points(flight, scenario, scenario.window) for flight in traffic]
    lowest = min(each[3].min() for each in routes)
    highest = max(each[3].max() for each in routes)
    # Levels are multiples of 500 ft, and so lie in the middle of a band.
    levels = _BAND * np.arange(
        round((lowest - _AROUND) / _BAND), round((highest + _AROUND) / _BAND) + 1
    )
    edges = np.append(levels, levels[-1] + _BAND) - _BAND / 2, [-np.inf, *starts[1:], np.inf]
    found = [
        np.reshape(list(_passes(route, tracks, scenario.geodetic, near)), (-1, 2))
        for route in routes
    ]
    counts = np.array([np.histogram2d(each[:, 1], each[:, 0], edges)[0] for each in found], int)

    variables: Values = {
        "route": [flight.id for flight in planned],
        "height": WithAttrs(levels, {"width": _BAND}),
        "hour": starts,
        "hours_recorded": hours,
    }
    for table, passes, exposure in (
        (declared.NEAR, counts, hours),
        (declared.NEAR_BY_HEIGHT, counts.sum(axis=2), hours.sum()),
        (declared.NEAR_BY_HOUR, counts.sum(axis=1), hours),
    ):
        names = table.names_by_key
        lower, upper = poisson_interval(passes)
        variables[names["rate"]] = passes / exposure
        variables[names["lower"]] = lower / exposure
        variables[names["upper"]] = upper / exposure
        variables[names["passes"]] = passes
    fluxes = [
        _fluxes(scenario, flight, route, tracks, hours.sum(), [(near, HALF_HEIGHT)])[0]
        for flight, route in zip(planned, routes, strict=True)
    ]
    return variables | flux_variables(fluxes)


def fluxes_near(
    scenario: Scenario, flight: Flight, hours: float, sizes: Sequence[tuple[float, float]]
) -> list[Flux]:
    """Returns the recorded flux around a planned flight, within each of these nmi and ft."""
    route = _route(flight, scenario)
    start, end = scenario.window
    surface = surface_for(scenario.geodetic)
    own = KDTree(surface.place(*route[1:3]))
    near, tall = np.max(sizes, axis=0)
    reach = near + np.linalg.norm(np.diff(own.data, axis=0), axis=1).max(initial=0) / 2
    tracks = []
    for other in scenario.flights:
        is_off = other.altitude.min() > route[3].max() + tall
        is_off |= other.altitude.max() < route[3].min() - tall
        if is_off or not other.is_recorded or other.end <= start or other.time[0] >= end:
            continue
        places = surface.place(other.x, other.y)
        longest = np.linalg.norm(np.diff(places, axis=0), axis=1).max()
        if np.isfinite(own.query(places, distance_upper_bound=reach + longest)[0]).any():
            tracks.append(_points(other, scenario, scenario.window))
    return _fluxes(scenario, flight, route, tracks, hours, sizes)


def _fluxes(
    scenario: Scenario,
    flight: Flight,
    route: Array,
    tracks: Sequence[Array],
    hours: float,
    sizes: Sequence[tuple[float, float]],
) -> list[Flux]:
    """Returns a flux for each radius and half-height. The first of these holds all others."""
    _, flat = _mapped(route, scenario.geodetic)
    own, *others = (Path(each[0], flat(each) @ [1, 1j], each[3]) for each in (route, *tracks))
    ground = flight.ground_at(own.time, scenario.ground)
    found = []
    for near, half_height in sizes:
        check_time()
        found.append(flux_around(own, ground, others, near, hours, half_height))
        if len(found) == 1:
            others = [others[number] for number in found[0].tracks]
    return found
