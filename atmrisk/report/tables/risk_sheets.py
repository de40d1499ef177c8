"""The tables of `assess`, `size`, `space` and `compare`."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from atmrisk.report import answers, reading, wording
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count
from atmrisk.report.wording import Estimate
from atmrisk.schema.declarations import NO_ADVICE, Band, Judgement
from atmrisk.schema.kinds import assess

_MOST_CROSS_CHECKS = 6
_MOST_FAR_AREAS = 10
"""Among more areas than this, one whose risk is negligible is only counted."""


def headline(result: xr.Dataset) -> list[Sheet]:
    """Returns the tables of probabilities and of rates. For traffic the rates come first."""
    if reading.is_traffic(result):
        return [rates(result), zones(result)]
    return [zones(result), rates(result)]


def _columns(heading: str, estimates: Sequence[Estimate]) -> dict[str, Sequence[str]]:
    return {
        heading: [each.value for each in estimates],
        "95% interval": [each.interval for each in estimates],
        "Status": [each.status for each in estimates],
    }


def _band(result: xr.Dataset, band: Band) -> dict[str, Sequence[str]]:
    if not reading.has(result, band.lower):
        return {}
    lower, upper = (result[end.name].values for end in band)
    return {"Model's band": list(map(wording.band, lower, upper))}


def _long_run(result: xr.Dataset) -> dict[str, Sequence[str]]:
    if not reading.has(result, assess.LONG_RUN.lower):
        return {}
    lower, upper = (result[end.name].values for end in assess.LONG_RUN)
    return {"Long run": list(map(wording.long_run, lower, upper))}


def _verdicts(result: xr.Dataset, judgement: Judgement, option: str) -> dict[str, Sequence[str]]:
    if not reading.has(result, judgement.verdict):
        return {}
    heading = f"Limit {wording.target(reading.options(result)[option])}"
    return {heading: reading.texts(result, judgement.verdict.name)}


def _reasons(result: xr.Dataset, judgement: Judgement, names: Sequence[str]) -> list[str]:
    """Returns the remarks that go with a column of verdicts."""
    if not reading.has(result, judgement.verdict):
        return []
    lines = [
        f"Inconclusive for {', '.join(which)}: {reason}."
        for reason, which in reading.reasons(result, judgement, names).items()
    ]
    lines += map(wording.beside_a_verdict, reading.caveats_of(result, judgement))
    return [*lines, wording.SIMULATION_ONLY]


def _messages(
    names: Sequence[str], messages: Sequence[str], figures: Sequence[Estimate]
) -> list[str]:
    """Words the figures' messages. A negligible bound needs none, since the table says all."""
    return [
        f"{name}: {message}."
        for name, message, each in zip(names, messages, figures, strict=True)
        if message not in ("", NO_ADVICE) and not (each.status == "bounded" and each.is_negligible)
    ]


def targets(result: xr.Dataset) -> Sheet:
    return Sheet(answers.search_of(result).title, *answers.table(result), answers.remarks(result))


def methods(result: xr.Dataset, zone: int) -> Sheet:
    rows = []
    runs = result.sizes["run"]
    for index, method in enumerate(reading.texts(result, "method")):
        one = result.isel(method=index, zone=zone)
        mean = float(one["estimate"])
        deviation = float(one["relative_deviation"])
        if mean:
            margin = special.stdtrit(runs - 1, 0.975) * deviation / runs**0.5
            status = "converged"
        else:
            margin = 0.0
            status = "bounded" if one["upper"] else "exact"
        upper = mean * (1 + margin) or float(one["upper"])
        rows.append(
            [
                method,
                Estimate(mean, mean * (1 - margin), upper, status).value,
                f"{deviation:.1%}" if mean else "",
                f"{float(one['run_time']):.2g} s",
                f"{float(one['product']):.2g} s" if mean else "",
                f"{float(one['converged']):.0%}",
            ]
        )
    title = f"{result['zone'].values[zone]}: {reading.subject(result)}, {runs} runs of each method"
    headings = ["Method", "Estimate", "Relative deviation", "Time", "Product", "Converged"]
    return Sheet(title, headings, rows)


