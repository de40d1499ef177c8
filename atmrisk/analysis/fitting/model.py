"""Fitted parts as an error model with its variants, and as the variables of a result."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from atmrisk.analysis.fitting.choosing import VARIANTS, edges_of
from atmrisk.analysis.fitting.parts import Keys, Quantity
from atmrisk.analysis.output import dataset
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import fit as declared

_STRETCH = 1.25
"""A variant lies this many times as far from the fit as its resample, in logs. Half of the variants
have the chosen laws. The extremes of 20 draws are 1.87 standard errors out, and this puts them 2.3
out, which also makes up for resamples that are a little too alike."""
_MOST_RATIO = 4
"""A resample's ratio to the fit is stretched only up to this factor, up or down."""
_MOST_SHARE = 0.98
"""Shares stay under this, so that the core of a law keeps a part."""
_LARGEST = {"heading": 90, "spread": 1440}
"""The error model takes no larger values of these keys."""

# A figure of a tail has this many points, which reach this many times the largest deviation.
_TAIL_POINTS = 60
_TAIL_REACH = 1.6

_UNITS = {
    "share": "1",
    "correlation_time": "min",
    "duration": "min",
    "rate": "1/h",
    "heading": "deg",
    "level": "ft",
    "vertical_rate": "ft/min",
}


def sources_of(parts: Sequence[Sequence[Keys]], row: int) -> dict[str, Any]:
    """Returns the sources of an error model, from one row of the fitted parts.

    Row 0 is the fit itself. The other even rows take the laws that were not chosen, in turn.
    """
    sources: dict[str, Any] = {}
    for chosen, *others in parts:
        keys = chosen
        if others and row and row % 2 == 0:
            keys = others[row // 2 % len(others)]
        for path, values in keys.items():
            *tables, name = path.split(".")
            table = reduce(lambda outer, key: outer.setdefault(key, {}), tables, sources)
            table[name] = (
                values if isinstance(values, str) else _stretched(name, values[0], values[row])
            )
    if tail := sources.get("navigation", {}).get("tail"):
        tail["share"] = tail.pop(next(name for name in tail if name.endswith("_share")))
    turns = [each for name, each in sources.get("manoeuvre", {}).items() if name.endswith("turn")]
    _leave_a_rest(turns)
    if kinds := sources.get("blunder", {}).get("kind"):
        sources["blunder"]["kind"] = list(kinds.values())
        _leave_a_rest(sources["blunder"]["kind"])
    return sources


def _leave_a_rest(tables: Sequence[dict[str, float]]) -> None:
    """Scales down shares that were each stretched, so that they do not take up the whole."""
    excess = sum(each["share"] for each in tables) / _MOST_SHARE
    if excess > 1:
        for each in tables:
            each["share"] = float(f"{each['share'] / excess:.4g}")


def _stretched(name: str, fitted: float, drawn: float) -> float:
    """Returns a resample's value, moved further from the fit and rounded to four digits."""
    value = drawn
    if fitted:
        value = drawn * np.clip(drawn / fitted, 1 / _MOST_RATIO, _MOST_RATIO) ** (_STRETCH - 1)
    most = _MOST_SHARE if name.endswith("share") else _LARGEST.get(name, np.inf)
    return float(f"{min(value, most):.4g}")


def variants_of(parts: Sequence[Sequence[Keys]]) -> list[dict[str, Any]]:
    return [sources_of(parts, row) for row in range(1, VARIANTS + 1)]


def _unit(path: str) -> str:
    source, *_, name = path.split(".")
    if known := _UNITS.get("share" if name.endswith("share") else name):
        return known
    if source in ("manoeuvre", "speed"):
        return "ft/min" if name == "vertical" else "kt"
    if source == "timing":
        return "min"
    return "ft" if name == "vertical" else "nmi"


def parameter_variables(parts: Sequence[Sequence[Keys]]) -> Values:
    """Returns the table of the chosen laws' parameters, with their 95% intervals."""
    rows = []
    for path, values in (item for chosen, *_ in parts for item in chosen.items()):
        if not isinstance(values, str):
            lower, upper = np.quantile(values[1:], [0.025, 0.975], method="weibull")
            ends = {"lower": min(lower, values[0]), "upper": max(upper, values[0])}
            rows.append({"name": path, "value": values[0], **ends, "unit": _unit(path)})
    return dataset.from_rows(declared.PARAMETERS, rows)


def quantity_variables(quantities: Sequence[Quantity]) -> Values:
    """Returns what was measured, the laws that were tried on it, and the tails of both."""
    facts = []
    laws = []
    tails = []
    fitted = []
    for name, unit, sample, axis, candidates in quantities:
        order = np.argsort(abs(sample.values[:, axis]))
        sizes = abs(sample.values[order, axis])
        beyond = np.cumsum(sample.weights[order[::-1]])[::-1]
        facts.append(
            {
                "name": name,
                "unit": unit,
                "law": candidates[0].law.name,
                "flights": sample.flight_count,
                "points": len(sizes),
                "step": sample.step,
                "reach": sizes[-1],
            }
        )
        edges = edges_of(sample, axis)[:-1]
        distances = np.linspace(0, _TAIL_REACH * max(sizes[-1], edges[-1]), _TAIL_POINTS)
        if sample.step:
            # Only between two steps is the share beyond known.
            distances = (np.floor(distances / sample.step) + 0.5) * sample.step
        tails.append(
            [distances, np.append(beyond / beyond[0], 0)[np.searchsorted(sizes, distances)]]
        )
        for each in candidates:
            if each is candidates[0]:
                standing = "chosen"
            elif each.is_ruled_out:
                standing = "ruled out"
            else:
                standing = "possible"
            laws.append(
                {
                    "quantity": name,
                    "name": each.law.name,
                    "loss": each.loss,
                    "error": each.error,
                    "standing": standing,
                }
            )
            fitted.append(each.beyond(axis, distances))
    return {
        **dataset.from_rows(declared.QUANTITIES, facts),
        **dataset.from_rows(declared.LAWS, laws),
        "tail_distance": np.reshape([each[0] for each in tails], (-1, _TAIL_POINTS)),
        "tail_observed": np.reshape([each[1] for each in tails], (-1, _TAIL_POINTS)),
        "law_tail": np.reshape(fitted, (-1, _TAIL_POINTS)),
    }
