"""A flight's plan, cut to a window, as the table of legs that kernels read."""

import numpy as np
from scipy import special

from atmrisk.airspace.course import Course
from atmrisk.airspace.surface import Array, Surface
from atmrisk.simulation.layout import LEG
from atmrisk.simulation.runtime.records import Table


def leg_table(course: Course, times: Array, surface: Surface) -> Table:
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

    legs["axis"] = special.cosdg(course.turn) - 1j * special.sindg(course.turn)
    return legs
