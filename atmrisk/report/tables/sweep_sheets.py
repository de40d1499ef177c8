"""The figures of a sweep, as text."""

import itertools
import math

import numpy as np
import xarray as xr

from atmrisk.report import answers, reading, wording
from atmrisk.report.tables.sheet import Sheet
from atmrisk.report.wording import Estimate
from atmrisk.schema.kinds import assess

_OFFERED = {"assess": ["probability", "rate"], "resolve": ["cost"]}


def measure(result: xr.Dataset, wanted: str | None = None) -> str:
    """Returns the name of the variable to show: the one that is wanted, or else the default."""
    offered = _OFFERED.get(reading.options(result)["analysis"], ["value"])
    if wanted not in (None, *offered):
        raise ValueError(f"of must be {' or '.join(offered)}, not {wanted!r}")
    return wanted or offered[0]


def status_of(name: str) -> str:
    return {"rate": "rate_status", "cost": "target_verdict"}.get(name, "status")


def title(result: xr.Dataset, name: str) -> str:
    """Returns the title for a variable of one zone, or for the answers to the targets."""
    if name == "cost":
        return "Cost (min)"
    if name == "value":
        what = "Shift" if reading.options(result)["analysis"] == "space" else "Size"
        return f"{what} ({result['value'].attrs['units']})"
    return f"{'Per flight hour' if name == 'rate' else 'Probability'}: {result['zone'].item()}"


def labels(result: xr.Dataset, dim: str) -> list[str]:
    values = result[dim].values.tolist()
    if dim == "target":
        return [wording.target(each) for each in values]
    return [f"{each:,.6g}" if isinstance(each, float) else str(each) for each in values]


def cells(result: xr.Dataset, name: str) -> np.ndarray:
    """Returns a short text for each point of a variable, flat, in the order of its dimensions."""
    if name == "cost":
        rows = zip(result["cost"].values.flat, result["target_verdict"].values.flat, strict=True)
        return np.array([f"{cost:,.6g}" + ("" if each == "met" else "*") for cost, each in rows])
    ends = ("rate_lower", "rate_upper") if name == "rate" else ("lower", "upper")
    columns = [result[each].values.ravel() for each in (name, *ends, status_of(name))]
    found = [Estimate(*row) for row in zip(*columns, strict=True)]
    if name != "value":
        return np.array([each.brief for each in found])
    texts = []
    for each, outcome in zip(found, result["outcome"].values.ravel(), strict=True):
        if math.isnan(each.probability):
            texts.append(outcome)
        else:
            mark = "~" if each.status == "unconverged" else ""
            texts.append(mark + wording.number(each.probability, 3))
    return np.array(texts)


def points(result: xr.Dataset, most: int) -> Sheet:
    name = measure(result)
    dims = [str(dim) for dim in result[name].dims]
    rows = []
    places = itertools.product(*(enumerate(labels(result, dim)) for dim in dims))
    for place in itertools.islice(places, most):
        one = result.isel(dict(zip(dims, (index for index, _ in place), strict=True)))
        if name == "cost":
            figures = [f"{one[each].item():,.6g} min" for each in ("cost", "least_cost")]
        elif name != "value":
            each = reading.estimate(one, assess.PROBABILITY)
            figures = [each.value, each.interval]
        elif one["outcome"] == "solved":
            figures = [
                answers.amount(one),
                f"{answers.amount(one, 'lower')} to {answers.amount(one, 'upper')}",
            ]
        else:
            figures = [one["outcome"].item(), ""]
        rows.append([*(label for _, label in place), *figures, one[status_of(name)].item()])
    count = result[name].size
    headings = [*dims, name.capitalize(), "95% interval", "Status"]
    if name == "cost":
        headings[-2:] = "At least", "Target"
    return Sheet(
        "Every point" if count <= most else f"The first {most} of {count:,} rows", headings, rows
    )
