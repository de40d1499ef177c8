"""The section that shows how an entry would happen."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Gallery, Heading, Picture
from atmrisk.report.figures import canvas, encounters
from atmrisk.report.figures.failures import failures
from atmrisk.report.reading import Encounter


class _Words(NamedTuple):
    """The words for the errors on one axis."""

    unit: str
    negative: str
    positive: str
    title: str


_AXES = {
    "along_track": _Words("nmi", "behind", "ahead", "Along-track"),
    "cross_track": _Words("nmi", "to the left", "to the right", "Cross-track"),
    "vertical": _Words("ft", "low", "high", "Vertical"),
}
_LEAST_ERROR = 1e-6
"""An axis on which no path errs by more than this, in its unit, gets no figure."""
_LEAST_TURN = 0.05
"""A plan turns if the directions of its legs differ by more than so many radians."""
_TYPICAL = (0.15, 0.5, 0.85)
"""The median error is typical if the outer two of these quantiles have the same sign."""


def blocks(result: xr.Dataset) -> Iterator[Block]:
    if "failure_time" in result:
        yield from _failures(result)
    yield from _entries(result)


def _failures(result: xr.Dataset) -> Iterator[Block]:
    a, b, *_ = reading.texts(result, "failure_flight")
    yield Heading(f"How the mitigation fails: {a} and {b} enter “{result['failure_zone'].item()}”")
    count = result.sizes["failure"]
    induced = int(result["failure_induced"].sum())
    silent = int((~result["failure_alerts"].values[..., :2].any(axis=(1, 2))).sum())
    text = (
        f"These {count} paths were picked by their weights, so that each is equally likely, given "
        f"an entry. The mitigation itself causes {induced or 'none'} of these entries."
    )
    if silent:
        text += f" On {silent} no barrier of the two alerts."
    yield text
    captions = {"side": "From the side. A mark is a barrier's first alert.", "above": "From above."}
    size = canvas.PANEL[0], 3.6
    yield Gallery([Picture(partial(failures, view=v), text, size) for v, text in captions.items()])


def _entries(result: xr.Dataset) -> Iterator[Block]:
    found = reading.encounters(result)
    with_entries = [
        index
        for index, each in enumerate(found)
        if each.has_paths and not each.estimate.is_negligible
    ]
    if not with_entries:
        return
    index = with_entries[0]
    each = found[index]
    heading = f"Encounter {index + 1}: {each.a} and {each.b} enter “{each.zone}”"
    if reading.barriers(result):
        heading += " without mitigation"
    yield Heading(heading)
    axes = [
        axis for axis in _AXES if abs(result[f"path_{axis}"].values[index]).max() > _LEAST_ERROR
    ]
    if not axes and reading.is_shown_shifted(result, index):
        yield "Both keep to their paths. They enter the zone by being early or late."
        return
    if not axes:
        noun = reading.path_noun(result)
        yield f"Nothing random is involved: the {noun}s themselves enter the zone."
        return
    a, b = (_typical(result, index, side, axes) for side in range(2))
    predicted = ", which here is when it is first predicted" if each.look_ahead else ""
    yield (
        f"These {result.sizes['path']} paths were picked from a simulation by their weights, so "
        f"that each is equally likely, given an entry. They end at the entry{predicted}. "
        f"Typically {each.a} is then {a}, and {each.b} is {b}."
    )
    above = (
        f"From above. Hollow marks are the {reading.as_flown(result, each.a, each.b)} places at "
        "the median time of entry, and the ring is the zone on one of the paths."
    )
    size = canvas.PANEL[0], 3.6
    pictures = [Picture(partial(encounters.sample_paths, encounter=index), above, size)]
    for axis in axes:
        caption = f"{_AXES[axis].title} errors, beside the envelope of ordinary flights."
        if axis != "vertical" and _turns(result, each):
            caption += " The axes turn with the aircraft, hence any jump."
        draw = partial(encounters.departures, encounter=index, axis=axis)
        pictures.append(Picture(draw, caption, size))
    yield Gallery(pictures)


def _turns(result: xr.Dataset, encounter: Encounter) -> bool:
    plans = reading.plans(result)
    for name in (encounter.a, encounter.b):
        legs = np.diff(plans[name].x + 1j * plans[name].y)
        if np.ptp(np.angle(legs * legs[0].conjugate())) > _LEAST_TURN:
            return True
    return False


def _typical(result: xr.Dataset, index: int, side: int, axes: list[str]) -> str:
    """Words an aircraft's median errors at the entry, where most paths err to the same side."""
    parts = []
    for axis in axes:
        words = _AXES[axis]
        errors = result[f"path_{axis}"].values[index, :, side, -1]
        low, median, high = np.quantile(errors, _TYPICAL)
        if low * high > 0:
            direction = words.positive if low > 0 else words.negative
            parts.append(f"{wording.number(abs(median), 2)} {words.unit} {direction}")
    if parts:
        return " and ".join(parts)
    noun = reading.path_noun(result).replace("flight", "path")
    return f"to either side of its {noun}"
