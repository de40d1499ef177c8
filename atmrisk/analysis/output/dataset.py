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
from atmrisk.airspace.plan_table import plan_values
from atmrisk.airspace.record import FORMAT_VERSION, to_record
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import caveats
from atmrisk.analysis.output.origins import error_origin
from atmrisk.engine import Result
from atmrisk.schema.building import dataset_of
from atmrisk.schema.declarations import Band, Column, Figure, Schema, Table, Values
from atmrisk.simulation.approach import closest_approach, pass_at
from atmrisk.simulation.fleet import Fleet


def estimates(figure: Figure, results: Any, shape: Any = -1) -> Values:
    """Returns the values of a figure, from one `Result` or from nested lists of them.

    Where only the upper end is known it stands as the value too, so that a program that overlooks
    the status never reads a number that is too low. The `estimate` is 0 there, so that a sum of it
    adds no bounds.
    """
    flat: list[Result] = np.array(results, object).ravel().tolist()
    columns: list[tuple[Column | None, list[Any]]] = [
        (figure.value, [each.probability or each.upper for each in flat]),
        (figure.estimate, [each.probability for each in flat]),
        (figure.lower, [each.lower for each in flat]),
        (figure.upper, [each.upper for each in flat]),
        (figure.relative_error, [each.relative_error for each in flat]),
        (figure.status, [str(each.status) for each in flat]),
    ]
    arrays = {column.name: _array(column, cells) for column, cells in columns if column}
    return {name: each.reshape(shape)[()] for name, each in arrays.items()}


def ranges(figure: Figure, rows: Any) -> Values:
    """Returns the values of a figure, from rows whose last axis has a value and its two ends."""
    columns = figure.value, figure.lower, figure.upper
    return {each.name: np.asarray(rows)[..., index] for index, each in enumerate(columns)}


def band_ends(band: Band, results: Sequence[Result], shape: Any = -1) -> Values:
    """Returns the values of a band, from results whose intervals span it."""
    return {
        band.lower.name: np.reshape([each.lower for each in results], shape),
        band.upper.name: np.reshape([each.upper for each in results], shape),
    }


def from_rows(table: Table, rows: Sequence[Mapping[str, Any]]) -> Values:
    """Returns the values of a table, from rows that have the keys of its JSON."""
    return {
        column.name: _array(column, [row[str(column.key)] for row in rows])
        for column in table.columns
    }


def _array(column: Column, cells: Sequence[Any]) -> np.ndarray:
    return np.array(cells, object if column.kind is str else column.kind)


def zone_values(zones: Sequence[Zone]) -> Values:
    return {
        "zone": [zone.name for zone in zones],
        "horizontal": [zone.horizontal for zone in zones],
        "vertical": [zone.vertical for zone in zones],
        "look_ahead": [zone.look_ahead for zone in zones],
        "tau": [zone.tau for zone in zones],
        "advisory": [zone.advisory or "" for zone in zones],
    }


def pair_values(fleet: Fleet, pairs: Sequence[tuple[int, int]]) -> Values:
    ids = [(fleet.flights[a].id, fleet.flights[b].id) for a, b in pairs]
    return {
        "pair": [f"{a} / {b}" for a, b in ids],
        "a": [a for a, _ in ids],
        "b": [b for _, b in ids],
    }


def approach_values(
    fleet: Fleet, pairs: Sequence[tuple[int, int]], zone: Zone | None = None
) -> Values:
    """Returns the planned closest approaches, and the places midway between the aircraft then.

    Flows have none, and nor have two flights that can meet only if they are early or late. With a
    `zone`, each is the pass that is nearest to that zone.
    """
    rows = np.full((len(pairs), 3), np.nan)
    if not fleet.scenario.has_flows:
        for row, pair in zip(rows, pairs, strict=True):
            if found := pass_at(fleet, *pair, zone) if zone else closest_approach(fleet, *pair):
                row[:] = found
    time, horizontal, vertical = rows.T
    x, y, altitude = fleet.midway(np.array(pairs, int).reshape(-1, 2), time)
    return {
        "approach_time": time,
        "approach_horizontal": horizontal,
        "approach_vertical": vertical,
        "approach_x": x,
        "approach_y": y,
        "approach_altitude": altitude,
    }


def described(
    schema: Schema,
    scenario: Scenario,
    fleet: Fleet,
    values: Values,
    more: Iterable[Remark] = (),
    has_errors: bool = True,
    answer_unit: str = "",
    bystanders: Sequence[Flight] = (),
) -> xr.Dataset:
    """Returns a result that also holds the scenario, its remarks, and the plans as flown."""
    flights = [*fleet.flights, *bystanders]
    record, facts = to_record(scenario)
    model = caveats.error_model(scenario) if has_errors else []
    remarks = [
        *scenario.remarks,
        *caveats.scope_remarks(scenario, fleet),
        *caveats.cut_off(fleet, _leading(values)),
        *more,
    ]
    attrs = {
        "kind": schema.kind,
        "scenario": facts,
        "name": scenario.name,
        "flights": len(flights),
        "window_start": fleet.window[0],
        "window_end": fleet.window[1],
        **remark_attributes(model, remarks),
    }
    if has_errors:
        attrs["error_origin"] = error_origin(scenario)
    plans = plan_values(scenario, flights, fleet.window)
    return dataset_of(schema, record | values | plans, attrs, answer_unit)


def remark_attributes(model: Sequence[Remark], remarks: Sequence[Remark]) -> dict[str, Any]:
    """Returns the attributes that hold the remarks, and the versions that say how to read them."""
    caveats_first = (*(each for each in model if each.level is Level.CAVEAT), *remarks)
    return {
        "format_version": FORMAT_VERSION,
        "atmrisk_version": __version__,
        "error_model": json.dumps([each.line for each in model]),
        "notes": json.dumps([each.line for each in remarks]),
        "remarks": json.dumps([each._asdict() for each in caveats_first]),
    }


def _leading(values: Values) -> list[tuple[str, str]]:
    """Returns the ids of the pair that matters most, if there is one."""
    a, b = ("encounter_a", "encounter_b") if "encounter_a" in values else ("a", "b")
    return list(zip(values.get(a, ()), values.get(b, ()), strict=True))[:1]


def run_attributes(kind: str, study: Study, seconds: float, options: Mapping[str, Any]) -> dict:
    """Returns the `stamp` of a run that simulates, with the study's settings in its options."""
    method = {"method": study.method_name, "method_settings": vars(study.method)}
    limits = {"precision": study.precision, "time_limit": study.time_limit}
    score = {"score": str(study.score) if study.moves_particles else None}
    return stamp(kind, study.seed, seconds, {**method, **score, **limits, **options})


def stamp(kind: str, seed: int | None, seconds: float, options: Mapping[str, Any]) -> dict:
    """Returns the attributes that say when a result was made, with what, and how long it took."""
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
