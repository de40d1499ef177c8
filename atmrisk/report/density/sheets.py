"""The tables and the sentences of a map of traffic."""

import math
from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.tables.ratio_sheets import per_hour
from atmrisk.report.tables.sheet import Sheet, from_columns
from atmrisk.report.wording import Estimate
from atmrisk.schema.kinds import observe as declared

WHOLE = 0.999
"""A route counts as covered from this share on."""


def is_about_the_own(result: xr.Dataset) -> bool:
    """Says whether only one aircraft's risk was asked for, and not the events of the traffic."""
    return bool(reading.options(result).get("only_the_own"))


def band_in_words(result: xr.Dataset, band: int) -> str:
    heights = result["grid_height"]
    ground = heights.attrs.get("ground")
    unit, factor = units.scale_for("ft", 0)
    low, high = (
        factor * (heights.values[band] + side * heights.attrs["cell"] / 2 - (ground or 0))
        for side in (-1, 1)
    )
    return f"{round(low):,} to {round(high):,} {unit}" + ("" if ground is None else " above ground")


def cell_in_words(result: xr.Dataset) -> str:
    size = reading.options(result)["grid"]
    return (
        units.amount(size * units.METRES["nmi"], "m") if size < 0.5 else units.amount(size, "nmi")
    )


def by_band(result: xr.Dataset) -> Sheet:
    bands = range(result.sizes["grid_height"] - 1, -1, -1)
    factor, unit = units.by_power(1.0, -3)
    densities = []
    for band in bands:
        value, lower, upper, status = per_hour(result, declared.BAND_DENSITY, band)
        densities.append(
            None
            if math.isnan(value)
            else Estimate(factor * value, factor * lower, factor * upper, status)
        )
    flown = result.get("band_flown")
    columns = {
        "Heights": [band_in_words(result, band) for band in bands],
        "Known": [f"{result['band_known'].values[band]:.0%}" for band in bands],
        "Flights": [f"{result['band_passes'].values[band]:,}" for band in bands],
        f"In a cubic {unit}": [each.brief if each else "unknown" for each in densities],
        "95% interval": [each.interval if each else "" for each in densities],
        "Own time": [] if flown is None else [f"{flown.values[band]:.0%}" for band in bands],
    }
    remark = "The density is the mean over the cells that the recording covers."
    return from_columns(
        f"Aircraft by height, in cells of {cell_in_words(result)}", columns, [remark]
    )


def route_rate(result: xr.Dataset) -> Estimate | None:
    """Returns the own aircraft's rate along its route, if the recording covers any of that."""
    return per_hour(result, declared.ROUTE_RATE) if result["own_known"] > 0 else None


def about_the_route(result: xr.Dataset) -> str:
    name = result["own_id"].item()
    rate = route_rate(result)
    if rate is None:
        return f"The recording covers none of the route of {name}, so its risk is unknown."
    known = result["own_known"].item()
    where = "its route" if known >= WHOLE else f"the {known:.0%} of its flight that is covered"
    hours = wording.number(result["hours_recorded"].sum().item(), 3)
    return (
        f"Without mitigation, the rate of near mid-air collisions of {name} along {where} is "
        f"{rate.stated} per flight hour{rate.aside}. That rests on "
        f"{wording.counted(result['own_passes'].item(), 'flight')} in {hours} h."
    )


def of(result: xr.Dataset) -> Iterator[Sheet | str]:
    if "grid_density" in result:
        yield by_band(result)
    if "own_id" in result:
        yield about_the_route(result)
