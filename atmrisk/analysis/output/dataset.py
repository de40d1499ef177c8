"""The parts that result datasets are made of."""

import json
import platform
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numba
import numpy as np
import scipy
import xarray as xr

from atmrisk._version import __version__
from atmrisk.airspace.inputs.remarks import Level, Remark
from atmrisk.airspace.plan_table import plan_variables
from atmrisk.airspace.record import FORMAT_VERSION, to_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import caveats
from atmrisk.analysis.output.conventions import conventional
from atmrisk.analysis.output.origins import error_origin
from atmrisk.engine import Result
from atmrisk.simulation.approach import closest_approach
from atmrisk.simulation.fleet import Fleet

Variables = dict[str, tuple[Any, ...]]


def texts(values: Any) -> np.ndarray:
    return np.array(values, dtype=object)


def result_variables(prefix: str, dims: tuple[str, ...], results: Any, shape: Any) -> Variables:
    """An estimate's variables, from results in nested lists.

    Where only the upper end is known it stands as the probability too, so that a program that
    overlooks the status never reads a number that is too low. `estimate` is 0 there, so that a sum
    of it adds no bounds.
    """
    flat: list[Result] = [each for row in results for each in (row if len(dims) > 1 else [row])]
    numbers = {
        "probability": [each.probability or each.upper for each in flat],
        "estimate": [each.probability for each in flat],
        "lower": [each.lower for each in flat],
        "upper": [each.upper for each in flat],
        "relative_error": [each.relative_error for each in flat],
    }
    variables: Variables = {
        prefix + name: (dims, np.array(values, dtype=float).reshape(shape), {"units": "1"})
        for name, values in numbers.items()
    }
    variables[f"{prefix}status"] = dims, texts([str(each.status) for each in flat]).reshape(shape)
    return variables


def named_results(name: str, dims: tuple[str, ...], results: Any, shape: Any) -> Variables:
    """As `result_variables`, for a figure with a name of its own, its interval and its status."""
    columns = result_variables("", dims, results, shape)
    ends = {f"{name}_{key}": columns[key] for key in ("lower", "upper", "status")}
    return {name: columns["probability"], **ends}


def band_ends(prefix: str, dim: str, bands: Sequence[Result], unit: str) -> Variables:
    return {
        prefix + end: (dim, [getattr(each, end) for each in bands], {"units": unit})
        for end in ("lower", "upper")
    }


def zone_coordinates(zones: Sequence[Zone]) -> Variables:
    return {
        "zone": ("zone", texts([zone.name for zone in zones])),
        "horizontal": ("zone", [zone.horizontal for zone in zones], {"units": "nmi"}),
        "vertical": ("zone", [zone.vertical for zone in zones], {"units": "ft"}),
        "look_ahead": ("zone", [zone.look_ahead for zone in zones], {"units": "min"}),
        "tau": ("zone", [zone.tau for zone in zones], {"units": "min"}),
        "advisory": ("zone", texts([zone.advisory or "" for zone in zones])),
    }


def pair_coordinates(fleet: Fleet, pairs: Sequence[tuple[int, int]]) -> Variables:
    names = texts([(fleet.flights[a].id, fleet.flights[b].id) for a, b in pairs]).reshape(-1, 2)
    return {
        "pair": ("pair", texts([f"{a} / {b}" for a, b in names])),
        "a": ("pair", names[:, 0]),
        "b": ("pair", names[:, 1]),
    }


def approach_variables(
    fleet: Fleet, pairs: Sequence[tuple[int, int]], dim: str = "pair", prefix: str = "approach_"
) -> Variables:
    """The planned closest approaches, and the places midway between the aircraft then.

    Flows have none, and nor have two flights that can meet only if they are early or late.
    """
    found = (None if fleet.scenario.has_flows else closest_approach(fleet, *each) for each in pairs)
    approaches = np.array([each or [np.nan] * 3 for each in found]).reshape(-1, 3).T
    columns = *approaches, *fleet.midway(np.array(pairs, int).reshape(-1, 2), approaches[0])
    place = fleet.surface.unit
    units = {"time": "min", "horizontal": "nmi", "vertical": "ft"}
    units |= {"x": place, "y": place, "altitude": "ft"}
    return {
        prefix + name: (dim, values, {"units": unit})
        for (name, unit), values in zip(units.items(), columns, strict=True)
    }


def described(
    scenario: Scenario,
    fleet: Fleet,
    variables: Variables,
    coords: Variables,
    more: Iterable[Remark] = (),
    has_errors: bool = True,
) -> xr.Dataset:
    """A dataset that also holds the scenario, and the plans as flown in the window."""
    record, facts = to_record(scenario)
    model = caveats.error_model(scenario) if has_errors else []
    remarks = [
        *scenario.remarks,
        *caveats.scope_remarks(scenario, fleet),
        *caveats.cut_off(fleet, _leading(variables, coords)),
        *more,
    ]
    attrs = {
        "scenario": facts,
        "name": scenario.name,
        "flights": len(fleet),
        "window_start": fleet.window[0],
        "window_end": fleet.window[1],
        **remark_attributes(model, remarks),
    }
    attrs |= {"error_origin": error_origin(scenario)} if has_errors else {}
    plans = plan_variables(scenario, fleet.flights, fleet.window)
    return conventional(record | variables | plans, coords, attrs)


def remark_attributes(model: Sequence[Remark], remarks: Sequence[Remark]) -> dict[str, Any]:
    """With the versions, which say how to read them."""
    caveats_first = (*(each for each in model if each.level is Level.CAVEAT), *remarks)
    return {
        "format_version": FORMAT_VERSION,
        "atmrisk_version": __version__,
        "error_model": json.dumps([each.line for each in model]),
        "notes": json.dumps([each.line for each in remarks]),
        "remarks": json.dumps([each._asdict() for each in caveats_first]),
    }


def rows_variables(
    prefix: str, dim: str, rows: Sequence[Mapping[str, Any]], columns: Mapping[str, Any]
) -> Variables:
    """`columns` gives each one's unit, or its type if it has none."""
    variables: Variables = {}
    for name, kind in columns.items():
        values = [row[name] for row in rows]
        if isinstance(kind, str):
            variables[prefix + name] = dim, np.array(values, float), {"units": kind}
        else:
            variables[prefix + name] = dim, texts(values) if kind is str else np.array(values, kind)
    return variables


def _leading(variables: Variables, coords: Variables) -> list[tuple[str, str]]:
    """The ids of the pair that matters most, if there is one."""
    table, prefix = (variables, "encounter_") if "encounter_a" in variables else (coords, "")
    if f"{prefix}a" not in table:
        return []
    return list(zip(table[f"{prefix}a"][1], table[f"{prefix}b"][1], strict=True))[:1]


def run_attributes(kind: str, study: Study, seconds: float, options: Mapping[str, Any]) -> dict:
    method = {"method": study.method_name, "method_settings": vars(study.method)}
    limits = {"precision": study.precision, "time_limit": study.time_limit}
    score = {"score": study.score if study.moves_particles else None}
    return stamp(kind, study.seed, seconds, {**method, **score, **limits, **options})


def stamp(kind: str, seed: int | None, seconds: float, options: Mapping[str, Any]) -> dict:
    return {
        "kind": kind,
        **({} if seed is None else {"seed": seed}),
        "seconds": seconds,
        "created": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "versions": json.dumps(
            {"Python": platform.python_version()}
            | {library.__name__: library.__version__ for library in (np, numba, scipy, xr)}
        ),
        "options": json.dumps(options, default=repr),
    }
