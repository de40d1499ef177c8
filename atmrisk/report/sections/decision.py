"""Sums up what a verdict rests on, and what would change it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Summary
from atmrisk.report.wording import Estimate
from atmrisk.schema import searches
from atmrisk.schema.declarations import Band, Figure, Judgement
from atmrisk.schema.kinds import assess

_NO_BAND = (
    f"There is none, since only a fitted model has one. {wording.SIMULATION_ONLY} In a far "
    "tail, a small change of the model moves the risk by powers of ten."
)
_MOST_LINES = 3
_CLEARLY = 2
"""A figure that is under its limit by this factor is not near it, whatever its interval."""
_RARE = 0.1
"""Under this probability, a rate changes in proportion to it."""


class _Judged(NamedTuple):
    """One figure against one limit."""

    what: str
    outcome: str
    limit: float
    figure: Estimate
    ends: tuple[float, float]
    """The verdict rests on these ends of the model's band, or else of the interval."""
    zone: int | None
    is_rate: bool

    def times(self, factor: float) -> "_Judged":
        figure = self.figure._replace(probability=factor * self.figure.probability)
        return self._replace(figure=figure, ends=(factor * self.ends[0], factor * self.ends[1]))


class _Gate(NamedTuple):
    """The variables of one kind of verdict, and the option that holds its limit."""

    figure: Figure
    band: Band
    judgement: Judgement
    option: str
    is_rate: bool
    long_run: Band | None = None


_PROBABILITY = _Gate(assess.PROBABILITY, assess.BAND, assess.VERDICT, "limit", False)
_AREA = _Gate(assess.AREA, assess.AREA_BAND, assess.AREA_VERDICT, "limit", False)
_RATE = _Gate(
    assess.RATE, assess.RATE_BAND, assess.RATE_VERDICT, "rate_limit", True, assess.LONG_RUN
)
_ACCIDENTS = _Gate(
    assess.ACCIDENTS,
    assess.ACCIDENT_BAND,
    assess.ACCIDENT_VERDICT,
    "tls",
    True,
    assess.ACCIDENT_LONG_RUN,
)


def of_an_assessment(result: xr.Dataset) -> Summary:
    rows = [("Error model", _model(result)), ("Model's band", _band_of_a_zone(result))]
    if judged := list(_judged(result)):
        return Summary([*rows, ("What would change the verdict", _change(result, judged))])
    text = "None, since no limit was given. --limit and --rate-limit give one."
    return Summary([("Verdict", text), *rows])


def without_verdicts(result: xr.Dataset) -> Summary:
    band = f"It stands beside each answer. {wording.BANDED}"
    has_band = reading.has(result, searches.BAND.lower)
    return Summary(
        [("Error model", _model(result)), ("Model's band", band if has_band else _NO_BAND)]
    )


def _model(result: xr.Dataset) -> str:
    caveats = {each.text for each in reading.remarks(result, "caveat")}
    lines = [line for line in reading.error_model(result) if line not in caveats]
    origin = result.attrs.get("error_origin", "This result does not say where it came from.")
    if "model_lower" in result or not 0 < len(lines) <= _MOST_LINES:
        return f"{origin} Its sizes are under “What it assumes”."
    return f"{wording.sentence('; '.join(lines))} {origin}"


def _band_of_a_zone(result: xr.Dataset) -> str:
    zone = reading.leading_zone(result)
    is_traffic = reading.is_traffic(result)
    ends = reading.band_ends(result, assess.RATE_BAND if is_traffic else assess.BAND, zone)
    if ends is None:
        return _NO_BAND
    unit = " per flight hour" if is_traffic else ""
    return (
        f"For “{result['zone'].values[zone]}” it is {wording.band(*ends)}{unit}. "
        f"{wording.BANDED} Verdicts must hold over all of it."
    )


