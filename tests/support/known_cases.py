"""Cases for heavy tails, wind, blunders and areas, which tests and the validation share."""

import math

from scipy import integrate, stats

from tests.support.build import PREDICTION, globe, plane, scenario

WIND = {"speed": 15, "correlation_distance": 60, "correlation_time": 15}
TAIL = {"share": 1e-4, "vertical": 250}
BUST = {"rate": 1e-7, "level": 1000, "vertical_rate": 2000, "duration": 2}


def opposite(north=0.0, above=0, **options):
    flights = plane("A", -40, 0, 90), plane("B", 40, north, 270, altitude=35000 + above)
    return scenario(*flights, **{"duration": 10, **options})


def ring(*corners):
    return [{"east": east, "north": north} for east, north in corners]


WALL = {"outline": ring((-50, 20), (300, 20), (300, 90), (120, 40), (-50, 90))}


def _laplace():
    errors = {"navigation": {"cross_track": 0.5, "correlation_time": 1e4, "tails": "laplace"}}
    x = (20 - 5) / (0.5 / math.sqrt(2))
    return opposite(20, uncertainty=errors), "separation", (2 + x) * math.exp(-x) / 4, 0


def _core_and_tail():
    errors = {"navigation": {"vertical": 40, "correlation_time": 1e4, "tail": TAIL}}
    core, tail = stats.norm(scale=40), stats.laplace(scale=250 / math.sqrt(2))
    one_in_tail, _ = integrate.quad(
        lambda x: core.pdf(x) * (tail.sf(869 + x) - tail.sf(1131 + x)), -400, 400
    )
    return opposite(above=1000, uncertainty=errors), "collision", 2e-4 * one_in_tail, 1e-3


def _uniform_wind():
    everywhere = {"speed": 40, "correlation_distance": 1e5, "correlation_time": 1e6}
    flights = plane("A", -66, 0, 90), plane("B", 0, -88, 0, 450)
    return (
        scenario(*flights, uncertainty=PREDICTION | {"wind": everywhere}),
        "conflict",
        5.4463e-6,
        0.01,
    )


def _steady_wind():
    """Two aircraft hover 12 nmi apart, and drift together at a Gaussian rate."""
    steady = {"speed": 12, "correlation_distance": 20, "correlation_time": 1e6}
    flights = globe("A", 0, 0, 90, 0), globe("B", 12 / 59.705, 0, 90, 0)
    spread = 30 * 0.2 * math.sqrt(2 * (1 - math.exp(-0.5 * (12 / 20) ** 2)))

    def chance(angle):
        reach = 12 * math.cos(angle) - math.sqrt(max(1 - (12 * math.sin(angle)) ** 2, 0))
        return math.exp(-0.5 * (reach / spread) ** 2) / math.pi

    truth, _ = integrate.quad(chance, 0, math.asin(1 / 12))
    return scenario(*flights, uncertainty={"wind": steady}, duration=30), "1,1000", truth, 0.003


def _sure_blunder():
    between = [
        plane(name, 0, 0, 90, altitude=level) for name, level in (("B", 34000), ("C", 36000))
    ]
    first = plane("A", 0, 0, 90, uncertainty={"blunder": BUST | {"vertical_rate": 1e5}})
    return scenario(first, *between, uncertainty="none", duration=30), "conflict", 1e-7 * 0.5, 0


def _oncoming_bust():
    """Either aircraft, towards the other, is within 131 ft for 1.5 min and a little more."""
    minutes = 1.5 + 2 * 131 / 2000 + 2 * 0.054 / 16
    return opposite(above=1000, uncertainty={"blunder": BUST}), "collision", 1e-7 * minutes / 60, 0


def _two_busts():
    """Both must be at the level between them as they pass, on flights of ten hours."""
    planes = plane("A", -2400, 0, 90), plane("B", 2400, 0, 270, altitude=37000)
    case = scenario(*planes, uncertainty={"blunder": BUST}, duration=600)
    level, ramps = 1.5 + 2 * 0.054 / 16, 2 * 131 / 2000
    square_minutes = level**2 + 2 * level * ramps + ramps**2 / 2
    return case, "collision", (0.5e-7 / 60) ** 2 * square_minutes, 0.005


def _wall():
    across = {"brownian": {"cross_track": 0.2}}
    return (
        scenario(plane("A", 0, 0, 90), area=[WALL], uncertainty=across),
        "conflict",
        2 * stats.norm.sf(5),
        0,
    )


RARE = {
    "Frozen Laplace errors: their convolution": _laplace,
    "A core and a tail: quadrature": _core_and_tail,
    "The same wind everywhere: as `crossing` without it": _uniform_wind,
    "A steady wind across a gap: quadrature": _steady_wind,
    "A blunder that must end in conflict: rate times window": _sure_blunder,
    "A level bust into oncoming traffic: rate times time at its level": _oncoming_bust,
    "Two level busts that must coincide: both rates times the area of their starts": _two_busts,
    "A straight wall: the reflection formula": _wall,
}
"""Each gives a scenario, a zone, the answer and that answer's own relative error."""

COMMON = {
    "tails": {
        "navigation": {
            "along_track": 1,
            "cross_track": 0.8,
            "vertical": 100,
            "tails": {"cross_track": "laplace"},
            "tail": {"share": 0.1, "cross_track": 1.5, "vertical": 300},
        }
    },
    "wind": {"wind": WIND | {"speed": 20}, "brownian": {"cross_track": 0.1}},
    "blunder": {"blunder": {"rate": 0.5, "heading": 25, "level": 600}, "preset": "rnp2"},
}


def common(name):
    route = [{"east": 20, "north": 8}, {"east": -60, "north": 8}]
    turning = {"id": "B", "east": 45, "north": -20, "altitude": 35400, "speed": 480, "route": route}
    return scenario(plane("A", -40, 0, 90), turning, uncertainty=COMMON[name], duration=8)


PASSINGS = {
    "Adjacent levels, opposite directions": plane("B", 40, 0, 270, altitude=36000),
    "Adjacent levels, overtaking at 80 kt": plane("B", -30, 0, 90, 400, 36000),
    "Routes 2 nmi apart, opposite directions": plane("B", 40, 2, 270),
    "Routes 2 nmi apart, overtaking at 80 kt": plane("B", -30, 2, 90, 400),
}


def passing(name, tails):
    errors = {"along_track": 0.15, "cross_track": 0.15, "vertical": 80, "tails": tails}
    return scenario(plane("A", -40, 0, 90), PASSINGS[name], uncertainty={"navigation": errors})
