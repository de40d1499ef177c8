"""Random cases, as the keys of a scenario file. Nothing here asks atmrisk, and none is redrawn.

A case aims at a miss of some deviations, by a crude guess of its errors. So its probability can be
far from the aim, either way.
"""

import cmath
import math

import numpy as np

KINDS = (
    "brownian",
    "speed",
    "navigation",
    "laplace",
    "mixture",
    "manoeuvre",
    "wind",
    "blunder",
    "timing",
    "guidance",
    "several",
    "tau",
    "area",
    "mitigation",
)
_TAUS = {"well-clear": (0.66, 450), "tcas-ra": (0.8, 650), "tcas-ta": (3.0, 850)}


def _spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _axes(rng, size, vertical):
    along = size * (_spread(rng, 0.4, 2.5) if rng.random() < 0.6 else 1)
    return {"along_track": along, "cross_track": size, "vertical": vertical}


def _source(kind, rng, wide, tall, age):
    """Errors of about these deviations at this age."""
    navigation = _axes(rng, wide, tall) | {"correlation_time": _spread(rng, 0.7, 6)}
    knots = 60 * wide / age
    if kind == "laplace":
        tails = (
            "laplace" if rng.random() < 0.7 else {"vertical": "laplace", "cross_track": "laplace"}
        )
        return {"navigation": navigation | {"tails": tails}}
    if kind == "mixture":
        axis = "vertical" if tall and rng.random() < 0.5 else "cross_track"
        tail = {"share": _spread(rng, 1e-4, 0.05), axis: navigation[axis] * rng.uniform(1.2, 3)}
        return {"navigation": navigation | {"tail": tail}}
    if kind == "manoeuvre":
        keys = _axes(rng, 60 * wide / math.sqrt(age**3 / 3), tall / math.sqrt(age**3 / 3))
        turn = {
            "share": _spread(rng, 1e-3, 0.3),
            "along_track": keys["along_track"],
            "cross_track": 1.6 * keys["cross_track"],
        }
        change = {"share": _spread(rng, 1e-3, 0.3), "vertical": 1.6 * keys["vertical"]}
        return {
            "manoeuvre": keys | {"turn": turn}
            if rng.random() < 0.4
            else keys | {"level_change": change}
            if tall and rng.random() < 0.5
            else keys
        }
    if kind == "blunder":
        ways = [{"heading": rng.uniform(10, 45)}, {"level": rng.uniform(600, 2000)}]
        way = [*ways, ways[0] | ways[1]][rng.integers(3)]
        return {
            "blunder": {"rate": _spread(rng, 1e-6, 1e-2), "duration": rng.uniform(0.7, 3)} | way
        }
    return {
        "brownian": {"brownian": _axes(rng, wide / age, tall / age)},
        "speed": {"speed": {"along_track": knots}},
        "navigation": {"navigation": navigation},
        "wind": {"wind": {"speed": 1.5 * knots, "correlation_distance": _spread(rng, 40, 300)}},
        "timing": {
            "timing": [
                {"spread": _spread(rng, 0.05, 1)},
                {"spread": _spread(rng, 0.05, 0.5), "tails": "laplace"},
                {"window": _spread(rng, 0.5, 6)},
            ][rng.integers(3)]
        },
    }[kind]


def _errors(kind, rng, wide, tall, age):
    gaussian = ("brownian", "navigation", "navigation", "manoeuvre")
    names = {
        "speed": ["speed", "navigation"],
        "wind": ["wind", "navigation"],
        "blunder": ["blunder", rng.choice(["navigation", "laplace", "brownian"])],
        "timing": ["timing", rng.choice(gaussian)],
        "guidance": [
            *rng.choice(["speed", "wind", "timing"], rng.integers(1, 3), replace=False),
            rng.choice(["navigation", "laplace"]),
        ],
        "several": [
            *rng.choice(["speed", "wind", "blunder", "brownian"], 3, replace=False),
            rng.choice(["navigation", "laplace"]),
        ],
        "tau": [rng.choice([*gaussian, "laplace"])],
        "area": [rng.choice([*gaussian, "laplace"]), rng.choice(["speed", "wind", "blunder"])],
    }.get(kind, [kind])
    errors = {"guidance": "route" if kind == "guidance" else "heading"}
    for name in names:
        errors |= _source(str(name), rng, wide / math.sqrt(len(names)), tall, age)
    return errors


