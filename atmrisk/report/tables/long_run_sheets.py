"""The tables of a recording's long run, and those of `pool`."""

import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.rows import rows_of
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count
from atmrisk.schema.kinds import assess, pool

_CARRYING = 0.02
"""A zone's passes are shown if the heaviest has this share of its rate."""


def passing(result: xr.Dataset, pair: int, zone: int) -> str:
    """Words the pass that carries a pair's risk in a zone, if the result has it."""
    if "pass" not in result.dims or reading.as_flown(result) != "recorded":
        return ""
    wanted = result["zone"].values[zone], result["a"].values[pair], result["b"].values[pair]
    for row in rows_of(result, assess.PASSES):
        if (row["zone"], row["a"], row["b"]) == wanted:
            time = wording.moment(row["time"], reading.epoch(result))
            apart = f"{units.apart(row['horizontal'])} and {row['vertical']:,.0f} ft"
            return f"on record as passing {apart} apart, at {time}"
    return ""


def shown_zone(result: xr.Dataset) -> str:
    """Returns the zone of the accidents, or else the smallest."""
    if "accident_rate" in result:
        return reading.accident_zone(result)
    return str(result["zone"].values[reading.smallest_first(result)[0]])


def passes(result: xr.Dataset) -> Sheet | None:
    if "pass" not in result.dims:
        return None
    zone = shown_zone(result)
    found = [row for row in rows_of(result, assess.PASSES) if row["zone"] == zone]
    if not found or found[0]["share"] < _CARRYING or result.sizes["pair"] < 2:
        return None
    rows = [
        [
            f"{row['a']} / {row['b']}",
            wording.share(row["share"]),
            wording.moment(row["time"], reading.epoch(result)),
            f"{units.apart(row['horizontal'])}, {row['vertical']:,.0f} ft",
        ]
        for row in found
    ]
    together = wording.share(sum(row["share"] for row in found))
    remark = f"These carry {together} of the rate. Another day would have other such passes."
    return Sheet(
        f"The passes that carry “{zone}”", ["Pair", "Share", "At", "Apart"], rows, [remark]
    )


def outlook(result: xr.Dataset) -> Sheet | None:
    """Returns the table of how the long-run interval would narrow with more hours."""
    if "outlook" not in result.dims:
        return None
    name = shown_zone(result)
    zone = reading.zone_index(result, name)
    noun, factor = "entries", 1.0
    if "accident_rate" in result and result["rate_upper"].values[zone]:
        noun = "accidents"
        factor = round(result["accident_rate_upper"].item() / result["rate_upper"].values[zone])
    lower, upper = (factor * result[f"outlook_{end}"].values[:, zone] for end in ("lower", "upper"))
    if upper[0] < wording.NEGLIGIBLE:
        return None
    hours = [wording.number(each, 2) for each in result["outlook_hours"].values]
    columns = {
        "Flight hours": hours,
        f"{noun.capitalize()} per flight hour": list(map(wording.long_run, lower, upper)),
    }
    remark = "The first row is this recording. The others suppose that the rate stays as it is."
    if reading.has(result, assess.RATE_BAND.lower):
        remark += " The band of the error model comes on top, and does not narrow."
    return from_columns(f"The long run of “{name}”, with more hours", columns, [remark])


def recordings(result: xr.Dataset, most: int) -> Sheet:
    name = shown_zone(result)
    zone = reading.zone_index(result, name)
    factor = 2 if "accident_rate" in result else 1
    rate, lower, upper = (
        factor * result[f"recording_{key}"].values[:, zone] for key in ("rate", "lower", "upper")
    )
    rows = [
        [
            row["name"],
            row["start"],
            wording.number(row["flight_hours"], 3),
            wording.number(rate[index], 2),
            wording.band(lower[index], upper[index]),
        ]
        for index, row in enumerate(rows_of(result, pool.RECORDINGS)[:most])
    ]
    noun = "Accidents" if factor == 2 else "Entries"
    title = with_count(f"{noun} in “{name}”, by recording", result.sizes["recording"], most)
    return Sheet(title, ["Recording", "From", "Flight hours", "Per flight hour", "Long run"], rows)