def zones(result: xr.Dataset) -> Sheet:
    names = reading.texts(result, "zone")
    columns: dict[str, Sequence[str]] = {"Zone": names, "Size": reading.zone_sizes(result)}
    figures = [reading.estimate(result, assess.PROBABILITY, zone) for zone in range(len(names))]
    columns |= _columns("Probability", figures)
    columns |= _band(result, assess.BAND)
    if "blunder_share" in result:
        shares = result["blunder_share"].values
        columns["From blunders"] = ["" if math.isnan(each) else f"{each:.0%}" for each in shares]
    remarks = _messages(names, reading.texts(result, "message"), figures)
    if result.sizes["pair"] == 1 and reading.approach(result, 0)[0]:
        kind = reading.as_flown(result, result["a"].item(), result["b"].item()).capitalize()
        distance, height, time = reading.approach(result, 0)
        remarks.append(f"{kind} closest approach: {distance} and {height} at {time}.")
    if "model_lower" in result:
        bands = [f"The band of {name}" for name in names]
        remarks += _messages(bands, reading.texts(result, "model_message"), figures)
        remarks.append(wording.BANDED)
    remarks += _reasons(result, assess.VERDICT, names)
    title = f"Probability of entering each zone: {reading.subject(result)}"
    return from_columns(title, columns | _verdicts(result, assess.VERDICT, "limit"), remarks)


def accidents(result: xr.Dataset) -> str:
    each = reading.estimate(result, assess.ACCIDENTS)
    tls = wording.target(reading.options(result)["tls"])
    interval = f" ({each.interval})" if each.interval else ""
    verdict = result["accident_verdict"].item()
    found = (
        f"Accidents per flight hour: {each.value}{interval}"
        f"{reading.long_run_aside(result, assess.ACCIDENT_LONG_RUN)}"
        f"{reading.band_aside(result, assess.ACCIDENT_BAND)}."
    )
    reason = reading.accident_reason(result)
    scope = " in each dimension" if "dimension" in result.dims else ""
    since = f", since {reason}" if reason else ""
    return f"{found} Target level of safety {tls}{scope}: {verdict}{since}." + "".join(
        f" {wording.beside_a_verdict(each)}"
        for each in reading.caveats_of(result, assess.ACCIDENT_VERDICT)
    )


def flight_hours(result: xr.Dataset) -> str:
    return f"{wording.number(float(result['flight_hours']), 3)} flight hours"


def rates(result: xr.Dataset) -> Sheet:
    estimates = [
        reading.estimate(result, assess.RATE, zone) for zone in range(result.sizes["zone"])
    ]
    columns = {
        "Zone": reading.texts(result, "zone"),
        **_columns("Per flight hour", estimates),
        **_long_run(result),
        **_band(result, assess.RATE_BAND),
    }
    if "nominal_pairs" in result and reading.is_traffic(result):
        columns["Expected pairs"] = [
            reading.expected_pairs(result, z).brief for z in range(len(estimates))
        ]
        flown = reading.as_flown(result)
        heading = "Pairs without errors" if flown == "nominal" else f"Pairs as {flown}"
        columns[heading] = [f"{each:,}" for each in result["nominal_pairs"].values]
    title = f"Expected entries, counting each pair once, over {flight_hours(result)}"
    remarks = _reasons(result, assess.RATE_VERDICT, columns["Zone"])
    if "accident_rate" in result:
        # The accidents go before the closing remark, which must not appear twice.
        remarks[-1:] = accidents(result), wording.SIMULATION_ONLY
    if "Long run" in columns:
        remarks[-1:] = [wording.LONG_RUN]
    return from_columns(
        title,
        columns | _verdicts(result, assess.RATE_VERDICT, "rate_limit"),
        remarks,
    )


def dimensions(result: xr.Dataset) -> Sheet | None:
    if "dimension" not in result.dims:
        return None
    names = reading.texts(result, "zone")
    kinds = reading.texts(result, "dimension")
    rows = [
        [
            name,
            *(
                reading.estimate(result, assess.DIMENSION_RATE, k, zone).marked
                for k in range(len(kinds))
            ),
        ]
        for zone, name in enumerate(names)
    ]
    title = "Entries per flight hour, by what keeps the flows apart"
    return Sheet(title, ["Zone", *(kind.capitalize() for kind in kinds)], rows)


