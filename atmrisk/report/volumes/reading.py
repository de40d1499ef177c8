"""Reads the volumes of a result, with their blocks."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from atmrisk.report import units, wording
from atmrisk.report.rows import rows_of
from atmrisk.schema.kinds import contain as declared

_SECONDS_UNDER = 10.0
"""A buffer of fewer minutes than this is shown in seconds."""


class Block(NamedTuple):
    start: float
    end: float
    floor: float
    ceiling: float
    outline: shapely.Polygon


class Volume(NamedTuple):
    facts: dict[str, Any]
    """This is its row of JSON."""
    blocks: list[Block]

    @property
    def goal(self) -> str:
        return goal_in_words(self.facts)


def goal_in_words(row: dict[str, Any]) -> str:
    if row["per"] == "flight":
        return f"{wording.target(row['target'])} a flight"
    if row["target"] >= 1e-3:
        return f"{100 * row['target']:.6g}% of the time"
    return f"{wording.target(row['target'])} of the time"


def about_the_nearest(result: xr.Dataset) -> str:
    """Words how far the nearest area is, which shows a file of airspace for another place."""
    if "nearest_area" not in result:
        return ""
    name, nmi = result["nearest_area"].item(), result["nearest_distance"].item()
    if not nmi:
        return f" They pass over or under “{name}”."
    return f" The nearest is “{name}”, {units.amount(nmi, 'nmi', math.floor)} away."


def volumes_of(result: xr.Dataset) -> list[Volume]:
    volumes = [Volume(row, []) for row in rows_of(result, declared.VOLUMES)]
    if not result.sizes["block"]:
        return volumes
    owners = np.repeat(np.arange(result.sizes["block"]), result["block_corners"].values)
    rings = shapely.linearrings(
        result["corner_x"].values, result["corner_y"].values, indices=owners
    )
    names = ("volume", *Block._fields[:-1])
    columns = (result[f"block_{name}"].values.tolist() for name in names)
    for number, *fields in zip(*columns, shapely.polygons(rings), strict=True):
        volumes[number].blocks.append(Block(*fields))
    return volumes


def buffers_in_words(row: dict[str, Any], suffix: str = "") -> list[str]:
    """Words the three buffers, each rounded up. With a `suffix`, it words those of the band."""
    horizontal, vertical, minutes = (row[each.name + suffix] for each in declared.BUFFERS)
    if None in (horizontal, vertical, minutes):
        return ["unknown"] * 3
    is_short = minutes < _SECONDS_UNDER
    return [
        units.amount(horizontal, "nmi", math.ceil),
        units.amount(vertical, "ft", math.ceil),
        units.amount(60 * minutes if is_short else minutes, "s" if is_short else "min", math.ceil),
    ]
