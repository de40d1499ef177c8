"""The section that says what a report rests on: the data, the assumptions and the checksums."""

from collections.abc import Iterator, Sequence

import xarray as xr

from atmrisk.report import kinds, reading, wording
from atmrisk.report.blocks import Block, Bullets, Facts, Heading
from atmrisk.report.tables import risk_sheets

TITLE = "What it rests on"
_MOST_LINES = 6


def blocks(results: Sequence[xr.Dataset]) -> Iterator[Block]:
    yield Heading("The data and their exposure")
    yield Bullets(list(dict.fromkeys(map(_exposure, results))))
    by_name: dict[str, list[str]] = {}
    for each in results:
        for line in _assumptions(each):
            by_name.setdefault(line, []).append(each.attrs["name"])
    names = {name for whose in by_name.values() for name in whose}
    lines = [
        line if set(whose) == names else f"For “{'”, “'.join(dict.fromkeys(whose))}”: {line}"
        for line, whose in by_name.items()
    ]
    if lines:
        yield Heading("The main assumptions")
        yield Bullets(lines)
    sources = {
        (source["name"], source["sha256"])
        for each in results
        for source in reading.scenario_facts(each)["sources"]
    }
    if sources:
        yield Heading("The inputs")
        rows = [(("Input", name), ("Its SHA-256", digest)) for name, digest in sorted(sources)]
        yield Facts([fact for row in rows for fact in row])


def _exposure(result: xr.Dataset) -> str:
    kind = kinds.of(result)
    text = f"{kind.title} of “{result.attrs['name']}”. {kind.extent(result, ' over ')}."
    if "flight_hours" in result and not result["flight_hours"].dims:
        text += f" The exposure is {risk_sheets.flight_hours(result)}"
        if "before_flight_hours" in result:
            text += f" after, and {wording.number(result['before_flight_hours'].item(), 3)} before"
        text += f"{_levels(result)}."
    if "reported_hours" in result:
        text += (
            f" The table has {wording.counted(result.sizes['report'], 'large height deviation')} "
            f"in {result['reported_hours'].item():,.0f} flight hours{_period(result)}."
        )
    if omissions := reading.omissions(result):
        text += f" {len(omissions):,} aircraft were left out, wholly or in part."
    return text


def _levels(result: xr.Dataset) -> str:
    region = reading.scenario_facts(result).get("region") or {}
    words = {"floor": "from", "ceiling": "up to"}
    text = "".join(f" {word} {region[key]:,.0f} ft" for key, word in words.items() if key in region)
    return text + (", within the stated region" if "outline" in region else "")


def _period(result: xr.Dataset) -> str:
    dates = list(filter(None, reading.texts(result, "report_date")))
    return (
        f"; the first in the table is of {dates[0]}, and the last of {dates[-1]}" if dates else ""
    )


def _assumptions(result: xr.Dataset) -> Iterator[str]:
    """Yields the error model in short, and what else decides a simulated risk."""
    if "error_origin" not in result.attrs:
        return
    caveats = {each.text for each in reading.remarks(result, "caveat")}
    lines = [line for line in reading.error_model(result) if line not in caveats]
    for line in lines[:_MOST_LINES]:
        yield wording.sentence(line.partition("; a share of")[0])
    if kinds.of(result).has_barriers:
        yield reading.intervention(result)
    if "window_start" in result.attrs:
        yield "The section “What it assumes” has them all, and what was cleaned from the data."
