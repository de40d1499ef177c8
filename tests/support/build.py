"""Short ways to make scenarios and to judge estimates."""

import csv
import math
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

import atmrisk
from atmrisk.airspace.zones import find_zone
from atmrisk.analysis.estimation.risk import estimate_whole
from atmrisk.analysis.execution.options import Options
from atmrisk.simulation.fleet import Fleet

ROOT = Path(__file__).parents[2]
_FIGURES = ("probability", "lower", "upper", "relative_error")
PREDICTION = {"brownian": {"along_track": 0.25, "cross_track": 0.2}}


def scenario_path(name):
    return ROOT / "scenarios" / f"{name}.toml"


def example(name, **options):
    return atmrisk.load(scenario_path(name), **options)


def fault_path(name):
    """An input that once gave a wrong answer."""
    return next((ROOT / "tests" / "data" / "faults").rglob(name))


def reference(name):
    with (ROOT / "tests" / "data" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def plane(id, east, north, track, speed=480, altitude="FL350", **more):
    place = {"east": east, "north": north, "altitude": altitude}
    return {"id": id, **place, "track": track, "speed": speed, **more}


def globe(id, lat, lon, track, speed=480, altitude="FL350", **more):
    place = {"lat": lat, "lon": lon, "altitude": altitude}
    return {"id": id, **place, "track": track, "speed": speed, **more}


def toml(*aircraft, uncertainty=PREDICTION, duration=20, **more):
    stated = {"duration": duration, "uncertainty": uncertainty, "aircraft": list(aircraft), **more}
    return tomli_w.dumps({key: value for key, value in stated.items() if value is not None})


def from_text(text, name="scenario.toml", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return atmrisk.load(path, **options)


def scenario(*aircraft, **options):
    return from_text(toml(*aircraft, **options))


def assess(scenario, zones=None, **options):
    return atmrisk.assess(scenario, zones, **{"seed": 1, "workers": 1, **options})


def standard_error(result):
    return result.probability.item() * result.relative_error.item()


def assert_matches(result, truth, error=0.0, slack=0.0, deviations=3.5, status="converged"):
    """`error` is the truth's relative standard error, and `slack` its systematic error."""
    assert result.status.item() == status, result.message.item()
    allowed = deviations * math.hypot(standard_error(result), error * truth) + slack * truth
    assert abs(result.probability.item() - truth) <= allowed, (result.probability.item(), truth)


def assert_holds(result, name, truth, slack=0.0):
    """Within 3.5 standard errors, which is 1.8 times the reach of a 95% interval."""
    value, lower, upper = (result[name + end].item() for end in ("", "_lower", "_upper"))
    below, above = (1.8 * reach + slack * truth for reach in (value - lower, upper - value))
    assert value - below <= truth <= value + above


def assert_agree(one, other, status="converged"):
    assert_matches(one, other.probability.item(), other.relative_error.item(), status=status)


def of_the_area(result):
    names = ["probability", "relative_error", "status", "message"]
    return result.drop_vars(names).rename({f"area_{name}": name for name in names})


def whole(scenario, method="auto", precision=0.02, seed=1, time_limit=None, zone=None):
    """The scenario's own figure for one zone, with no effort for its minor pairs."""
    study = (
        Options(method=method, precision=precision, time_limit=time_limit, seed=seed, workers=1)
        .study()
        .started()
    )
    return estimate_whole(Fleet(scenario), find_zone(zone or scenario.zones[0]), study)


def deviations_apart(one, other):
    """In standard errors of the logarithms. Where either has none, the intervals must overlap."""
    (p, low, high, error), (q, other_low, other_high, other_error) = (
        [np.asarray(getattr(each, name)).item() for name in _FIGURES] for each in (one, other)
    )
    if low and other_low and error + other_error > 0:
        return math.log(p / q) / math.hypot(error, other_error)
    return 0.0 if low <= other_high and other_low <= high else math.inf