def _judged(result: xr.Dataset) -> Iterator[_Judged]:
    """Yields each figure that has a verdict, with its limit."""
    options = reading.options(result)
    for zone, name in enumerate(reading.texts(result, "zone")):
        has_the_accidents = name == reading.accident_zone(result)
        is_collision = has_the_accidents or name == "collision"
        if reading.has(result, _PROBABILITY.judgement.verdict):
            yield _read(result, _PROBABILITY, f"the probability of “{name}”", zone, zone)
        if reading.has(result, _RATE.judgement.verdict):
            rate = _read(result, _RATE, f"the rate of “{name}”", zone, zone)
            # A limit on the rate of `contact` or `collision` counts accidents.
            yield rate.times(2) if is_collision and not options["aircraft"] else rate
        if has_the_accidents and reading.has(result, _ACCIDENTS.judgement.verdict):
            whole = _read(result, _ACCIDENTS, "the accident rate", zone)
            has_flows = "dimension" in result.dims
            yield _in_the_worst_dimension(result, whole, zone) if has_flows else whole
    if reading.has(result, _AREA.judgement.verdict):
        for area, name in enumerate(reading.texts(result, "area")):
            yield _read(result, _AREA, f"the probability of “{name}”", None, area)


def _read(result: xr.Dataset, gate: _Gate, what: str, zone: int | None, *index: int) -> _Judged:
    figure = reading.estimate(result, gate.figure, *index)
    ends = reading.band_ends(result, gate.band, *index) or (figure.lower, figure.upper)
    if gate.long_run and (long_run := reading.band_ends(result, gate.long_run, *index)):
        # The verdict moves each end of a band as far as the long run moves that of the rate.
        rate = figure.probability
        is_banded = reading.has(result, gate.band.lower) and rate
        ends = (
            (ends[0] * long_run[0] / rate, ends[1] * long_run[1] / rate) if is_banded else long_run
        )
    outcome = str(result[gate.judgement.verdict.name].values[index])
    limit = reading.options(result)[gate.option]
    return _Judged(what, outcome, limit, figure, ends, zone, gate.is_rate)


def _in_the_worst_dimension(result: xr.Dataset, whole: _Judged, zone: int) -> _Judged:
    rates = result["dimension_rate"].values[:, zone]
    share = rates.max() / rates.sum() if rates.any() else 1.0
    what = f"the {result['dimension'].values[rates.argmax()]} accident rate"
    return whole.times(share)._replace(what=what, zone=None)


def _times(factor: float, rounding: Callable[[float], int]) -> str:
    if factor >= 1e6:
        return "more than a million"
    return wording.number(factor, 3 if factor < 2 else 2, rounding)


def _change(result: xr.Dataset, judged: list[_Judged]) -> str:
    """Says what would change the worst of the verdicts."""
    worst = max(
        judged,
        key=lambda each: (
            each.outcome == "not met",
            each.outcome != "met",
            each.ends[1] / (each.limit or 1e-300),
        ),
    )
    lower, upper = worst.ends
    limit = worst.limit
    if worst.outcome == "inconclusive":
        if upper <= limit:
            where = "under"
        elif lower > limit:
            where = "above"
        elif worst.figure.probability < limit / _CLEARLY:
            return "The verdict above says what is missing."
        else:
            where = "too near"
        return (
            f"The verdict above says what is missing. So far {worst.what} comes out {where} the "
            "limit, but do not rely on that."
        )
    if worst.outcome == "not met":
        text = f"To meet the limit, {worst.what} must fall"
        if limit:
            text += f" by a factor of {_times(upper / limit, math.ceil)}."
        else:
            text += " to exactly 0."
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
    """Words the smallest change of one error size that would cross the limit."""
    if reading.has_chain(result):
        return ""
    if not result.sizes.get("parameter"):
        return " --sensitivity shows how much each error size matters, in assess."
    zone = judged.zone
    if zone is None or "model_lower" in result:
        return ""
    base = float(result["probability"][zone])
    upper = result["sensitivity_upper"].values[..., zone]
    if not base or (judged.is_rate and max(base, upper.max()) > _RARE):
        return ""
    is_met = upper * judged.figure.probability / base <= judged.limit
    crosses = is_met != (judged.outcome == "met")
    tried = abs(result["factor"].values - 1)
    changes = np.where(crosses, tried, np.inf)
    if np.isinf(changes).all():
        return f" No change of one error size by up to {tried.max():.0%} is enough."
    parameter, factor = np.unravel_index(changes.argmin(), changes.shape)
    name = result["parameter"].values[parameter]
    direction = "larger" if result["factor"].values[factor] > 1 else "smaller"
    return f" It is enough that {name} is {changes.min():.0%} {direction}."
