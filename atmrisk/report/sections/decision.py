"""What a reviewer needs beside the verdict: its basis, and what would change it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Summary
from atmrisk.report.wording import Estimate

_MOST_LINES = 3
_RARE = 0.1
"""Under this probability, a rate changes in proportion to it."""


class _Judged(NamedTuple):
    """One figure against one limit."""

    what: str
    outcome: str
    limit: float
    figure: Estimate
    ends: tuple[float, float]
    """What the verdict rests on: the model's band, or else the interval."""
    zone: int | None


def blocks(result: xr.Dataset) -> Iterator[Block]:
    rows = [("Error model", _model(result)), ("Model's band", _band(result))]
    if result.attrs["kind"] == "assess":
        if judged := list(_judged(result)):
            rows.append(("What would change the verdict", _change(result, judged)))
        else:
            text = "None, since no limit was given. --limit and --rate-limit give one."
            rows.insert(0, ("Verdict", text))
    yield Summary(rows)


def _model(result: xr.Dataset) -> str:
    caveats = {each.text for each in reading.remarks(result, "caveat")}
    lines = [line for line in reading.error_model(result) if line not in caveats]
    origin = result.attrs.get("error_origin", "This result does not say where it came from.")
    if "model_lower" in result or not 0 < len(lines) <= _MOST_LINES:
        return f"{origin} Its sizes are under “What it assumes”."
    return f"{wording.sentence('; '.join(lines))} {origin}"


def _band(result: xr.Dataset) -> str:
    if "model_lower" not in result:
        return (
            f"There is none, since only a fitted model has one. {wording.SIMULATION_ONLY} In a far "
            "tail, a small change of the model moves the risk by powers of ten."
        )
    if result.attrs["kind"] != "assess":
        return f"It stands beside each answer. {wording.BANDED}"
    zone = reading.leading_zone(result)
    prefix = "rate_" if reading.is_traffic(result) else ""
    ends = (float(result[f"{prefix}model_{end}"][zone]) for end in ("lower", "upper"))
    unit = " per flight hour" * bool(prefix)
    return (
        f"For “{result['zone'].values[zone]}” it is {wording.band(*ends)}{unit}. "
        f"{wording.BANDED} Verdicts must hold over all of it."
    )


def _judged(result: xr.Dataset) -> Iterator[_Judged]:
    options = reading.options(result)
    zones = reading.texts(result, "zone")

    def one(
        what: str,
        verdict: str,
        limit: float,
        each: Estimate,
        band: str,
        index: tuple[int, ...],
        zone: int | None,
        factor: float = 1,
    ) -> _Judged:
        lower, upper = (
            factor
            * (
                float(result[f"{band}model_{end}"].values[index])
                if f"{band}model_{end}" in result
                else getattr(each, end)
            )
            for end in ("lower", "upper")
        )
        each = each._replace(probability=factor * each.probability)
        return _Judged(what, str(result[verdict].values[index]), limit, each, (lower, upper), zone)

    for zone, name in enumerate(zones):
        is_collision = name == "collision"
        if "verdict" in result:
            yield one(
                f"the probability of “{name}”",
                "verdict",
                options["limit"],
                reading.estimate(result, "", zone),
                "",
                (zone,),
                zone,
            )
        if "rate_verdict" in result:
            # A limit on the rate of `collision` counts accidents.
            factor = 2 if is_collision and not options["aircraft"] else 1
            yield one(
                f"the rate of “{name}”",
                "rate_verdict",
                options["rate_limit"],
                reading.rate(result, "rate", zone),
                "rate_",
                (zone,),
                zone,
                factor,
            )
        if is_collision and "accident_verdict" in result:
            own = one(
                "the accident rate",
                "accident_verdict",
                options["tls"],
                reading.rate(result, "accident_rate"),
                "accident_rate_",
                (),
                zone,
            )
            yield _in_the_worst_dimension(result, own, zone) if "dimension" in result.dims else own
    for area, name in enumerate(reading.texts(result, "area") if "area_verdict" in result else ()):
        yield one(
            f"the probability of “{name}”",
            "area_verdict",
            options["limit"],
            reading.estimate(result, "area_", area),
            "area_",
            (area,),
            None,
        )


def _in_the_worst_dimension(result: xr.Dataset, whole: _Judged, zone: int) -> _Judged:
    rates = result["dimension_rate"].values[:, zone]
    share = rates.max() / rates.sum() if rates.any() else 1.0
    return whole._replace(
        what=f"the {result['dimension'].values[rates.argmax()]} accident rate",
        figure=whole.figure._replace(probability=share * whole.figure.probability),
        ends=(share * whole.ends[0], share * whole.ends[1]),
        zone=None,
    )


def _times(factor: float, rounding: Callable[[float], int]) -> str:
    if factor >= 1e6:
        return "more than a million"
    return wording.number(factor, 3 if factor < 2 else 2, rounding)


def _change(result: xr.Dataset, judged: list[_Judged]) -> str:
    worst = max(
        judged,
        key=lambda each: (
            each.outcome == "not met",
            each.outcome != "met",
            each.ends[1] / (each.limit or 1e-300),
        ),
    )
    _, upper = worst.ends
    limit = worst.limit
    if worst.outcome == "inconclusive":
        where = "under" if upper <= limit else "above" if worst.ends[0] > limit else "too near"
        return (
            f"The verdict above says what is missing. So far {worst.what} comes out {where} the "
            "limit, but do not rely on that."
        )
    if worst.outcome == "not met":
        text = f"To meet the limit, {worst.what} must fall"
        text += (
            f" by a factor of {_times(upper / limit, math.ceil)}." if limit else " to exactly 0."
        )
        text += " “atmrisk space” finds the shift of a flight that does so."
        return text + _by_sizes(result, worst)
    if not upper:
        return (
            "Only a kind of error that the model leaves out, since none in it can cause an entry."
        )
    return (
        f"A rise of {worst.what} by a factor of {_times(limit / upper, math.floor)}."
        f"{_by_sizes(result, worst)} A kind of error that the model leaves out could "
        "bring that about."
    )


def _by_sizes(result: xr.Dataset, judged: _Judged) -> str:
    """The smallest change of one error size that would cross the limit."""
    if not result.sizes.get("parameter"):
        return " --sensitivity shows how much each error size matters."
    zone = judged.zone
    is_rate = "rate" in judged.what.partition("“")[0]
    if zone is None or "model_lower" in result:
        return ""
    base = float(result["probability"][zone])
    upper = result["sensitivity_upper"].values[..., zone]
    if not base or (is_rate and max(base, upper.max()) > _RARE):
        return ""
    is_met = upper * judged.figure.probability / base <= judged.limit
    changes = np.where(
        is_met != (judged.outcome == "met"), abs(result["factor"].values - 1), np.inf
    )
    if np.isinf(changes).all():
        most = abs(result["factor"].values - 1).max()
        return f" No change of one error size by up to {most:.0%} is enough."
    parameter, factor = np.unravel_index(changes.argmin(), changes.shape)
    way = "larger" if result["factor"].values[factor] > 1 else "smaller"
    return (
        f" It is enough that {result['parameter'].values[parameter]} is {changes.min():.0%} {way}."
    )
