"""A flight's plan, cut to a window, as the table of legs that kernels read."""

import numpy as np
from scipy import special

from atmrisk.airspace.course import Course
from atmrisk.airspace.surface import Array, Surface
from atmrisk.simulation.runtime.records import LEG, Table


def leg_table(course: Course, times: Array, surface: Surface, round_errors: bool) -> Table:
    """`round_errors` says that the navigation error is alike in all horizontal directions."""
    legs, lapse = np.zeros(len(course.start), LEG), np.diff(times)
    legs["start"], legs["end"] = times[:-1], times[1:]
    x, y, _, legs["altitude"] = course.at(surface, times[:-1])
    legs["place"], legs["climb"] = surface.place(x, y), course.climb
    legs["speed"] = course.speed
    x, y, track, _ = course.at(surface, times[:-1] + lapse / 2)
    legs["ahead"], legs["up"] = surface.frame(x, y, track)
    # The chord of the arc, which is shorter than it by a known share.
    arc = course.speed * lapse / surface.radius
    legs["velocity"] = legs["ahead"] * (course.speed * np.sinc(arc / (2 * np.pi)))[:, None]

    axis = legs["axis"] = special.cosdg(course.turn) - 1j * special.sindg(course.turn)
    legs["run"][1:] = np.cumsum(axis * lapse)[:-1]
    legs["squared_run"][1:] = np.cumsum(axis**2 * np.diff((times - times[0]) ** 2))[:-1]

    turns = np.empty(0) if round_errors else times[1:-1][np.diff(course.turn) != 0]
    edges = np.concatenate([[-np.inf], turns, [np.inf]])
    after = np.searchsorted(edges, times[:-1], side="right")
    legs["steady_since"], legs["steady_until"] = edges[after - 1], edges[after]
    return legs
