"""The verdicts of `contain`, and its sections."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Bullets, Gallery, Heading, Picture, Verdict
from atmrisk.report.figures import canvas
from atmrisk.report.rows import rows_of
from atmrisk.report.sections.data import doubts
from atmrisk.report.volumes import figures, sheets
from atmrisk.report.volumes.reading import about_the_nearest, goal_in_words
from atmrisk.schema.kinds import contain as declared

_MOST_ROWS = 30
_MOST_PROFILES = 3
_MOST_NAMED = 4
_FAR = 50.0
"""Areas that are all over so many nmi away show nothing of the airspace around a route."""
_SIZED = "the volumes are sized for it. That covers no fly-away or failure that is not stated."


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    text = ", ".join(f"“{name}”" for name in names[:_MOST_NAMED])
    return text if len(names) <= _MOST_NAMED else f"{text} and {len(names) - _MOST_NAMED} more"


def verdicts(result: xr.Dataset) -> Iterator[Verdict]:
    rows = rows_of(result, declared.VOLUMES)
    goals = ", ".join(dict.fromkeys(map(goal_in_words, rows)))
    reason = next((row["reason"] for row in rows if row["reason"]), "")
    lacking = f"there is no verdict, since {reason}."
    outcome = "inconclusive" if reason else "met"
    shown = lacking if reason else _SIZED
    if not reason and declared.BANDED[0].name in result:
        shown += " Beyond the flights that were logged, the fitted model is an extrapolation."
    yield Verdict(outcome, f"Outside its volume at most {goals}: {shown}")
    if areas := reading.scenario_facts(result)["areas"]:
        what = f"Volumes clear of {wording.counted(len(areas), 'restricted area')}"
        if touched := reading.texts(result, "touch_area"):
            yield Verdict("not met", f"{what}: they touch {_listed(touched)}.")
        elif reason:
            yield Verdict(outcome, f"{what}: {lacking}")
        elif result["nearest_distance"] > _FAR:
            text = f"{what}: all are far away, and may be of another place."
            yield Verdict("inconclusive", text + about_the_nearest(result))
        else:
            yield Verdict("met", f"{what}: no block touches any.{about_the_nearest(result)}")


def blocks(result: xr.Dataset) -> Iterator[Block]:
    first, *others = sheets.of(result, _MOST_ROWS)
    yield first
    yield from doubts(result)
    if result.sizes["block"]:
        caption = "The ground under the blocks that hold each volume."
        caption += wording.map_credit(reading.scenario_facts(result)["geodetic"])
        yield Gallery([Picture(figures.from_above, caption, canvas.WIDE)])
        for name in list(dict.fromkeys(reading.texts(result, "id")))[:_MOST_PROFILES]:
            caption = f"The blocks of {name} over time. {figures.about_the_heights(result)}"
            draw = partial(figures.from_the_side, flight=name)
            yield Gallery([Picture(draw, caption, (canvas.WIDE[0], canvas.PANEL[1]))])
    yield from others


def assumed(result: xr.Dataset) -> Iterator[Block]:
    yield Heading("The errors that the volumes hold")
    yield result.attrs["error_origin"]
    caveats = {each.text for each in reading.remarks(result, "caveat")}
    lines = [line for line in reading.error_model(result) if line not in caveats]
    lines += [each.text for each in reading.remarks(result, "note")]
    yield Bullets(lines)
