"""A scenario inside a result dataset, whole, so that a run can be repeated from its result."""

import json
from datetime import datetime
from typing import Any

import numpy as np
import shapely
import xarray as xr

from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.airframes import Size, airframe_of
from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.error_models.chain import ErrorChain
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.heights import Datum
from atmrisk.airspace.inputs.remarks import Fate, Omission, Remark
from atmrisk.airspace.scenario import Area, Flight, Flow, InputFile, Onward, Region, Scenario
from atmrisk.airspace.title_block import TitleBlock
from atmrisk.airspace.zones import stored_zone

FORMAT_VERSION = 1
"""The version of the format of result files."""
_COLUMNS = ("time", "x", "y", "altitude")


def to_record(scenario: Scenario) -> tuple[dict[str, Any], str]:
    """Returns the values of the waypoints' variables, and the attribute `scenario`.

    The plans are one ragged array: `waypoints` says how many points each flight has.
    """
    flights = scenario.flights
    variables: dict[str, Any] = {
        f"waypoint_{name}": np.concatenate([getattr(flight, name) for flight in flights])
        for name in _COLUMNS
    }
    variables["flight"] = [flight.id for flight in flights]
    variables["waypoints"] = [len(flight.time) for flight in flights]
    return variables, json.dumps(
        {
            "name": scenario.name,
            "geodetic": scenario.geodetic,
            "uncertainty": scenario.uncertainty,
            "zones": scenario.zones,
            "areas": [_in_text(each) for each in scenario.areas],
            "exempt": [_in_text(each) for each in scenario.exempt],
            "region": _in_text(scenario.region),
            "datum": scenario.datum,
            "qnh": scenario.qnh,
            "ground": scenario.ground,
            "own_ground": {f.id: f.ground.tolist() for f in flights if f.ground is not None},
            "open_ends": scenario.open_ends,
            "flows": {f.id: f.flow._asdict() for f in flights if f.flow},
            "start": scenario.start,
            "duration": scenario.duration,
            "epoch": scenario.epoch and scenario.epoch.isoformat(),
            "sources": [source._asdict() for source in scenario.sources],
            "notes": scenario.notes,
            "onward": {f.id: f.onward._asdict() for f in flights if f.onward},
            "omissions": [each._asdict() for each in scenario.omissions],
            "recorded": [f.id for f in flights if f.is_recorded],
            "own_uncertainty": {f.id: f.uncertainty for f in flights if f.uncertainty},
            "mitigation": scenario.mitigation,
            "own_mitigation": {f.id: f.mitigation for f in flights if f.mitigation},
            "report": scenario.title_block,
            "units": scenario.units,
            **({"chain": scenario.chain.description} if scenario.chain else {}),
            "types": {f.id: f.airframe.written for f in flights if f.type},
            "sizes": {f.id: f.airframe.size for f in flights if f.airframe.size},
            "passages": {f.id: f.passage._asdict() for f in flights if f.passage},
        },
        default=lambda model: model.model_dump(exclude_none=True),
    )


def _in_text(space: Area | Region) -> dict[str, Any]:
    """Leaves out what is not stated, since JSON has no infinity."""
    keys = space._asdict() | {"outline": space.outline and space.outline.wkt}
    return {key: each for key, each in keys.items() if each not in (None, np.inf, -np.inf)}


def _from_text(keys: dict[str, Any]) -> dict[str, Any]:
    return keys | {"outline": shapely.from_wkt(keys.get("outline"))}


def from_record(dataset: xr.Dataset) -> Scenario:
    facts = json.loads(dataset.attrs["scenario"])
    edges = np.cumsum(dataset["waypoints"].values)[:-1]
    columns = (np.split(dataset[f"waypoint_{name}"].values, edges) for name in _COLUMNS)
    onward = {name: Onward(**motion) for name, motion in facts["onward"].items()}
    errors = {name: Uncertainty(**sources) for name, sources in facts["own_uncertainty"].items()}
    recorded = set(facts.get("recorded", ()))
    flows = {name: Flow(**keys) for name, keys in facts.get("flows", {}).items()}
    barriers = {name: Mitigation(**each) for name, each in facts.get("own_mitigation", {}).items()}
    grounds = {name: np.array(each) for name, each in facts.get("own_ground", {}).items()}
    types = facts.get("types", {})
    sizes = {name: Size(**each) for name, each in facts.get("sizes", {}).items()}
    passages = {name: Passage(**each) for name, each in facts.get("passages", {}).items()}
    early, late = facts.get("open_ends", (False, False))
    return Scenario(
        name=facts["name"],
        flights=tuple(
            Flight(
                str(name),
                *(time, x, y, altitude),
                onward=onward.get(name),
                uncertainty=errors.get(name),
                is_recorded=name in recorded,
                flow=flows.get(name),
                mitigation=barriers.get(name),
                ground=grounds.get(name),
                airframe=airframe_of(types.get(name, ""), sizes.get(name)),
                passage=passages.get(name),
            )
            for name, time, x, y, altitude in zip(dataset["flight"].values, *columns, strict=True)
        ),
        geodetic=facts["geodetic"],
        uncertainty=None if facts["uncertainty"] is None else Uncertainty(**facts["uncertainty"]),
        mitigation=Mitigation(**facts.get("mitigation", {})),
        zones=tuple(map(stored_zone, facts["zones"])),
        areas=tuple(Area(**_from_text(each)) for each in facts["areas"]),
        exempt=tuple(Area(**_from_text(each)) for each in facts.get("exempt", ())),
        region=Region(**_from_text(facts.get("region", {}))),
        datum=Datum(facts.get("datum", Datum.PRESSURE)),
        title_block=TitleBlock(**facts.get("report", {})),
        units=facts.get("units"),
        chain=ErrorChain(facts["chain"]) if "chain" in facts else None,
        qnh=facts.get("qnh"),
        ground=facts.get("ground"),
        open_ends=(early, late),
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