def _flight(name, rng, place, level, velocity, climb, moment, span):
    """It is at this place and level at that moment, and may turn or level off around then."""
    corners = sorted(moment + rng.choice([-1, 1], 2) * [_spread(rng, 0.2, 5) for _ in "12"])
    corners = [each for each in corners[: rng.integers(3)] if span[0] + 0.1 < each < span[1] - 0.1]
    times = np.array([span[0], *corners, span[1]])
    middle = np.searchsorted(times[1:-1], moment)
    others = np.arange(len(times) - 1) != middle
    velocities = velocity * np.exp(1j * others * rng.uniform(-0.9, 0.9, len(others)))
    climbs = climb * ~(others & (rng.random(len(others)) < 0.6))
    places, levels = (
        np.cumsum(np.append(0, each * np.diff(times))) for each in (velocities, climbs)
    )
    places += place - places[middle] - velocity * (moment - times[middle])
    levels += level - levels[middle] - climb * (moment - times[middle])
    first, *route = (
        {"east": p.real, "north": p.imag, "altitude": h, "time": t}
        for p, h, t in zip(places.tolist(), levels.tolist(), times.tolist(), strict=True)
    )
    return {"id": name, "start": first.pop("time"), **first, "route": route}


def _zone(kind, rng, is_drone):
    """With its rough sizes."""
    if kind == "tau":
        return (name := str(rng.choice(list(_TAUS)))), _TAUS[name]
    sizes = (
        [(0.082, 100), (0.33, 250), (0.02, 30)]
        if is_drone
        else [(0.054, 131), (1.25, 500), (4.5, 900)]
    )
    horizontal, vertical = sizes[rng.integers(3)]
    look = _spread(rng, 0.3, 4) if horizontal > 0.3 and rng.random() < 0.4 else 0.0
    return {"name": "zone", "horizontal": horizontal, "vertical": vertical, "look_ahead": look}, (
        horizontal,
        vertical,
    )


def _mitigated(rng):
    is_drone, level = rng.random() < 0.3, float(rng.choice([8000, 15_000, 33_000]))
    way = str(rng.choice(["horizontal", "vertical"]))
    barriers = {
        "tcas": {
            "responds": rng.choice([0.9, 0.7, 0.5]).item(),
            "altimetry": 100,
            "more_delay": f"{rng.integers(6)} s",
        }
    }
    if is_drone:
        barriers, level = (
            {"avoid": {"detects": 0.9, "more_delay": "10 s", "manoeuvre": way}},
            1500.0,
        )
    elif rng.random() < 0.3:
        barriers = {"controller": {"lost": 0.2, "more_delay": "25 s", "manoeuvre": way}}
    wide, tall = _spread(rng, 0.03, 0.15), rng.uniform(40, 100)
    errors = _source(str(rng.choice(["navigation", "laplace"])), rng, wide, tall, 1.4)
    speeds = rng.uniform(4, 8, 2) / ((6, 3) if is_drone else 1)
    ways = 1j * speeds[0], 1j * speeds[1] * cmath.exp(1j * rng.uniform(0.6, 3.1))
    side = 1j * (ways[1] - ways[0]) / abs(ways[1] - ways[0])
    places, levels = (0j, side * wide * rng.uniform(0, 7)), (level, level + rng.uniform(0, 250))
    aircraft = [
        {
            "id": name,
            "east": (p - 1.4 * v).real,
            "north": (p - 1.4 * v).imag,
            "altitude": h,
            "route": [
                {
                    "east": (p + 0.35 * v).real,
                    "north": (p + 0.35 * v).imag,
                    "altitude": h,
                    "time": 1.75,
                }
            ],
        }
        for name, p, v, h in zip("AB", places, ways, levels, strict=True)
    ]
    aircraft[1] |= (
        {"mitigation": "none"} if is_drone or ("tcas" in barriers and rng.random() < 0.4) else {}
    )
    zone = {"name": "zone", "horizontal": rng.choice([0.082, 0.3]).item(), "vertical": 100}
    return {"aircraft": aircraft, "uncertainty": errors, "mitigation": barriers, "zone": [zone]}


