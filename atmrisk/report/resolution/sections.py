"""The finding of `resolve`, and the section on what it has changed."""

from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Gallery, Lead, Picture, Verdict
from atmrisk.report.figures import canvas
from atmrisk.report.resolution import figures, sheets
from atmrisk.report.sections import decision, finding
from atmrisk.report.sections.verdicts import of_an_assessment

_MOST_LEFT = 25
_MOST_CHANGES = 60


def verdicts(result: xr.Dataset) -> Iterator[Verdict]:
    text = f"{sheets.target(result)}: {sheets.outcome(result)}"
    yield Verdict(result["target_verdict"].item(), text)
    yield from of_an_assessment(result)


def found(result: xr.Dataset) -> Iterator[Block]:
    after = f". {sheets.about_the_cost(result)} {sheets.allowance(result)}"
    yield Lead("The new plans ", sheets.what_changes(result), after)
    yield from filter(None, [sheets.choices(result)])
    remark = (
        "First come, first served gives each flight in turn its cheapest choice that clears the "
        "earlier flights, within the same limits. The expected pairs are those that would enter "
        "the zone if nobody intervened."
    )
    yield sheets.comparison(result)._replace(remarks=[remark])
    yield from filter(None, [sheets.unresolved(result, _MOST_LEFT)])
    yield decision.without_verdicts(result)
    yield finding.doubts_of_an_assessment(result)


def changed(result: xr.Dataset) -> Iterator[Block]:
    caption = (
        "The flights that change, and where the pairs that matter would have passed each other."
    )
    caption += wording.map_credit(reading.scenario_facts(result)["geodetic"])
    yield Gallery([Picture(figures.changes_map, caption, canvas.WIDE)])
    pictures = []
    if (result["change_delay"] > 0).sum() > 1:
        pictures.append(Picture(figures.delays, "How long the delayed flights wait."))
    if result.sizes["trade"] > 1 and result["trade_cost"].any():
        caption = (
            "The cost against the target. The other targets had only a short search and no check, "
            "so their costs are rough."
        )
        pictures.append(Picture(figures.cost_by_target, caption))
    if pictures:
        yield Gallery(pictures)
    yield from filter(None, [sheets.changes(result, _MOST_CHANGES)])
    yield "All sections from here on are about the new plans."
