"""A scenario inside a result dataset, whole, so that a run can be repeated from its result."""

import json
from datetime import datetime
from typing import Any

import numpy as np
import shapely
import xarray as xr

from atmrisk.airspace.remarks import Fate, Omission, Remark
from atmrisk.airspace.scenario import Area, Flight, InputFile, Onward, Scenario
from atmrisk.airspace.surface import surface_for
from atmrisk.airspace.uncertainty import Uncertainty
from atmrisk.airspace.zones import Zone

FORMAT_VERSION = 1
"""Of result files."""
_COLUMNS = ("time", "x", "y", "altitude")


def to_record(scenario: Scenario) -> tuple[dict[str, tuple[Any, ...]], str]:
    """Variables, and the attribute `scenario`.

    The plans are one ragged array: `waypoints` says how many points each flight has.
    """
    flights, place = scenario.flights, surface_for(scenario.geodetic).unit
    variables: dict[str, tuple[Any, ...]] = {
        f"waypoint_{name}": (
            "waypoint",
            np.concatenate([getattr(flight, name) for flight in flights]),
            {"units": unit},
        )
        for name, unit in zip(_COLUMNS, ("min", place, place, "ft"), strict=True)
    }
    variables["flight"] = "flight", np.array([flight.id for flight in flights], dtype=object)
    variables["waypoints"] = "flight", [len(flight.time) for flight in flights]
    return variables, json.dumps(
        {
            "name": scenario.name,
            "geodetic": scenario.geodetic,
            "uncertainty": scenario.uncertainty,
            "zones": scenario.zones,
            "areas": [a._asdict() | {"outline": a.outline.wkt} for a in scenario.areas],
            "start": scenario.start,
            "duration": scenario.duration,
            "epoch": scenario.epoch and scenario.epoch.isoformat(),
            "sources": [source._asdict() for source in scenario.sources],
            "notes": scenario.notes,
            "onward": {f.id: f.onward._asdict() for f in flights if f.onward},
            "omissions": [each._asdict() for each in scenario.omissions],
            "recorded": [f.id for f in flights if f.is_recorded],
            "own_uncertainty": {f.id: f.uncertainty for f in flights if f.uncertainty},
        },
        default=lambda model: model.model_dump(exclude_none=True),
    )


def from_record(dataset: xr.Dataset) -> Scenario:
    facts = json.loads(dataset.attrs["scenario"])
    edges = np.cumsum(dataset["waypoints"].values)[:-1]
    columns = (np.split(dataset[f"waypoint_{name}"].values, edges) for name in _COLUMNS)
    onward = {name: Onward(**motion) for name, motion in facts["onward"].items()}
    own = {name: Uncertainty(**sources) for name, sources in facts["own_uncertainty"].items()}
    recorded = set(facts.get("recorded", ()))
    return Scenario(
        name=facts["name"],
        flights=tuple(
            Flight(
                str(name), time, x, y, altitude, onward.get(name), own.get(name), name in recorded
            )
            for name, time, x, y, altitude in zip(dataset["flight"].values, *columns, strict=True)
        ),
        geodetic=facts["geodetic"],
        uncertainty=None if facts["uncertainty"] is None else Uncertainty(**facts["uncertainty"]),
        zones=tuple(Zone(**zone) for zone in facts["zones"]),
        areas=tuple(
            Area(**a | {"outline": shapely.from_wkt(a["outline"])}) for a in facts["areas"]
        ),
        start=facts["start"],
        duration=facts["duration"],
        epoch=facts["epoch"] and datetime.fromisoformat(facts["epoch"]),
        sources=tuple(InputFile(**source) for source in facts["sources"]),
        remarks=tuple(map(Remark.from_line, facts["notes"])),
        omissions=tuple(
            Omission(each["id"], Fate(each["fate"]), each["reason"])
            for each in facts.get("omissions", ())
        ),
    )