def kind_of(number):
    return KINDS[number % len(KINDS)]


def case(number):
    rng, kind = np.random.default_rng([21, number]), kind_of(number)
    if kind == "mitigation":
        return _mitigated(rng)
    is_drone = rng.random() < 0.3
    speeds = rng.uniform(15, [60, 130]) / 60 if is_drone else rng.uniform(200, 620, 2) / 60
    life = _spread(rng, 2, 30)
    moment = life * rng.choice(
        [rng.uniform(0.03, 0.15), rng.uniform(0.2, 0.8), rng.uniform(0.9, 1.02)], p=[0.2, 0.6, 0.2]
    )
    wide = _spread(rng, 0.01, 0.1) if is_drone else _spread(rng, 0.1, 1.5)
    wide = min(wide, 0.06 * moment * speeds.min())
    tall = _spread(rng, 15, 120) * (rng.random() < 0.7)
    errors = _errors(kind, rng, wide, tall, moment)
    zone, (radius, height) = _zone(kind, rng, is_drone)

    navigation, deviations = errors.get("navigation", {}), rng.uniform(3, 7)
    deviations *= deviations / 3.2 if "tails" in navigation or "tail" in navigation else 1
    look = zone["look_ahead"] if isinstance(zone, dict) else 0.6
    deviations *= math.hypot(1, look / navigation.get("correlation_time", 1e9)) * (
        1 if kind == "area" else math.sqrt(2)
    )
    tilt = rng.choice([0, rng.uniform(0.2, 1.3), math.pi / 2]) if tall else 0
    miss = (radius + wide * deviations * math.cos(tilt)) * (1 if tilt < 1.5 else rng.random())
    above = (height + tall * deviations * math.sin(tilt)) * (1 if tilt else 0.8 * rng.random())

    angle = rng.choice([rng.uniform(0, 0.3), rng.uniform(0.3, 3), math.pi], p=[0.15, 0.7, 0.15])
    own = speeds[0] * cmath.exp(1j * rng.uniform(0, 2 * math.pi))
    other = own / speeds[0] * speeds[1] * cmath.exp(1j * angle)
    level = rng.uniform(7000, 9000) if is_drone else rng.uniform(28_000, 34_000)
    climbs = (
        rng.uniform(-1, 1, 2) * (rng.random(2) < 0.25) * min(300 if is_drone else 2500, 5000 / life)
    )
    side = rng.choice([-1j, 1j]) * (other - own) / abs(other - own)
    late = moment * rng.uniform(0, 0.7) * (rng.random() < 0.3)
    keys = {"uncertainty": errors, "zone": [zone]}
    aircraft = [
        _flight("A", rng, 0j, level, own, climbs[0], moment, (late, life)),
        _flight(
            "B",
            rng,
            side * miss,
            level + above,
            other,
            climbs[1],
            moment,
            (0.0, life * rng.uniform(1, 1.2)),
        ),
    ]
    if kind == "area":
        reach, side = speeds[0] * _spread(rng, 0.1, 2), 1j * own / abs(own)
        corners = reach * np.exp(
            2j * np.pi * (np.arange(count := rng.integers(3, 7)) / count + rng.random())
        )
        corners += side * (miss - radius - (corners / side).real.min())
        outline = [{"east": each.real, "north": each.imag} for each in corners.tolist()]
        floor = level + above - height
        return keys | {
            "aircraft": aircraft[:1],
            "area": [{"name": "area", "outline": outline, "floor": floor, "ceiling": floor + 3000}],
        }
    is_cut = kind not in ("timing", "guidance") and rng.random() < 0.15
    return (
        keys
        | {"aircraft": aircraft}
        | ({"duration": moment * rng.uniform(0.98, 1.1)} if is_cut else {})
    )
