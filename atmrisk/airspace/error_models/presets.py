"""Named error models, and the sum of several.

`docs/guides/errors.md` gives the source of each figure.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.error_models.chain import is_a_chain
from atmrisk.airspace.error_models.sources import (
    AXES,
    Brownian,
    ErrorSource,
    Laws,
    Manoeuvre,
    Navigation,
    Speed,
    Tail,
    Timing,
)
from atmrisk.airspace.error_models.uncertainty import Band, Evidence, Uncertainty, Variant
from atmrisk.airspace.inputs.errors import InputError, suggestion

HEIGHT_KEEPING = 68.72
"""With a Laplace error of so many ft, aircraft that are 55 ft tall and 1,000 ft apart overlap with
a probability of 1.7e-8, which is the most that ICAO Doc 9574 allows."""
REPORTED_POSITION = 0.05 / math.sqrt(-2 * math.log(0.05))
"""With an error of so many nmi on each axis, 95% of the reports are within 0.05 nmi, as 14 CFR
91.227 requires."""


def _errors(horizontal: float = 0.0, vertical: float = 0.0, at_most: bool = False) -> Uncertainty:
    laws = Laws(vertical="laplace" if vertical else "gaussian")
    error = Navigation(
        along_track=horizontal,
        cross_track=horizontal,
        vertical=vertical,
        tails=laws,
        at_most=at_most,
    )
    return Uncertainty(navigation=error)


_SLOT = 15.0
"""A flight with a slot takes off from 5 minutes before it to 10 minutes after."""
_FILED = Uncertainty(
    guidance="route",
    timing=Timing(spread=round(_SLOT / math.sqrt(12), 1)),
    speed=Speed(along_track=18),
    navigation=Navigation(
        cross_track=0.53, tail=Tail(share=0.69, cross_track=40), correlation_time=40
    ),
)

DEFAULT_PRESET = "rnp1"
PRESETS = {
    "prediction": Uncertainty(brownian=Brownian(along_track=0.25, cross_track=0.2)),
    # An aircraft is within so many nmi for 95% of the time, on each horizontal axis.
    **{
        f"rnp{accuracy:g}": _errors(accuracy / 1.959964, at_most=True)
        for accuracy in (0.3, 1, 2, 4, 10)
    },
    "rvsm": _errors(vertical=HEIGHT_KEEPING),
    "recorded": _errors(REPORTED_POSITION, HEIGHT_KEEPING),
    "filed": _FILED,
    "none": Uncertainty(),
}


def better_sizes(ceiling: float) -> list[float]:
    """Returns horizontal errors from that of `recorded` up to just under a ceiling, in nmi.

    The ratio of neighbours is at most 2.5. A risk that peaks between two of them is under a fifth
    higher.
    """
    if ceiling <= REPORTED_POSITION:
        return []
    count = math.ceil(math.log(ceiling / REPORTED_POSITION, 2.5))
    return np.geomspace(REPORTED_POSITION, ceiling, count, endpoint=False).tolist()


def find_preset(name: str) -> Uncertainty:
    try:
        return PRESETS["".join(name.lower().split())]
    except KeyError:
        hint = suggestion(name, PRESETS)
        raise InputError(f"there is no uncertainty preset {name!r}; {hint}") from None


def added(models: Sequence[Uncertainty]) -> Uncertainty:
    """Returns the sum of independent errors as one model. The variances on each axis add."""
    if not models:
        raise InputError("uncertainty: give a preset or a file, or leave it out")
    total, *others = models
    for other in others:
        both: dict[str, Any] = {
            name: _sum(name, total.stated[name], source)
            for name, source in other.stated.items()
            if name in total.stated
        }
        if total.band or other.band:
            both["band"] = _summed_bands(total, other)
        if total.guidance and other.guidance not in (None, total.guidance):
            raise InputError("uncertainty: guidance has two values; give the same in both")
        if total.evidence or other.evidence:
            both["evidence"] = _summed_evidence(total, other)
        total = total.replaced_by(other).model_copy(update=both)
    return total


def _summed_evidence(one: Uncertainty, other: Uncertainty) -> Evidence:
    """Returns the evidence of a sum, whose variants are the sums of those of the same number."""
    known = [each.evidence for each in (one, other) if each.evidence]

    def variant(number: int | None) -> Variant:
        total = added([one.variant(number), other.variant(number)])
        keys: dict[str, Any] = dict(total.stated)
        if total.band:
            keys["band"] = total.band
        return Variant.model_validate(keys)

    has_altimetry = any(
        each.navigation
        and each.navigation.axes[2]
        and not (each.evidence and each.evidence.lacks_altimetry)
        for each in (one, other)
    )
    return Evidence(
        origin="; and ".join(each.origin for each in known),
        limits=tuple(dict.fromkeys(line for each in known for line in each.limits)),
        lacks_altimetry=any(each.lacks_altimetry for each in known) and not has_altimetry,
        may_be_too_small=any(each.may_be_too_small for each in known),
        unexplained=tuple(reason for each in known for reason in each.unexplained),
        fitted=variant(None),
        variants=tuple(map(variant, range(max(len(each.variants) for each in known)))),
    )


def _summed_bands(one: Uncertainty, other: Uncertainty) -> tuple[Band, ...]:
    edges = sorted({band.below for each in (one, other) for band in each.band or ()})
    bands = []
    for edge in edges:
        total = added([one.at(edge - 1), other.at(edge - 1)])
        sources = {name: source for name, source in total.stated.items() if name != "timing"}
        bands.append(Band.model_validate({"below": edge} | sources))
    return tuple(bands)


def _sum(name: str, one: Any, other: Any) -> ErrorSource:
    """Adds two sources of the same name, or refuses them if their sum is no such source."""
    if not (any(one.axes) and any(other.axes)):
        return one if any(one.axes) else other
    sizes = [key for key in (*AXES, "speed") if key in type(one).model_fields]
    keys: dict[str, Any] = {
        key: math.hypot(getattr(one, key), getattr(other, key)) for key in sizes
    }
    if not sizes or isinstance(one, Manoeuvre):
        raise InputError(f"uncertainty: {name} is stated twice; state it in one file only")
    if isinstance(one, Navigation):
        keys |= _summed_tails(one, other) | {"at_most": one.at_most or other.at_most}
    if isinstance(one, Speed):
        keys |= _summed_speed_tails(one, other)
    for key in sorted(type(one).model_fields.keys() - keys.keys()):
        stated = {getattr(each, key) for each in (one, other) if key in each.model_fields_set}
        if len(stated) > 1:
            raise InputError(f"uncertainty: {name}.{key} has two values; give the same in both")
        if stated:
            keys[key] = stated.pop()
    return type(one)(**keys)


def _summed_tails(one: Navigation, other: Navigation) -> dict[str, Any]:
    """Returns the keys `tails` and `tail` of the sum of two navigation errors.

    A sum with a Laplace error is taken to be one, which gives it a heavier tail than it has.
    """
    if one.tail and other.tail:
        raise InputError("uncertainty: navigation.tail is stated twice; state it in one file only")
    laws = {
        axis: "laplace"
        for each in (one, other)
        for axis, size, is_laplace in zip(AXES, each.sizes, each.laplace, strict=True)
        if size and is_laplace
    }
    tail, rest = (one.tail, other) if one.tail else (other.tail, one)
    if tail:
        parts = zip(AXES, tail.sizes, rest.sizes, strict=True)
        tail = tail.model_copy(update={axis: a and math.hypot(a, b) for axis, a, b in parts})
    return {"tails": laws, "tail": tail}


def _summed_speed_tails(one: Speed, other: Speed) -> dict[str, Any]:
    """Returns the keys `tails` and `tail` of a sum of speed errors, as for `navigation`."""
    if one.tail and other.tail:
        raise InputError("uncertainty: speed.tail is stated twice; state it in one file only")
    is_laplace = any(each.along_track and each.tails == "laplace" for each in (one, other))
    tail, rest = (one.tail, other) if one.tail else (other.tail, one)
    if tail:
        size = math.hypot(tail.along_track, rest.along_track)
        tail = tail.model_copy(update={"along_track": size})
    return {"tails": "laplace" if is_laplace else "gaussian", "tail": tail}


Stated = str | Uncertainty | xr.Dataset


def errors_from(stated: Stated | Sequence[Stated]) -> Uncertainty:
    """Returns the model for a preset's name, a model, a result of `fit`, or a list of these."""
    if isinstance(stated, Uncertainty):
        return stated
    if is_a_chain(stated):
        raise InputError("uncertainty: a chain cannot be added to other errors; give it alone")
    if isinstance(stated, xr.Dataset):
        if "uncertainty" not in stated.attrs:
            raise InputError("uncertainty: this dataset is no result of fit")
        return Uncertainty.model_validate_json(stated.attrs["uncertainty"])
    return find_preset(stated) if isinstance(stated, str) else added(list(map(errors_from, stated)))