def starts(result: xr.Dataset) -> Sheet | None:
    if "start" not in result.dims:
        return None
    names = reading.texts(result, "zone")
    covered = result["start_covered"].values
    flight, width = (result["start"].attrs[key] for key in ("flight", "width"))
    remarks = [f"Each figure is the mean over {width:.3g} min of starts."]
    if not covered.all():
        remarks.append(
            f"The recording and the assessed time cover the flight for {covered.sum()} of "
            f"{len(covered)} such times. The others are no evidence of safety, so the figures for "
            "the whole window are too low."
        )
    columns: dict[str, Sequence[str]] = {"Zone": names}
    if covered.any():
        worst = np.nanargmax(result["start_probability"].values, axis=0)
        found = [reading.estimate(result, assess.START, at, zone) for zone, at in enumerate(worst)]
        times = (
            wording.moment(each, reading.epoch(result)) for each in result["start"].values[worst]
        )
        means = [
            reading.estimate(result, assess.COVERED, zone).marked for zone in range(len(names))
        ]
        columns |= {"Mean over covered starts": means, "Worst": [each.marked for each in found]}
        columns["At"] = [
            time if each.lower > 0 else "" for time, each in zip(times, found, strict=True)
        ]
    return from_columns(f"Risk of {flight} against its start", columns, remarks)


def areas(result: xr.Dataset) -> Sheet | None:
    if "area" not in result.dims:
        return None
    names = reading.texts(result, "area")
    chances = result["intrusion_probability"].values
    figures = [reading.estimate(result, assess.AREA, area) for area in range(len(names))]
    columns = {"Area": names, **_columns("Probability", figures)}
    columns |= _band(result, assess.AREA_BAND)
    likeliest = result["aircraft"].values[chances.argmax(axis=0)]
    columns["Likeliest flight"] = np.where(chances.any(axis=0), likeliest, "").tolist()
    columns |= _verdicts(result, assess.AREA_VERDICT, "limit")
    # A file of a country's airspace has hundreds of areas that no flight comes near.
    shown = [
        area
        for area, figure in enumerate(figures)
        if len(names) <= _MOST_FAR_AREAS or not figure.upper < wording.NEGLIGIBLE
    ]
    title = "Probability that a flight enters each area"
    if len(shown) < len(names):
        shown = shown or [int(np.argmax([each.upper for each in figures]))]
        title += f" (the other {len(names) - len(shown):,} are negligible)"
    return from_columns(
        title,
        {heading: [cells[area] for area in shown] for heading, cells in columns.items()},
        _messages(names, reading.texts(result, "area_message"), figures)
        + _reasons(result, assess.AREA_VERDICT, names),
    )


def pairs(result: xr.Dataset, most: int) -> Sheet:
    names = reading.texts(result, "zone")
    count = result.sizes["pair"]
    rows = [
        [
            name,
            *(
                reading.estimate(result, assess.PAIR, pair, zone).marked
                for zone in range(len(names))
            ),
        ]
        for pair, name in enumerate(result["pair"].values[:most])
    ]
    remarks = []
    if any(cell.startswith("~") for row in rows for cell in row[1:]):
        remarks.append("~ marks a rough, unconverged estimate; --pair A B refines one.")
    title = with_count("Riskiest pairs", count, most)
    return Sheet(title, ["Pair", *names], rows, remarks)


def cross_checks(result: xr.Dataset) -> Sheet | None:
    formulas = np.array([result[f"pair_{name}"].values for name in ("paielli_erzberger", "reich")])
    rows = [
        [
            str(result["pair"].values[pair]),
            str(result["zone"].values[zone]),
            reading.estimate(result, assess.PAIR, pair, zone).marked,
            *(
                "" if math.isnan(each) else wording.number(each, 3)
                for each in formulas[:, pair, zone]
            ),
        ]
        for pair, zone in np.argwhere((formulas >= wording.NEGLIGIBLE).any(axis=0))[
            :_MOST_CROSS_CHECKS
        ]
    ]
    remark = (
        "The closed forms are approximations. Paielli-Erzberger freezes the errors at the pass, "
        "and so is low where they move."
    )
    headings = ["Pair", "Zone", "Simulated", "Paielli-Erzberger", "Reich"]
    columns: dict[str, Sequence[str]] = dict(zip(headings, zip(*rows, strict=True), strict=False))
    return from_columns("Analytic cross-checks", columns, [remark]) if rows else None


def sensitivity(result: xr.Dataset, zone: int) -> Sheet | None:
    if not result.sizes.get("parameter"):
        return None
    if not result["sensitivity_upper"].values[..., zone].max() >= wording.NEGLIGIBLE:
        return None
    factors = result["factor"].values
    rows = [
        [
            name,
            *(
                reading.estimate(result, assess.SENSITIVITY, row, f, zone).marked
                for f in range(len(factors))
            ),
        ]
        for row, name in enumerate(reading.texts(result, "parameter"))
    ]
    base = reading.estimate(result, assess.PROBABILITY, zone).value
    title = f"Sensitivity of {result['zone'].values[zone]}, from {base}"
    return Sheet(title, ["Error size", *(f"{factor - 1:+.0%}" for factor in factors)], rows)
