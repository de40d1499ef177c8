"""The errors of a flight that climbs or descends from one band of altitude into another."""

from typing import Any, NamedTuple

import numpy as np

from atmrisk.airspace.error_models.sources import AXES, Navigation, Speed
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError


class Scaled(NamedTuple):
    """One error model for a whole flight, and the factors that scale it on each leg."""

    errors: Uncertainty
    """The model, with the largest sizes of any band that the flight meets."""
    navigation: Array
    """The share of the largest `navigation` size that holds on each leg and axis."""
    speed: Array
    """The share of the largest `speed` size that holds on each leg."""


def scaled(errors: Uncertainty, altitudes: Array, label: str) -> Scaled:
    """Returns the errors of a flight whose legs each lie in one band, at these altitudes.

    Only the sizes of `navigation` and `speed` can change during the flight. Any other change is
    refused, with a message that names the flight by `label`.
    """
    if not errors.band:
        return Scaled(errors, np.ones((len(altitudes), 3)), np.ones(len(altitudes)))
    edges = sorted(band.below for band in errors.band)
    _, firsts, band_of = np.unique(
        np.searchsorted(edges, altitudes, "right"), return_index=True, return_inverse=True
    )
    laws = [errors.at(altitude) for altitude in altitudes[firsts]]
    for name in ("brownian", "manoeuvre", "wind", "blunder"):
        if len({getattr(each, name) for each in laws}) > 1:
            raise _cannot_change(label, name)

    navigation = [each.navigation or Navigation() for each in laws]
    sizes = np.array([each.largest_sizes for each in navigation])
    speed = [each.speed or Speed() for each in laws]
    speeds = np.array([each.largest_size for each in speed])
    largest = {
        "navigation": _largest(navigation, sizes, label),
        "speed": _largest_speed(speed, label),
    }
    errors = laws[0].model_copy(update=largest)
    shares = (each / np.maximum(each.max(axis=0), 1e-300) for each in (sizes, speeds))
    return Scaled(errors, *(each[band_of] for each in shares))


def _largest_speed(laws: list[Speed], label: str) -> Speed:
    """Returns the largest of the speed errors, which must be multiples of one law."""
    forms = {
        (
            law.tails,
            law.tail and law.tail.share,
            round(law.along_track / law.largest_size, 6),
            round(law.tail_size / law.largest_size, 6),
        )
        for law in laws
        if law.largest_size
    }
    if len(forms) > 1:
        raise _cannot_change(label, "the law of speed")
    return max(laws, key=lambda law: law.largest_size)


def _largest(laws: list[Navigation], sizes: Array, label: str) -> Navigation:
    """Returns the navigation error that has the largest size on each axis.

    On each axis, the errors must be multiples of one law.
    """
    used = [law for law, by_axis in zip(laws, sizes, strict=True) if by_axis.any()] or laws
    tails = [law.tail for law in used if law.tail]
    if len({law.correlation_time for law in used}) > 1 or len({t.shares for t in tails}) > 1:
        raise _cannot_change(label, "the correlation time or the tail's share of navigation")
    keys: dict[str, Any] = {"tails": {}, "correlation_time": used[0].correlation_time}
    tail = {}
    for index, axis in enumerate(AXES):
        forms = {
            (
                law.laplace[index],
                *np.round(np.array([law.sizes, law.tail_sizes])[:, index] / size, 6),
            )
            for law, size in zip(laws, sizes[:, index], strict=True)
            if size
        }
        if len(forms) > 1:
            raise _cannot_change(label, f"the law of navigation.{axis}")
        law = laws[sizes[:, index].argmax()]
        keys[axis] = law.sizes[index]
        keys["tails"][axis] = getattr(law.tails, axis)
        tail[axis] = law.tail_sizes[index]
    return Navigation.model_validate(
        keys | {"tail": tails[0].model_copy(update=tail) if tails else None}
    )


def _cannot_change(label: str, what: str) -> InputError:
    return InputError(
        f"{label} flies from one band into another, and {what} cannot change on the way; only the "
        "sizes of navigation and speed can. State it alike in both bands"
    )
