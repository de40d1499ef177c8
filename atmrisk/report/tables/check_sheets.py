"""The tables of `check`."""

from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.tables import passage_sheets
from atmrisk.report.tables.sheet import Sheet, with_count


def of(result: xr.Dataset, most: int) -> Iterator[Sheet | str]:
    yield _flights(result, 2 * most)
    yield reading.about_the_datum(result)
    yield from filter(None, [passage_sheets.sheet(result, 2 * most)])
    if omissions := reading.omissions(result):
        rows = [list(each.values()) for each in omissions]
        yield Sheet("Aircraft that were not read whole", ["Id", "Fate", "Reason"], rows)
    zones = zip(reading.texts(result, "zone"), reading.zone_sizes(result), strict=True)
    yield Sheet("Zones", ["Name", "Size"], list(zones))
    pairs = reading.texts(result, "pair")
    if not pairs:
        yield ""
        yield "No two aircraft come near each other in this window."
        return
    title = f"{reading.as_flown(result).capitalize()} closest approaches"
    rows = [[name, *reading.approach(result, pair)] for pair, name in enumerate(pairs[:most])]
    yield Sheet(with_count(title, len(pairs), most), ["Pair", "Horizontal", "Vertical", "At"], rows)


def _flights(result: xr.Dataset, most: int) -> Sheet:
    plans = reading.plans(result)
    epoch = reading.epoch(result)
    rows = [
        [
            name,
            *(wording.moment(time, epoch) for time in plan.time[[0, -1]]),
            *(f"{feet:,.0f} ft" for feet in (plan.altitude.min(), plan.altitude.max())),
            f"{plan.speed.max():,.0f} kt",
        ]
        for name, plan in list(plans.items())[:most]
    ]
    headings = ["Id", "From", "To", "Lowest", "Highest", "Top speed"]
    return Sheet(with_count("Flights", len(plans), most), headings, rows)
