"""The answers of `size` and `space`, in words."""

import math
from typing import NamedTuple

import xarray as xr

from atmrisk.report import reading, wording

_SIZES = {
    "horizontal": "horizontal size",
    "vertical": "vertical size",
    "look-ahead": "look-ahead",
    "tau": "tau",
}
_POSITIVE = {"lateral": "to the right", "vertical": "up", "time": "later"}
_POSITIVE["offset"] = _POSITIVE["lateral"]
_MOVES = {"lateral": "sideways shift", "vertical": "vertical shift", "time": "time shift"}


def is_ladder(result: xr.Dataset) -> bool:
    return reading.options(result).get("vary") == "ladder"


def is_rate(result: xr.Dataset) -> bool:
    return reading.options(result).get("target_is") == "rate"


def measure(result: xr.Dataset) -> str:
    """What the targets are."""
    if not is_rate(result):
        return "probability"
    zone = reading.options(result)["zone"] or {}
    return f"{'accidents' if zone.get('name') == 'collision' else 'entries'} per flight hour"


class Search(NamedTuple):
    """The words for what `size` or `space` has varied."""

    is_a_shift: bool
    quantity: str
    axis_label: str
    title: str
    answer: str
    """The variable that has each answer's place on the risk curve."""


def search_of(result: xr.Dataset) -> Search:
    return {"size": _sizing, "space": _spacing}[result.attrs["kind"]](result)


def _sizing(result: xr.Dataset) -> Search:
    quantity = _SIZES.get(reading.options(result)["vary"], "ladder level")
    label = quantity.capitalize()
    if not is_ladder(result):
        label += f" ({result['value'].attrs['units']})"
    title = f"Largest zone, by {quantity}: {reading.subject(result)}"
    return Search(False, quantity, label, title, "value")


def _spacing(result: xr.Dataset) -> Search:
    options = reading.options(result)
    by = options["by"]
    unit = result["value"].attrs["units"]
    quantity = f"{_MOVES.get(by, by)} of {', '.join(options['move'])}"
    label = f"Headway ({unit})" if by == "headway" else f"Shift ({unit} {_POSITIVE[by]})"
    title = f"Smallest {quantity}, for zone {options['zone']['name']}: {reading.subject(result)}"
    return Search(True, quantity, label, title, "shift")


def _decimals(row: xr.Dataset) -> int:
    width = max(float(row["upper"] - row["lower"]), 1e-4)
    return min(max(-math.floor(math.log10(width / 4)), 0), 4) if math.isfinite(width) else 0


def amount(row: xr.Dataset, name: str = "value") -> str:
    """With the digits that the interval supports; its ends are rounded outwards."""
    decimals = _decimals(row)
    unit = row["value"].attrs["units"]
    rounding = {"lower": math.floor, "upper": math.ceil}.get(name, round)
    number = f"{rounding(round(float(row[name]) * 10**decimals, 6)) / 10**decimals:,.{decimals}f}"
    return f"level {number}" if unit == "level" else f"{number} {unit}"


def band(row: xr.Dataset, form: str = "{}") -> str:
    """Over the variants of a fitted error model, if there is one."""
    if "model_lower" not in row:
        return ""
    lower, upper = (float(row[f"model_{end}"]) for end in ("lower", "upper"))
    unit = row["value"].attrs["units"]
    most = (
        f"{wording.number(upper, 3, math.ceil)} {unit}"
        if math.isfinite(upper)
        else "beyond the range"
    )
    return form.format(
        f"{wording.number(lower, 3, math.floor)} to {most}" if math.isfinite(lower) else most
    )


def _zone(row: xr.Dataset) -> str:
    sizes = reading.zone_keys(row, "")
    if is_ladder(row):
        return wording.zone_size(sizes, 3)
    varied = reading.options(row)["vary"].replace("-", "_")
    sizes |= {varied: round(sizes[varied], _decimals(row))}
    return wording.zone_size(reading.options(row)["zone"] | sizes, 6)


def table(result: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    moves = search_of(result).is_a_shift
    rows = []
    for index in range(result.sizes["target"]):
        row = result.isel(target=index)
        cells = [row["outcome"].item(), "", ""]
        if row["outcome"] == "solved":
            cells[:2] = amount(row), f"{amount(row, 'lower')} to {amount(row, 'upper')}"
            if moves:
                cells[0] += f" {row['direction'].item()}"
                cells[2] = "none" if math.isnan(row["other_way"]) else amount(row, "other_way")
            else:
                cells[2] = _zone(row)
        rows.append([wording.target(float(row["target"])), *cells, row["status"].item()])
        rows[-1] += [band(row)] * ("model_lower" in result)
    last = "The other way" if moves else "Zone"
    headings = ["Target", "Shift" if moves else "Size", "95% interval", last, "Status"]
    return headings + ["Model's band"] * ("model_lower" in result), rows


def remarks(result: xr.Dataset) -> list[str]:
    lines = [
        f"{wording.target(target)}: {message}."
        for target, message in zip(result["target"].values, result["message"].values, strict=True)
        if message
    ]
    return [
        line for line in (*lines, *rates(result), safe_end(result), wording.SIMULATION_ONLY) if line
    ]


def rates(result: xr.Dataset) -> list[str]:
    """A target is easily taken for a target level of safety, which is a rate."""
    if "rate" not in result:
        return []
    if is_rate(result):
        return [f"A target is a rate, of {measure(result)}."]
    is_collision = (
        search_of(result).is_a_shift and reading.options(result)["zone"]["name"] == "collision"
    )
    found = [
        f"{wording.number(rate, 2)} for {wording.target(target)}"
        for target, rate in zip(result["target"].values, result["rate"].values, strict=True)
        if not math.isnan(rate)
    ]
    what = "accidents" if is_collision else "entries"
    lines = ["A target is a probability for the whole window, and not a rate."]
    return lines + [f"At the answer, the {what} per flight hour are {', '.join(found)}."] * bool(
        found
    )


def safe_end(result: xr.Dataset) -> str:
    if not (result["outcome"] == "solved").any():
        return ""
    span = "model's band" if "model_lower" in result else "interval"
    if search_of(result).is_a_shift:
        return f"The upper end of each {span}, the larger shift, is the safe one."
    end = "upper" if is_ladder(result) else "lower"
    return f"The {end} end of each {span}, the smaller zone, is the safe one."
