"""The tables of a result, as text, for the terminal and for the page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from atmrisk.report import answers, reading, wording
from atmrisk.report.wording import Estimate

_SAID_BY_THE_FIGURE = ("negligible", "less than")


class Sheet(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()


def of(result: xr.Dataset, most_pairs: int) -> list[Sheet]:
    """All that an analysis gives, the main table first."""
    if result.attrs["kind"] in ("size", "space"):
        return [targets(result)]
    if result.attrs["kind"] == "compare":
        return [methods(result, zone) for zone in range(result.sizes["zone"])]
    parts = (
        *headline(result),
        dimensions(result),
        starts(result),
        areas(result),
        pairs(result, most_pairs) if result.sizes["pair"] > 1 else None,
        cross_checks(result),
        *(sensitivity(result, zone) for zone in range(result.sizes["zone"])),
    )
    return [part for part in parts if part]


def headline(result: xr.Dataset) -> list[Sheet]:
    return (
        [rates(result), zones(result)]
        if reading.is_traffic(result)
        else [zones(result), rates(result)]
    )


def _sheet(title: str, columns: dict[str, Sequence[str]], remarks: Sequence[str] = ()) -> Sheet:
    """Without the columns that are empty."""
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Sheet(title, list(columns), list(zip(*columns.values(), strict=True)), remarks)


def _columns(heading: str, estimates: Sequence[Estimate]) -> dict[str, Sequence[str]]:
    return {
        heading: [each.value for each in estimates],
        "95% interval": [each.interval for each in estimates],
        "Status": [each.status for each in estimates],
    }


def _band(result: xr.Dataset, prefix: str) -> dict[str, Sequence[str]]:
    if f"{prefix}lower" not in result:
        return {}
    return {
        "Model's band": list(
            map(wording.band, result[f"{prefix}lower"].values, result[f"{prefix}upper"].values)
        )
    }


def _verdicts(result: xr.Dataset, name: str, option: str) -> dict[str, Sequence[str]]:
    if name not in result:
        return {}
    return {f"Limit {wording.target(reading.options(result)[option])}": reading.texts(result, name)}


def _reasons(result: xr.Dataset, prefix: str, names: Sequence[str]) -> list[str]:
    """What goes with a column of verdicts."""
    if f"{prefix}verdict" not in result:
        return []
    lines = [
        f"Inconclusive for {', '.join(which)}: {reason}."
        for reason, which in reading.reasons(result, prefix, names).items()
    ]
    return [*lines, wording.SIMULATION_ONLY]


def _messages(names: Sequence[str], messages: Sequence[str]) -> list[str]:
    return [
        f"{name}: {message}."
        for name, message in zip(names, messages, strict=True)
        if message and not message.startswith(_SAID_BY_THE_FIGURE)
    ]


def targets(result: xr.Dataset) -> Sheet:
    return Sheet(answers.title(result), *answers.table(result), answers.remarks(result))


def methods(result: xr.Dataset, zone: int) -> Sheet:
    rows = []
    runs = result.sizes["run"]
    for index, method in enumerate(reading.texts(result, "method")):
        one = result.isel(method=index, zone=zone)
        mean = float(one["estimate"])
        deviation = float(one["relative_deviation"])
        margin = special.stdtrit(runs - 1, 0.975) * deviation / runs**0.5 if mean else 0.0
        status = "converged" if mean else "bounded" if one["upper"] else "exact"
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
    columns |= _columns("Probability", [reading.estimate(result, "", z) for z in range(len(names))])
    columns |= _band(result, "model_")
    if "blunder_share" in result:
        shares = result["blunder_share"].values
        columns["From blunders"] = ["" if math.isnan(each) else f"{each:.0%}" for each in shares]
    remarks = _messages(names, reading.texts(result, "message"))
    if result.sizes["pair"] == 1 and reading.approach(result, 0)[0]:
        kind = reading.as_flown(result, result["a"].item(), result["b"].item()).capitalize()
        remarks.append(
            "{} closest approach: {} and {} at {}.".format(kind, *reading.approach(result, 0))
        )
    if "model_lower" in result:
        remarks += [
            *_messages(
                [f"The band of {name}" for name in names], reading.texts(result, "model_message")
            ),
            wording.BANDED,
        ]
    remarks += _reasons(result, "", names)
    title = f"Probability of entering each zone: {reading.subject(result)}"
    return _sheet(title, columns | _verdicts(result, "verdict", "limit"), remarks)


def accidents(result: xr.Dataset) -> str:
    each = reading.rate(result, "accident_rate")
    tls = wording.target(reading.options(result)["tls"])
    interval = f" ({each.interval})" if each.interval else ""
    verdict = result["accident_verdict"].item()
    found = (
        "Accidents per flight hour: "
        f"{each.value}{interval}{reading.band_aside(result, 'accident_rate_')}."
    )
    reason = reading.accident_reason(result)
    scope = " in each dimension" * ("dimension" in result.dims)
    return (
        f"{found} Target level of safety {tls}{scope}: {verdict}"
        + f", since {reason}" * bool(reason)
        + "."
    )


def flight_hours(result: xr.Dataset) -> str:
    return f"{wording.number(float(result['flight_hours']), 3)} flight hours"


def rates(result: xr.Dataset) -> Sheet:
    estimates = [reading.rate(result, "rate", zone) for zone in range(result.sizes["zone"])]
    columns = {
        "Zone": reading.texts(result, "zone"),
        **_columns("Per flight hour", estimates),
        **_band(result, "rate_model_"),
    }
    if reading.is_traffic(result) and "nominal_pairs" in result:
        columns["Expected pairs"] = [
            reading.expected_pairs(result, z).brief for z in range(len(estimates))
        ]
        columns[
            f"Pairs as {flown}"
            if (flown := reading.as_flown(result)) != "nominal"
            else "Pairs without errors"
        ] = [f"{each:,}" for each in result["nominal_pairs"].values]
    title = f"Expected entries, counting each pair once, over {flight_hours(result)}"
    remarks = _reasons(result, "rate_", columns["Zone"])
    if "accident_rate" in result:
        remarks[-1:] = accidents(result), wording.SIMULATION_ONLY
    return _sheet(
        title,
        columns | _verdicts(result, "rate_verdict", "rate_limit"),
        remarks,
    )


def dimensions(result: xr.Dataset) -> Sheet | None:
    if "dimension" not in result.dims:
        return None
    names = reading.texts(result, "zone")
    kinds = reading.texts(result, "dimension")
    rows = [
        [name, *(reading.rate(result, "dimension_rate", k, zone).marked for k in range(len(kinds)))]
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
        found = [reading.estimate(result, "start_", at, zone) for zone, at in enumerate(worst)]
        times = (
            wording.moment(each, reading.epoch(result)) for each in result["start"].values[worst]
        )
        means = [reading.estimate(result, "covered_", zone).marked for zone in range(len(names))]
        columns |= {"Mean over covered starts": means, "Worst": [each.marked for each in found]}
        columns["At"] = [time * (each.lower > 0) for time, each in zip(times, found, strict=True)]
    return _sheet(f"Risk of {flight} against its start", columns, remarks)


def areas(result: xr.Dataset) -> Sheet | None:
    if "area" not in result.dims:
        return None
    names = reading.texts(result, "area")
    chances = result["intrusion_probability"].values
    columns = {
        "Area": names,
        **_columns(
            "Probability", [reading.estimate(result, "area_", a) for a in range(len(names))]
        ),
    }
    columns |= _band(result, "area_model_")
    likeliest = result["aircraft"].values[chances.argmax(axis=0)]
    columns["Likeliest flight"] = np.where(chances.any(axis=0), likeliest, "").tolist()
    columns |= _verdicts(result, "area_verdict", "limit")
    return _sheet(
        "Probability that a flight enters each area",
        columns,
        _messages(names, reading.texts(result, "area_message")) + _reasons(result, "area_", names),
    )


def pairs(result: xr.Dataset, most: int) -> Sheet:
    names = reading.texts(result, "zone")
    count = result.sizes["pair"]
    rows = [
        [
            name,
            *(reading.estimate(result, "pair_", pair, zone).marked for zone in range(len(names))),
        ]
        for pair, name in enumerate(result["pair"].values[:most])
    ]
    rough = any(cell.startswith("~") for row in rows for cell in row[1:])
    remarks = ["~ marks a rough, unconverged estimate; --pair A B refines one."] * rough
    title = "Riskiest pairs" + f" ({most} of {count:,})" * (count > most)
    return Sheet(title, ["Pair", *names], rows, remarks)


def cross_checks(result: xr.Dataset) -> Sheet | None:
    formulas = np.array([result[f"pair_{name}"].values for name in ("paielli_erzberger", "reich")])
    rows = [
        [
            str(result["pair"].values[pair]),
            str(result["zone"].values[zone]),
            reading.estimate(result, "pair_", pair, zone).marked,
            *(
                "" if math.isnan(each) else wording.number(each, 3)
                for each in formulas[:, pair, zone]
            ),
        ]
        for pair, zone in np.argwhere((formulas >= wording.NEGLIGIBLE).any(axis=0))[:6]
    ]
    remark = (
        "The closed forms are approximations. Paielli-Erzberger freezes the errors at the pass, "
        "and so is low where they move."
    )
    headings = ["Pair", "Zone", "Simulated", "Paielli-Erzberger", "Reich"]
    columns: dict[str, Sequence[str]] = dict(zip(headings, zip(*rows, strict=True), strict=False))
    return _sheet("Analytic cross-checks", columns, [remark]) if rows else None


def sensitivity(result: xr.Dataset, zone: int) -> Sheet | None:
    if (
        not result.sizes.get("parameter")
        or not result["sensitivity_upper"].values[..., zone].max() >= wording.NEGLIGIBLE
    ):
        return None
    factors = result["factor"].values
    rows = [
        [
            name,
            *(
                reading.estimate(result, "sensitivity_", row, f, zone).marked
                for f in range(len(factors))
            ),
        ]
        for row, name in enumerate(reading.texts(result, "parameter"))
    ]
    base = reading.estimate(result, "", zone).value
    title = f"Sensitivity of {result['zone'].values[zone]}, from {base}"
    return Sheet(title, ["Error size", *(f"{factor - 1:+.0%}" for factor in factors)], rows)
