"""How an entry would happen."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Gallery, Heading, Picture
from atmrisk.report.figures import canvas, encounters
from atmrisk.report.figures.failures import failures
from atmrisk.report.reading import Encounter

_AXES = {
    "along_track": ("nmi", "behind", "ahead", "Along-track"),
    "cross_track": ("nmi", "to the left", "to the right", "Cross-track"),
    "vertical": ("ft", "low", "high", "Vertical"),
}


def blocks(result: xr.Dataset) -> Iterator[Block]:
    yield from _failures(result) if "failure_time" in result else ()
    yield from _entries(result)


def _failures(result: xr.Dataset) -> Iterator[Block]:
    a, b, *_ = reading.texts(result, "failure_flight")
    yield Heading(f"How the mitigation fails: {a} and {b} enter “{result['failure_zone'].item()}”")
    count = result.sizes["failure"]
    induced = int(result["failure_induced"].sum())
    silent = int((~result["failure_alerts"].values[..., :2].any(axis=(1, 2))).sum())
    yield (
        f"These {count} paths were picked by their weights, so that each is equally likely, given "
        f"an entry. The mitigation itself causes {induced or 'none'} of these entries."
        + f" On {silent} no barrier of the two alerts."
        * bool(silent)
    )
    captions = {"side": "From the side. A mark is a barrier's first alert.", "above": "From above."}
    size = canvas.PANEL[0], 3.6
    yield Gallery([Picture(partial(failures, view=v), text, size) for v, text in captions.items()])


def _entries(result: xr.Dataset) -> Iterator[Block]:
    found = reading.encounters(result)
    index = next(
        (
            index
            for index, each in enumerate(found)
            if each.has_paths and not each.estimate.is_negligible
        ),
        None,
    )
    if index is None:
        return
    each = found[index]
    yield Heading(
        f"Encounter {index + 1}: {each.a} and {each.b} enter “{each.zone}”"
        + " without mitigation" * bool(reading.barriers(result))
    )
    axes = [axis for axis in _AXES if abs(result[f"path_{axis}"].values[index]).max() > 1e-6]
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
        caption = f"{_AXES[axis][3]} errors, beside the envelope of ordinary flights."
        if axis != "vertical" and _turns(result, each):
            caption += " The axes turn with the aircraft, hence any jump."
        draw = partial(encounters.departures, encounter=index, axis=axis)
        pictures.append(Picture(draw, caption, size))
    yield Gallery(pictures)


def _turns(result: xr.Dataset, encounter: Encounter) -> bool:
    plans = reading.plans(result)
    ways = (np.diff(plans[name].x + 1j * plans[name].y) for name in (encounter.a, encounter.b))
    return any(np.ptp(np.angle(way * way[0].conjugate())) > 0.05 for way in ways)


def _typical(result: xr.Dataset, index: int, side: int, axes: list[str]) -> str:
    """The median errors at the entry, on the axes where most paths err the same way."""
    parts = []
    for axis in axes:
        unit, negative, positive, _ = _AXES[axis]
        low, median, high = np.quantile(
            result[f"path_{axis}"].values[index, :, side, -1], [0.15, 0.5, 0.85]
        )
        if low * high > 0:
            parts.append(
                f"{wording.number(abs(median), 2)} {unit} {positive if low > 0 else negative}"
            )
    return (
        " and ".join(parts)
        or f"to either side of its {reading.path_noun(result).replace('flight', 'path')}"
    )
