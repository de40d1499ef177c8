"""Cases for speed tails, kinds of blunder and the wind of shifted flights.

Each has a geometry in which its feature carries the risk. A seed varies its speeds, angles and
gaps. Nothing here asks atmrisk, and none is redrawn.
"""

import cmath
import math
import zlib

import numpy as np

_MEETING, _LIFE, _LEVEL = 8.0, 13.0, 33_000.0

_CONFLICT = {"horizontal": 4.5, "vertical": 900}
_NEAR = {"horizontal": 1.25, "vertical": 500}
_CLOSE = {"horizontal": 0.5, "vertical": 150}

_NAVIGATION = {"along_track": 0.3, "cross_track": 0.3, "vertical": 50}
_LAPLACE_SPEED = {"along_track": 7, "tails": "laplace"}
_MIXED_SPEED = {"along_track": 4, "tail": {"share": 0.02, "along_track": 14}}
_LEVEL_KINDS = {
    "rate": 1e-4,
    "level": 400,
    "duration": 1,
    "kind": [
        {"share": 0.1, "level": 900, "duration": 0.7},
        {"share": 0.02, "level": 1100, "duration": 5},
        {"share": 0.05, "level": 2500, "duration": 1.5, "vertical_rate": 600},
    ],
}
_MIXED_KINDS = {
    "rate": 1e-3,
    "level": 1000,
    "heading": 8,
    "duration": 1.5,
    "kind": [{"share": 0.03, "heading": 35}, {"share": 0.01, "heading": 20, "duration": 4}],
}
_LISTED_KINDS = {
    "rate": 1e-5,
    "kind": [
        {"share": 0.7, "level": 300},
        {"share": 0.25, "heading": 25, "duration": 1},
        {"share": 0.05, "heading": 40, "duration": 3},
    ],
}
_QUICK_WIND = {"speed": 20, "correlation_time": 3, "correlation_distance": 200}

