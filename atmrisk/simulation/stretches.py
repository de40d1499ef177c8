"""A pair's planned motion, cut where either aircraft changes leg and laid on flat maps.

On the globe each stretch has its own map, which touches the earth midway between the two
aircraft. No map is shared, so that the poles and longitude 180 are places like any other.
"""

import math

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import multiply, unit
from atmrisk.simulation.runtime.pointers import clear
from atmrisk.simulation.runtime.records import Record, Table, Tables, bare_tables

Vector = tuple[float, float, float]
View = tuple[Vector, Vector]
"""A view has the two axes of a flat map."""

_FAR = 500.0
"""Beyond so many nmi a map would shrink the globe too much, and the chord serves instead."""


@inner
def _vector(values: Table) -> Vector:
    return values[0], values[1], values[2]


@inner
def _add(one: Vector, factor: float, other: Vector) -> Vector:
    return one[0] + factor * other[0], one[1] + factor * other[1], one[2] + factor * other[2]


@inner
def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inner
def _unit(vector: Vector) -> Vector:
    return _add((0.0, 0.0, 0.0), 1 / math.sqrt(_dot(vector, vector)), vector)


@inner
def _place(leg: Record, time: float) -> Vector:
    return _add(_vector(leg.place), time - leg.start, _vector(leg.velocity))


@inner
def _map_axes(a: Record, b: Record, far: bool) -> View:
    """Returns the axes of a map that lies between two legs, or under `a` if they are `far`."""
    up = _unit(_add(_vector(a.up), 0.0 if far else 1.0, _vector(b.up)))
    x = _unit(_add(_vector(a.ahead), -_dot(_vector(a.ahead), up), up))
    return x, _cross(up, x)


@inner
def _cross(one: Vector, other: Vector) -> Vector:
    return (
        one[1] * other[2] - one[2] * other[1],
        one[2] * other[0] - one[0] * other[2],
        one[0] * other[1] - one[1] * other[0],
    )


@inner
def view_from(leg: Record) -> View:
    """Returns the axes of the map of an aircraft on this leg: ahead, and to its left."""
    ahead = _vector(leg.ahead)
    return ahead, _cross(_vector(leg.up), ahead)


@inner
def seen_in(view: View, vector: Table) -> complex:
    """Returns a vector of space as it is seen from above."""
    return _on_map(view, _vector(vector))


@inner
def _on_map(axes: View, vector: Vector) -> complex:
    return complex(_dot(vector, axes[0]), _dot(vector, axes[1]))


@inner
def lay_flat(
    stretch: Record, a: Record, b: Record, ground: bool, time: float, time_b: float
) -> None:
    """Writes the motion of leg `b` at `time_b`, as it is seen from leg `a` at `time`.

    If `b` is the ground, it has no place, and the map is centred on `a`.
    """
    stretch.origin = time
    stretch.layer = max(a.layer, b.layer)
    apart = (0.0, 0.0, 0.0) if ground else _add(_place(b, time_b), -1.0, _place(a, time))
    chord = math.sqrt(_dot(apart, apart))
    axes = _map_axes(a, b, ground or chord > _FAR)
    for axis in range(3):
        stretch.axes[axis] = complex(axes[0][axis], axes[1][axis])
    stretch.position = _on_map(axes, apart)
    if chord > _FAR:
        stretch.position = multiply(chord, unit(stretch.position))
    stretch.velocity = _on_map(axes, _add(_vector(b.velocity), -1.0, _vector(a.velocity)))
    stretch.height = b.altitude - a.altitude
    stretch.height += b.climb * (time_b - b.start) - a.climb * (time - a.start)
    stretch.climb = b.climb - a.climb
    stretch.velocity_b = _on_map(axes, _vector(b.velocity))
    stretch.climb_b = b.climb
    stretch.turn_a = a.axis.conjugate()
    stretch.turn_b = unit(_on_map(axes, _vector(b.ahead))) * b.axis.conjugate()


@inner
def is_counted(a: Record, b: Record) -> bool:
    """Says whether either leg is in the assessed region, and no exempt area holds both."""
    return (a.counts or b.counts) and not a.exempt & b.exempt


@inner
def write_stretches(tables: Tables, a: int, b: int, start: float, end: float, out: Table) -> int:
    """Fills `out` for the time from `start` to `end` in which both fly, and returns the count."""
    legs = tables.legs
    first = tables.craft[a]
    second = tables.craft[b]
    time = max(start, first.start, second.start)
    end = min(end, first.end, second.end)
    leg_a = first.first_leg
    leg_b = second.first_leg
    count = 0
    while time < end:
        while legs[leg_a].end <= time:
            leg_a += 1
        while legs[leg_b].end <= time:
            leg_b += 1
        stretch = out[count]
        clear(stretch)
        stretch.a = a
        stretch.b = b
        stretch.leg_a = leg_a
        stretch.leg_b = leg_b
        stretch.start = time
        stretch.end = min(legs[leg_a].end, legs[leg_b].end, end)
        middle = 0.5 * (stretch.start + stretch.end)
        lay_flat(stretch, legs[leg_a], legs[leg_b], second.is_ground, middle, middle)
        sources.describe_shared(tables, stretch)
        time = stretch.end
        if second.is_ground or is_counted(legs[leg_a], legs[leg_b]):
            count += 1
    return count


@inner
def relabel(stretches: Table, a: int, b: int) -> None:
    """Renumbers the aircraft of the stretches. In the rows of a regime they are 0 and 1."""
    for index in range(len(stretches)):
        stretches[index].a = a
        stretches[index].b = b


@inner
def leg_count(craft: Record) -> int:
    return craft.last_leg - craft.first_leg + 1


@entry
def stretches_of(arrays: Tables, a: int, b: int, start: float, end: float) -> Table:
    tables = bare_tables(arrays)
    out = np.empty(leg_count(tables.craft[a]) + leg_count(tables.craft[b]), STRETCH)
    return out[: write_stretches(tables, a, b, start, end, out)]


def as_templates(stretches: Table) -> Table:
    """Returns a copy of the stretches as templates, whose times each sample decides."""
    templates = stretches.copy()
    templates["start"] = -np.inf
    templates["end"] = np.inf
    templates["is_template"] = True
    return templates
