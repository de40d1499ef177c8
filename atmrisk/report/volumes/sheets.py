"""The tables of `contain`."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.rows import rows_of
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count
from atmrisk.report.volumes.reading import buffers_in_words, goal_in_words
from atmrisk.schema.kinds import contain as declared

MEANING = (
    "A flight is inside while, at some time within the buffer in time, its plan is within the "
    "other two buffers of it. Each buffer is the upper end of its 95% interval."
)


def of(result: xr.Dataset, most: int) -> Iterator[Sheet]:
    sheets = [buffers(result, most), reserved(result, most)]
    yield from sheets[::-1] if declared.BANDED[0].name in result else sheets
    yield from filter(None, [touches(result, most), deconfliction(result), overlaps(result, most)])


def _names(rows: list[dict[str, Any]]) -> dict[str, list[str]]:
    return {"Flight": [row["id"] for row in rows], "Outside": list(map(goal_in_words, rows))}


def _sizes(rows: list[dict[str, Any]], suffix: str) -> dict[str, Any]:
    columns = zip(*(buffers_in_words(row, suffix) for row in rows), strict=True)
    return dict(zip(("Horizontal", "Vertical", "Time"), columns, strict=True))


def buffers(result: xr.Dataset, most: int) -> Sheet:
    every = rows_of(result, declared.VOLUMES)
    rows = every[:most]
    fresh = [reading.estimate(result, declared.OUTSIDE, row) for row in range(len(rows))]
    columns = {
        **_names(rows),
        **_sizes(rows, ""),
        "Fresh run": [each.marked for each in fresh],
        "95% interval": [each.interval for each in fresh],
        "Status": [each.status for each in fresh],
    }
    messages = dict.fromkeys(row["message"] for row in every if row["message"])
    remarks = [MEANING, *map(wording.sentence, messages)]
    title = "Buffers"
    if declared.BANDED[0].name in result:
        title = "Buffers of the best fit alone, which are not the ones to file"
        remarks.append("The blocks hold the wider buffers of the model's band.")
    return from_columns(with_count(title, len(every), most), columns, remarks)


def _by_power(value: float | None, power: int, rest: str = "") -> str:
    if value is None:
        return "unknown"
    number, unit = units.by_power(value, power)
    if (unit, power) == ("km", 2) and number < 1:
        number, unit = 1e6 * number, "m"
    return f"{wording.number(number, 3)} {unit}{'²³'[power - 2]}{rest}"


def reserved(result: xr.Dataset, most: int) -> Sheet:
    every = rows_of(result, declared.VOLUMES)
    rows = every[:most]
    columns = _names(rows)
    remarks = []
    if declared.BANDED[0].name in result:
        columns |= _sizes(rows, "_model_upper")
        remarks.append(f"These buffers are the most that the band needs. {wording.BANDED}")
    columns |= {
        "Blocks": [f"{row['blocks']:,}" for row in rows],
        "Ground": [_by_power(row["area"], 2) for row in rows],
        "Space and time": [_by_power(row["reserved"], 3, "·min") for row in rows],
    }
    return from_columns(
        with_count("The airspace that is reserved", len(every), most), columns, remarks
    )


def touches(result: xr.Dataset, most: int) -> Sheet | None:
    every = rows_of(result, declared.TOUCHES)
    if not every:
        return None
    rows = every[:most]
    epoch = reading.epoch(result)
    columns = _names(rows) | {
        "Area": [row["area"] for row in rows],
        "From": [wording.moment(row["time"], epoch) for row in rows],
    }
    return from_columns(
        with_count("Volumes that touch a restricted area", len(every), most), columns
    )


def _zone(result: xr.Dataset) -> str:
    return f"“{reading.options(result)['zone']['name']}”"


def deconfliction(result: xr.Dataset) -> Sheet | None:
    if "goal" not in result.dims:
        return None
    rows = [
        [
            goal_in_words(row),
            f"{row['pairs']:,}",
            reading.estimate(result, declared.AMONG_OVERLAPPING, number).marked,
            reading.estimate(result, declared.AMONG_THE_REST, number).marked,
        ]
        for number, row in enumerate(rows_of(result, declared.DECONFLICTION))
    ]
    remark = (
        f"The last two columns are the expected pairs that enter {_zone(result)}. Parting "
        "the volumes takes away most of the first, and leaves the second."
    )
    headings = ["Outside", "Pairs that overlap", "Their risk", "Risk of the others"]
    return Sheet("What deconfliction buys", headings, rows, [remark])


def overlaps(result: xr.Dataset, most: int) -> Sheet | None:
    count = result.sizes.get("overlap", 0)
    if not count:
        return None
    epoch = reading.epoch(result)
    shown = result[[column.name for column in declared.OVERLAPS.columns]].isel(overlap=slice(most))
    rows = [
        [
            f"{row['a']} / {row['b']}",
            goal_in_words(row),
            wording.moment(row["time"], epoch),
            reading.estimate(result, declared.COLLISION, number).marked,
        ]
        for number, row in enumerate(rows_of(shown, declared.OVERLAPS))
    ]
    headings = ["Pair", "Outside", "From", f"Probability of {_zone(result)}"]
    return Sheet(with_count("Volumes that overlap", count, most), headings, rows)
