"""The section that says why the numbers can be believed."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import literature, reading, wording
from atmrisk.report.blocks import Block, Gallery, Picture
from atmrisk.report.figures import canvas, evidence
from atmrisk.report.tables import risk_sheets
from atmrisk.report.tables.sheet import Sheet

_STATUSES = (
    "A figure is “converged” when it reached that precision and passed the checks on the count "
    "and the weights of its samples; “exact” when nothing random decides it; and “bounded” when "
    "only an upper bound is known. Intervals cover the error of the simulation, not that of the "
    "model. Anything under 1e-20 is called negligible, since no error model is believable there."
)


def of_an_assessment(result: xr.Dataset) -> Iterator[Block]:
    if all(each.status == "exact" for _, each in reading.steps(result)):
        yield (
            "Every figure is exact, and follows from the plans: under this error model no error "
            "can change whether a zone is entered. That says nothing of errors that it leaves out."
        )
        return
    yield from _methods(result)
    yield from _diagnostics(result)


def _methods(result: xr.Dataset) -> Iterator[Block]:
    options = reading.options(result)
    for method in literature.methods_of(result):
        yield literature.describe(method, reading.has_chain(result))
    limit = f", within {options['time_limit']:g} s" if options["time_limit"] else ""
    yield (
        f"The aim was a relative standard error of {100 * options['precision']:g}%"
        f"{limit}. {_STATUSES}"
    )


def _percent(error: float) -> str:
    return f"{error:.1%}" if error > 0 else ""


def _count(count: float) -> str:
    return f"{count:,.0f}" if count else ""


def _diagnostics(result: xr.Dataset) -> Iterator[Block]:
    rows = [
        [
            name,
            str(result["status"].values[zone]),
            _percent(result["relative_error"].values[zone]),
            _count(result["samples"].values[zone]),
            _count(int(np.count_nonzero(result["pair_lower"].values[:, zone]))),
        ]
        for zone, name in enumerate(reading.texts(result, "zone"))
    ]
    yield Sheet(
        "Diagnostics by zone",
        ["Zone", "Status", "Relative error", "Samples", "Pairs with hits"],
        rows,
    )
    matters = result["encounter_upper"].values >= wording.NEGLIGIBLE
    sampled = np.flatnonzero(result["encounter_effective_hits"].values * matters)
    if len(sampled):
        yield _encounters(result, sampled)
    pictures = []
    encounters = reading.encounters(result)
    history_lengths = np.isfinite(result["convergence_relative_error"][sampled]).sum(axis=1)
    with_a_history = sampled[history_lengths > 2]
    if len(with_a_history):
        index = with_a_history[0]
        each = encounters[index]
        caption = f"Convergence for {each.a} and {each.b}, zone “{each.zone}”."
        pictures.append(Picture(partial(evidence.convergence, encounter=index), caption))
    zone = reading.leading_zone(result)
    varied = result.sizes.get("parameter", 0)
    if varied and result["probability"].values[zone] >= wording.NEGLIGIBLE:
        caption = f"Sensitivity of “{result['zone'].values[zone]}” to each error size."
        pictures.append(Picture(evidence.sensitivity, caption, canvas.size_for_rows(varied), True))
    if pictures:
        yield Gallery(pictures)
    tables = [risk_sheets.sensitivity(result, index) for index in range(result.sizes["zone"])]
    yield from filter(None, [risk_sheets.cross_checks(result), *tables])


def _encounters(result: xr.Dataset, sampled: np.ndarray) -> Sheet:
    encounters = reading.encounters(result)
    rows = [
        [
            f"{index + 1}: {encounters[index].pair}",
            encounters[index].zone,
            encounters[index].estimate.status,
            _percent(result["encounter_relative_error"].values[index]),
            _count(result["encounter_samples"].values[index]),
            _count(result["encounter_effective_hits"].values[index]),
        ]
        for index in sampled
    ]
    headings = ["Encounter", "Zone", "Status", "Relative error", "Samples", "Effective hits"]
    remark = "Effective hits are the equally weighted hits that would tell as much."
    return Sheet("Diagnostics by encounter", headings, rows, [remark])


def of_a_search(result: xr.Dataset) -> Iterator[Block]:
    yield from _methods(result)
    yield (
        f"The risk curve has {wording.counted(result.sizes['point'], 'point')}. Those far from an "
        "answer are rough, and only show the way. The probability at each answer is estimated "
        "to the full precision, and the answer's interval is where the curve's band meets the "
        "target. The encounters above come from a separate, rough assessment by auto."
    )


def of_a_comparison(result: xr.Dataset) -> Iterator[Block]:
    yield from _methods(result)
    size = canvas.size_for_rows(result.sizes["method"])
    for index, zone in enumerate(reading.texts(result, "zone")):
        remark = "The product is the relative deviation between runs times the time of one."
        yield risk_sheets.methods(result, index)._replace(remarks=[remark])
        draw = partial(evidence.comparison, zone=zone)
        yield Gallery([Picture(draw, f"All runs for “{zone}”.", size, has_rows=True)])