_CASES = {
    "Laplace speed": ({"speed": _LAPLACE_SPEED}, _CONFLICT, {"angle": 90, "behind": 19}),
    "Laplace speed on a route with a turn": (
        {"guidance": "route", "speed": _LAPLACE_SPEED},
        _NEAR,
        {"angle": 70, "behind": 17, "turn": 50},
    ),
    "mixed speed with a turn": (
        {"speed": _MIXED_SPEED},
        _NEAR,
        {"angle": 120, "behind": 22, "turn": -60},
    ),
    "mixed speed with Laplace navigation": (
        {"speed": _MIXED_SPEED, "navigation": _NAVIGATION | {"tails": "laplace"}},
        _NEAR,
        {"angle": 60, "behind": 12, "above": 700},
    ),
    "mixed speed on a route with mixed navigation": (
        {
            "guidance": "route",
            "speed": _MIXED_SPEED,
            "navigation": _NAVIGATION | {"tail": {"share": 0.01, "cross_track": 0.8}},
        },
        _NEAR,
        {"angle": 0, "behind": 12, "aside": 3.5},
    ),
    "Laplace speed with timing": (
        {"speed": _LAPLACE_SPEED, "timing": {"spread": 0.15, "tails": "laplace"}},
        _CONFLICT,
        {"angle": 45, "behind": 23},
    ),
    "mixed speed on a route with timing": (
        {"guidance": "route", "speed": _MIXED_SPEED, "timing": {"window": 1.5}},
        _NEAR,
        {"angle": 100, "behind": 28, "turn": 30},
    ),
    "Laplace speed with a look-ahead": (
        {"speed": _LAPLACE_SPEED, "navigation": _NAVIGATION | {"correlation_time": 5}},
        _CONFLICT | {"look_ahead": 2.5},
        {"angle": 0, "behind": 24},
    ),
    "mixed speed on a route with a look-ahead and a turn": (
        {
            "guidance": "route",
            "speed": _MIXED_SPEED | {"tails": "laplace"},
            "navigation": _NAVIGATION | {"correlation_time": 5},
        },
        _CONFLICT | {"look_ahead": 2},
        {"angle": 80, "behind": 26, "turn": -35},
    ),
    "kinds of level bust": ({"blunder": _LEVEL_KINDS}, _CLOSE, {"angle": 180, "above": 1000}),
    "kinds of level bust on a route": (
        {"guidance": "route", "speed": {"along_track": 8}, "blunder": _LEVEL_KINDS},
        _CLOSE,
        {"angle": 60, "above": 1000, "turn": 40},
    ),
    "kinds of heading and level": (
        {"blunder": _MIXED_KINDS},
        _NEAR,
        {"angle": 180, "aside": 7, "turn": 20},
    ),
    "listed kinds on a route with Laplace speed": (
        {"guidance": "route", "speed": _LAPLACE_SPEED, "blunder": _LISTED_KINDS},
        _CONFLICT,
        {"angle": 0, "aside": 11},
    ),
    "kinds of level bust with a look-ahead and timing": (
        {"blunder": _LEVEL_KINDS, "timing": {"spread": 0.3}},
        _NEAR | {"look_ahead": 0.6},
        {"angle": 130, "above": 2000},
    ),
    "wind abreast with a timing window": (
        {"wind": _QUICK_WIND, "timing": {"window": 6}},
        _NEAR,
        {"angle": 0, "later": 4, "aside": 2.9},
    ),
    "wind head-on with a timing spread": (
        {"wind": _QUICK_WIND, "timing": {"spread": 2.5}},
        _NEAR,
        {"angle": 180, "later": 4, "aside": 7.5},
    ),
    "wind in trail on a route with a timing window": (
        {"guidance": "route", "wind": _QUICK_WIND, "timing": {"window": 3}},
        _CONFLICT,
        {"angle": 0, "later": 3.8},
    ),
    "wind crossing on a route with a timing window": (
        {"guidance": "route", "wind": _QUICK_WIND, "timing": {"window": 3}},
        _NEAR,
        {"angle": 30, "later": 3.55, "turn": 15},
    ),
}
NAMES = tuple(_CASES)


def seed_of(name):
    return zlib.crc32(name.encode())


def _flight(name, place, altitude, velocity, turn=0.0, later=0.0):
    """It is at this place at the meeting, and has turned by so many degrees 3 minutes before."""
    corner = place - 3 * velocity
    first_velocity = velocity * cmath.exp(-1j * math.radians(turn))
    places = {0.0: corner - (_MEETING - 3) * first_velocity}
    if turn:
        places[_MEETING - 3] = corner
    places[_LIFE] = place + (_LIFE - _MEETING) * velocity
    first, *route = (
        {"east": each.real, "north": each.imag, "altitude": altitude, "time": time + later}
        for time, each in places.items()
    )
    return {"id": name, "start": first.pop("time"), **first, "route": route}


def _pair(rng, angle, behind=0.0, aside=0.0, above=0.0, turn=0.0, later=0.0):
    """At the meeting, B is so far behind A's place and to the left of it, on B's own axes.

    All of B's plan then comes so many minutes `later`. Where shifts undo that, the two flights
    share a wind that their plans do not.
    """
    speed = rng.uniform(430, 470) / 60
    own = cmath.exp(1j * rng.uniform(0, 2 * math.pi))
    other = own * cmath.exp(1j * math.radians(angle))
    place = other * complex(-behind, aside) * rng.uniform(0.97, 1.03)
    return [
        _flight("A", 0j, _LEVEL, speed * own),
        _flight("B", place, _LEVEL + above, speed * other, turn * rng.uniform(0.8, 1.2), later),
    ]


def named_case(name):
    errors, zone, geometry = _CASES[name]
    return {
        "aircraft": _pair(np.random.default_rng(seed_of(name)), **geometry),
        "uncertainty": {"guidance": "heading", "navigation": _NAVIGATION} | errors,
        "zone": [{"name": "zone"} | zone],
    }
