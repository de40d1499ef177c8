"""Small jobs that have any two features, and changes to them whose effect is known.

A job is kept on the plane, as complex places in nmi, until it is loaded. So one change serves the
plane and the globe alike.
"""

import cmath
import copy
import re
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
import pyproj

import atmrisk

LEVEL, MINUTES, KNOTS = 30_000, 4.0, 420
_ERRORS = {"along_track": 0.3, "cross_track": 0.3, "vertical": 90}


@dataclass
class Job:
    """Each flight has `points` and the keys of a scenario file. Each space has `corners`."""

    flights: dict
    errors: dict
    zone: dict
    keys: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    spaces: dict = field(default_factory=dict)
    recorded: tuple = ()
    reports: list = field(default_factory=list)
    origin: tuple | None = None
    """The longitude and the latitude at which the plane touches the globe."""
    is_fitted: bool = False
    pair: tuple = ("A", "B")

    def copy(self):
        return copy.deepcopy(self)

    @property
    def is_mitigated(self):
        return "mitigation" in self.keys

    @property
    def has_flows(self):
        return any("per_hour" in each for each in self.flights.values())

    def _place(self, point):
        if self.origin is None:
            return {"east": point.real, "north": point.imag}
        track = 90 - np.degrees(cmath.phase(point))
        lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(*self.origin, track, 1852 * abs(point))
        return {"lon": lon, "lat": lat}

    def _aircraft(self, name, flight):
        first, *route = (self._place(point) | {"altitude": z} for point, z in flight["points"])
        keys = {key: value for key, value in flight.items() if key != "points"}
        return {"id": name, "speed": KNOTS, "route": route} | first | keys

    def _space(self, space):
        keys = {key: value for key, value in space.items() if key != "corners"}
        return keys | {"outline": list(map(self._place, space["corners"]))}

    def scenario(self):
        keys = {
            "aircraft": [self._aircraft(*each) for each in self.flights.items()],
            "uncertainty": self.errors,
            "zone": [{"name": "zone"} | self.zone],
        }
        spaces = {key: self._space(space) for key, space in self.spaces.items()}
        loaded = atmrisk.load(keys | spaces | self.keys)
        if self.is_fitted:
            loaded = loaded.with_uncertainty([loaded.uncertainty, _fitted()])
        flights = (replace(each, is_recorded=each.id in self.recorded) for each in loaded.flights)
        return replace(loaded, flights=tuple(flights))

    @property
    def observed(self):
        rows = [
            {"id": name, "time (min)": time, "altitude (ft)": altitude}
            | {_COLUMNS.get(key, key): value for key, value in self._place(point).items()}
            for name, time, point, altitude in self.reports
        ]
        return {"observed": pd.DataFrame(rows)} if rows else {}


_COLUMNS = {"east": "east (nmi)", "north": "north (nmi)"}


@cache
def _fitted():
    """A small vertical error, with three of its variants."""
    heights = pd.DataFrame({"vertical (ft)": np.random.default_rng(1).normal(0, 30, 300)})
    model = atmrisk.load(_plain_keys(), uncertainty=atmrisk.fit(heights, seed=1)).uncertainty
    evidence = model.evidence.model_copy(update={"variants": model.evidence.variants[:3]})
    return model.model_copy(update={"evidence": evidence})


def _plain_keys():
    start = {"id": "A", "east": 0, "north": 0, "altitude": LEVEL, "speed": KNOTS, "track": 0}
    return {"aircraft": [start], "duration": 1}


def plain_job(rng, farther=0.0):
    """A turns and then passes B, which climbs. Soon after, C crosses the route of A.

    Both miss it by little, and by so many nmi `farther`.
    """
    half = KNOTS / 60 * MINUTES / 2
    aside, above = rng.uniform(1.1, 1.5) + farther, rng.uniform(150, 300)
    crossing = 1j * cmath.exp(1j * rng.uniform(-0.4, 0.4))
    points = {
        "A": [(-half + 1j, LEVEL), (-half / 2, LEVEL), (half, LEVEL)],
        "B": [(half + 1j * aside, LEVEL + above - 200), (-half + 1j * aside, LEVEL + above + 200)],
        "C": [
            (7 - crossing * (1.5 * half + 2 + 2 * farther), LEVEL - 250),
            (7 + crossing * half / 2, LEVEL - 250),
        ],
    }
    flights = {name: {"points": own, "start": 0.0} for name, own in points.items()}
    return Job(flights, {"navigation": dict(_ERRORS)}, {"horizontal": 1.0, "vertical": 250})


def _box(west, east, south, north):
    return [complex(*each) for each in ((west, south), (east, south), (east, north), (west, north))]


def _errors(name, **keys):
    def add(job):
        job.errors[name] = job.errors.get(name, {}) | keys

    return add


def _in(attribute, **keys):
    def add(job):
        getattr(job, attribute).update(copy.deepcopy(keys))

    return add


def _barrier(name, **keys):
    def add(job):
        job.keys["mitigation"] = job.keys.get("mitigation", {}) | {name: keys}

    return add


def _route_guidance(job):
    job.errors["guidance"] = "route"
    job.errors.setdefault("speed", {"along_track": 8})


def _flows(job):
    for flight, per_hour in zip(job.flights.values(), (4, 6, 3), strict=True):
        flight["per_hour"] = per_hour


