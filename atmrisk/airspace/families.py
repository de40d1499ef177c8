"""Families of nested zones, in each of which one number varies."""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.zones import LADDER, LADDER_TOP, MOST_TAU, Zone


@dataclass(frozen=True)
class Family:
    """The zones that differ from a base zone in one value, such as the horizontal size.

    Zones grow with their *extent*, which is the value, or minus the value for the ladder.
    """

    name: str
    unit: str
    smallest: float
    largest: float
    resolution: float
    """A search ends once it has the extent to within this much."""
    scale: float
    """A size's standard error should be at most this times the precision."""

    @property
    def sign(self) -> int:
        """Returns the factor that turns a value into an extent."""
        return -1 if self.name == "ladder" else 1

    def zone(self, base: Zone, extent: float) -> Zone:
        """Returns the zone of this extent, which is otherwise like `base`."""
        if base.look_ahead:
            is_unsuited = self.name == "tau"
        else:
            is_unsuited = self.name == "look-ahead" and base.shape != "cylinder"
        if is_unsuited:
            raise InputError(
                f"vary: zone {base.name} looks ahead in another way, and has no {self.name}"
            )
        if self.name != "ladder":
            return base.model_copy(update={self.name.replace("-", "_"): extent})
        rungs = LADDER_TOP, *LADDER
        sizes = {}
        for size in ("horizontal", "vertical", "look_ahead"):
            by_level = [getattr(rung, size) for rung in rungs]
            sizes[size] = float(np.interp(-extent, range(len(rungs)), by_level))
        return base.model_copy(update=sizes | {"tau": 0.0, "advisory": None})

    def corners(self, low: float, high: float) -> list[float]:
        """Returns extents from `high` down to `low`, between which the sizes change linearly."""
        if self.name != "ladder":
            return [high, low]
        return [high, *range(math.ceil(high) - 1, math.floor(low), -1), low]


FAMILIES = {
    family.name: family
    for family in (
        Family("horizontal", "nmi", 0.01, 500.0, 1e-3, 0.8),
        Family("vertical", "ft", 1.0, 50_000.0, 0.1, 160.0),
        Family("look-ahead", "min", 0.0, 60.0, 1e-3, 2.0),
        Family("tau", "min", 0.0, MOST_TAU, 2e-4, 0.5),
        Family("ladder", "level", -5.0, 0.0, 2e-4, 0.3),
    )
}


def find_family(name: str) -> Family:
    try:
        return FAMILIES[name.replace("_", "-")]
    except KeyError:
        raise InputError(f"vary: {name!r} is unknown; {suggestion(name, FAMILIES)}") from None
