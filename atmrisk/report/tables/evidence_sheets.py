"""The tables of `observe`, `fit` and `backtest`, as text."""

import math
from typing import Any

import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.rows import rows_of
from atmrisk.report.tables import risk_sheets
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count
from atmrisk.schema.kinds import backtest, fit, observe


def of_an_observation(result: xr.Dataset, most: int) -> list[Sheet]:
    return _filled(counts(result), events(result, most), occupancies(result), *near(result))


def of_a_fit(result: xr.Dataset, most: int) -> list[Sheet]:
    details = reports(result) if "report" in result.dims else laws(result)
    return _filled(parameters(result), details)


def of_a_backtest(result: xr.Dataset, most: int) -> list[Sheet]:
    return _filled(scores(result), decades(result))


def _filled(*sheets: Sheet) -> list[Sheet]:
    return [each for each in sheets if each.rows]


def _between(lower: float, upper: float, digits: int = 2) -> str:
    return (
        f"{wording.number(lower, digits, math.floor)} to {wording.number(upper, digits, math.ceil)}"
    )


def counts(result: xr.Dataset) -> Sheet:
    rows = [
        [
            row["name"],
            size,
            f"{row['events']:,}",
            wording.number(row["rate"], 2),
            _between(row["rate_lower"], row["rate_upper"]),
        ]
        for row, size in zip(
            rows_of(result, observe.ZONES), reading.zone_sizes(result), strict=True
        )
    ]
    headings = ["Zone", "Size", "Events", "Per flight hour", "95% interval"]
    return Sheet(f"What happened in {risk_sheets.flight_hours(result)}", headings, rows)


def events(result: xr.Dataset, most: int) -> Sheet:
    found = rows_of(result, observe.EVENTS)
    epoch = reading.epoch(result)
    rows = [
        [
            f"{row['a']} / {row['b']}",
            row["zone"],
            wording.moment(row["start"], epoch),
            f"{60 * row['duration']:,.0f} s",
            f"{units.apart(row['horizontal'])}, {row['vertical']:,.0f} ft",
            f"{row['severity']:.0%}",
        ]
        for row in sorted(found, key=lambda row: -row["severity"])[:most]
    ]
    title = with_count("Events, the severest first", len(found), most)
    remark = (
        "Severity is the share of both sizes that was lost at once. The event may be within the "
        "rules, as on parallel approaches."
    )
    headings = ["Pair", "Zone", "From (UTC)" if epoch else "From", "For", "Closest", "Severity"]
    return Sheet(title, headings, rows, [remark])


def occupancies(result: xr.Dataset) -> Sheet:
    names = {"vertical": "Next level", "lateral": "Next route"}
    found = rows_of(result, observe.OCCUPANCIES)
    rows = [
        [
            names[row["spacing"]],
            *(wording.number(row[key], 2) for key in ("same", "opposite", "passing_frequency")),
            f"{row['opposite_passings']:,}",
            f"{row['crossings']:,}",
        ]
        for row in found
    ]
    levels = found[0]
    remarks = [
        "For atmrisk reich between routes, give --same and --opposite with --proximity "
        f"{levels['proximity']:g}nmi and --speed {levels['speed']:.0f}kt."
    ]
    if "overlaps" in levels:
        ends = _between(levels["lateral_overlap_lower"], levels["lateral_overlap_upper"])
        remarks.append(
            f"Between levels, the lateral overlap Py(0) is "
            f"{wording.number(levels['lateral_overlap'], 2)} ({ends}). Give this result to "
            "atmrisk reich with --observed, which also counts the crossings."
        )
    headings = ["Neighbour", "Same", "Opposite", "Passing frequency", "Passings", "Crossings"]
    return Sheet("Occupancies, and opposite passings per flight hour", headings, rows, remarks)