def _band(job):
    job.errors["band"] = [{"below": LEVEL + 100, "speed": {"along_track": 3}}]


def _observed(job):
    (first, altitude), (second, _) = job.flights["A"]["points"][:2]
    job.reports.append(("A", 0.5, first + 0.5 * (second - first) + 0.2j, altitude + 40))


def _globe(job):
    job.origin = 8.0, 47.0


def _recorded(job):
    job.recorded = "B", "C"


def _fitted_model(job):
    job.is_fitted = True


FEATURES = {
    "brownian": _errors("brownian", along_track=0.1, cross_track=0.08),
    "speed": _errors("speed", along_track=10),
    "speed tails": _errors("speed", tail={"share": 0.2, "along_track": 20}),
    "heavy tails": _errors("navigation", tails="laplace"),
    "manoeuvre": _errors("manoeuvre", along_track=4, cross_track=6, vertical=20),
    "wind": _errors("wind", speed=15, correlation_distance=40, correlation_time=10),
    "blunder": _errors("blunder", rate=0.5, level=300, kind=[{"share": 0.3, "heading": 15}]),
    "timing spread": _errors("timing", spread=0.15),
    "timing window": _errors("timing", window=0.6),
    "guidance": _route_guidance,
    "ceiling": _errors("navigation", at_most=True),
    "band": _band,
    "fitted": _fitted_model,
    "flows": _flows,
    "recorded": _recorded,
    "globe": _globe,
    "bank": _in("keys", bank=25),
    "window": _in("keys", start=0.4, duration=3.0),
    "area": _in("spaces", area={"name": "area", "corners": _box(2, 6, -3, -0.6), "floor": LEVEL}),
    "exempt": _in("spaces", exempt={"name": "exempt", "corners": _box(4, 30, -30, 30)}),
    "region": _in("spaces", region={"corners": _box(-6, 9, -9, 9)}),
    "look-ahead": _in("zone", look_ahead=0.5),
    "tau": _in("zone", tau=0.4),
    "aircraft": _in("options", aircraft="A"),
    "pair": _in("options", pair=("A", "B")),
    "observed": _observed,
    "tcas": _barrier("tcas", responds=0.4),
    "controller": _barrier("controller", manoeuvre="vertical", lost=0.5, look_ahead=1, repeat=2),
}
"""Each changes a job in place."""

BARRIERS = {"tcas", "controller"}

_ALSO_CALLED = {
    "speed tails": "tails|law of speed",
    "timing spread": "timing",
    "timing window": "timing",
    "flows": "flow",
    "look-ahead": "look_ahead",
    "observed": "reports",
    "tcas": "mitigation",
    "controller": "mitigation",
}


def is_named_in(message, feature):
    return bool(re.search(_ALSO_CALLED.get(feature, feature), message))


def job_with(features, rng):
    """Half of those without a barrier are rare, and so take the weighted samplers."""
    is_rare = rng.random() < 0.5 and not BARRIERS & set(features)
    job = plain_job(rng, is_rare * rng.uniform(1.2, 2))
    for name in features:
        FEATURES[name](job)
    return job


def _mapped(job, move):
    job = job.copy()
    for flight in job.flights.values():
        flight["points"] = [(move(point), altitude) for point, altitude in flight["points"]]
    for space in job.spaces.values():
        space["corners"] = list(map(move, space["corners"]))
    job.reports = [(name, time, move(point), z) for name, time, point, z in job.reports]
    return job


def mirrored(job):
    return _mapped(job, np.conj)


def moved_in_space(job):
    """On the globe it comes to lie across longitude 180."""
    if job.origin:
        return replace(_mapped(job, lambda point: point * cmath.exp(2j)), origin=(179.95, -33.0))
    return _mapped(job, lambda point: point * cmath.exp(2j) + 700 - 300j)


def on_the_other_surface(job):
    return replace(job.copy(), origin=None if job.origin else (-70.0, 10.0))


def moved_in_time(job):
    job = job.copy()
    for keys in (*job.flights.values(), job.keys):
        if "start" in keys:
            keys["start"] += 613.0
    job.reports = [(name, time + 613.0, *rest) for name, time, *rest in job.reports]
    return job


def renamed(job):
    """Barriers go by the order of the ids, so only other jobs get another order."""
    job = job.copy()
    names = dict(zip("ABC", ("k", "m", "q") if job.is_mitigated else ("q", "m", "k"), strict=True))
    job.flights = {names[name]: job.flights[name] for name in reversed(job.flights)}
    job.recorded = tuple(map(names.get, job.recorded))
    job.reports = [(names[name], *rest) for name, *rest in job.reports]
    job.pair = tuple(map(names.get, job.pair))
    if "aircraft" in job.options:
        job.options["aircraft"] = names[job.options["aircraft"]]
    if "pair" in job.options:
        job.options["pair"] = job.pair[::-1]
    return job


def with_strangers(job, count):
    """Each flies as B does, but far from all others. A flow of them is a busy one."""
    job = job.copy()
    for number in range(count):
        far = 900 + 400j * (number % 6 - 3) + 400 * (number // 6)
        stranger = copy.deepcopy(job.flights["B"])
        stranger["points"] = [(point + far, altitude) for point, altitude in stranger["points"]]
        job.flights[f"{'0Z'[number % 2]}{number}"] = stranger
        if job.has_flows:
            stranger["per_hour"] = 40
    return job
