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
"""Half of the variants have the chosen laws. The extremes of 20 draws are 1.87 standard errors out,
and this puts them 2.3 out, which also makes up for resamples that are a little too alike."""
_MOST_SHARE = 0.98
_TAIL_POINTS = 60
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
    """Row 0 is the fit itself. Every second other row takes laws that were not chosen, in turn."""
    sources: dict[str, Any] = {}
    for chosen, *others in parts:
        keys = others[row // 2 % len(others)] if others and row and row % 2 == 0 else chosen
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
    """Shares that were each stretched must not take up the whole."""
    excess = sum(each["share"] for each in tables) / _MOST_SHARE
    for each in tables if excess > 1 else ():
        each["share"] = float(f"{each['share'] / excess:.4g}")


def _stretched(name: str, fitted: float, drawn: float) -> float:
    value = drawn * np.clip(drawn / fitted, 0.25, 4) ** (_STRETCH - 1) if fitted else drawn
    most = (
        _MOST_SHARE if name.endswith("share") else {"heading": 90, "spread": 1440}.get(name, np.inf)
    )
    return float(f"{min(value, most):.4g}")


def variants_of(parts: Sequence[Sequence[Keys]]) -> list[dict[str, Any]]:
    return [sources_of(parts, row) for row in range(1, VARIANTS + 1)]


def _unit(path: str) -> str:
    source, *_, name = path.split(".")
    if known := _UNITS.get("share" if name.endswith("share") else name):
        return known
    if source in ("manoeuvre", "speed"):
        return "ft/min" if name == "vertical" else "kt"
    return "min" if source == "timing" else "ft" if name == "vertical" else "nmi"


def parameter_variables(parts: Sequence[Sequence[Keys]]) -> Values:
    rows = []
    for path, values in (item for chosen, *_ in parts for item in chosen.items()):
        if not isinstance(values, str):
            lower, upper = np.quantile(values[1:], [0.025, 0.975], method="weibull")
            ends = {"lower": min(lower, values[0]), "upper": max(upper, values[0])}
            rows.append({"name": path, "value": values[0], **ends, "unit": _unit(path)})
    return dataset.from_rows(declared.PARAMETERS, rows)


def quantity_variables(quantities: Sequence[Quantity]) -> Values:
    """What was measured, the laws that were tried on it, and the tails of both."""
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
        distances = np.linspace(0, 1.6 * max(sizes[-1], edges[-1]), _TAIL_POINTS)
        if sample.step:
            # Only between two steps is the share beyond known.
            distances = (np.floor(distances / sample.step) + 0.5) * sample.step
        tails.append(
            [distances, np.append(beyond / beyond[0], 0)[np.searchsorted(sizes, distances)]]
        )
        for each in candidates:
            standing = (
                "chosen"
                if each is candidates[0]
                else "ruled out"
                if each.is_ruled_out
                else "possible"
            )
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