def near(result: xr.Dataset) -> list[Sheet]:
    """Returns the tables of the recorded flights near each route, by height and by hour."""
    epoch = reading.epoch(result)
    tables = []
    if "route" not in result.dims:
        return []
    heights = "Pressure altitude" if reading.datum(result) == "pressure" else "Altitude"
    for key, heading, table in (
        ("height", heights, observe.NEAR_BY_HEIGHT),
        ("hour", "Hour from", observe.NEAR_BY_HOUR),
    ):
        rows = [
            [
                row["route"],
                f"{row[key]:,.0f} ft" if key == "height" else wording.moment(row[key], epoch),
                f"{row['passes']:,}",
                wording.number(row["rate"], 2),
                _between(row["lower"], row["upper"]),
            ]
            for row in rows_of(result, table)
        ]
        title = (
            f"Recorded flights within {reading.options(result)['near']:g} nmi of each route, by "
            f"{key}"
        )
        remarks = []
        if key == "hour":
            remarks.append(
                "Only the altitudes above count. Aircraft that no receiver heard are missing."
            )
        tables.append(
            Sheet(title, ["Route", heading, "Passes", "An hour", "95% interval"], rows, remarks)
        )
    return tables


def parameters(result: xr.Dataset) -> Sheet:
    rows = [
        [
            row["name"],
            f"{wording.number(row['value'], 3)} {row['unit']}".removesuffix(" 1"),
            f"{_between(row['lower'], row['upper'], 3)} {row['unit']}".removesuffix(" 1"),
        ]
        for row in rows_of(result, fit.PARAMETERS)
    ]
    remark = "Intervals are over resampled flights, and hold only if the chosen law is right."
    if "report" in result.dims:
        remark = "Intervals allow for the few counts, and for one more report of the longest kind."
    return Sheet("The fitted model", ["Parameter", "Value", "95% interval"], rows, [remark])


def reports(result: xr.Dataset) -> Sheet:
    """Returns the large height deviations as they were read, in the order of their table."""
    found = rows_of(result, fit.REPORTS)
    columns = {
        "In the table": [row["place"] for row in found],
        "Date": [row["date"] for row in found],
        "Cause": [row["cause"] for row in found],
        "Size": [f"{row['size']:,.0f} ft" for row in found],
        "At a wrong level": [f"{60 * row['wrong_level']:,.0f} s" for row in found],
        "Levels crossed": [str(row["levels_crossed"]) for row in found],
    }
    return from_columns("The reports", columns)


def laws(result: xr.Dataset) -> Sheet:
    rows = [
        [
            row["quantity"],
            row["name"],
            f"{row['loss']:.1f} ± {row['error']:.1f}" if row["loss"] else "best",
            row["standing"],
        ]
        for row in rows_of(result, fit.LAWS)
    ]
    remark = (
        "The loss is of log likelihood on held-out flights. The model's band covers each law "
        "that is not ruled out."
    )
    return Sheet(
        "The laws that were tried", ["Quantity", "Law", "Loss", "Standing"], rows, [remark]
    )


def scores(result: xr.Dataset) -> Sheet:
    options = reading.options(result)
    rows = [
        [label, wording.number(each.probability, 3), _between(each.lower, each.upper)]
        for label, each in (
            ("Log loss", reading.estimate(result, backtest.LOG_LOSS)),
            ("Brier score", reading.estimate(result, backtest.BRIER)),
        )
    ]
    title = (
        f"{result.sizes['forecast']:,} forecasts of passing within {options['horizontal']:g} nmi "
        f"in {options['predict']:g} min"
    )
    return Sheet(
        title,
        ["Score", "Value", "95% interval"],
        rows,
        ["Lower is better. Compare models on the same recording."],
    )


def decade_names(result: xr.Dataset) -> list[str]:
    ends = zip(result["decade_from"].values, result["decade_to"].values, strict=True)
    return [
        f"{wording.target(low)} to {wording.target(high)}"
        if low
        else f"under {wording.target(high)}"
        for low, high in ends
    ]


def _finding(decade: dict[str, Any]) -> str:
    if decade["holds"]:
        return "as forecast"
    return "too many" if decade["observed"] > decade["upper"] else "too few"


def decades(result: xr.Dataset) -> Sheet:
    rows = [
        [
            name,
            f"{row['forecasts']:,}",
            wording.number(row["expected"], 2),
            f"{row['lower']:,} to {row['upper']:,}",
            f"{row['observed']:,}",
            _finding(row),
        ]
        for name, row in zip(decade_names(result), rows_of(result, backtest.DECADES), strict=True)
    ]
    return Sheet(
        "Pairs that passed, by their forecast",
        ["Forecast", "Pairs", "Expected", "95% range", "Observed", "Finding"],
        rows,
    )
