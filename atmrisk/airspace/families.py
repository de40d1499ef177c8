"""Families of nested zones, along one number."""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.zones import LADDER, LADDER_TOP, MOST_TAU, Zone


@dataclass(frozen=True)
class Family:
    """Zones grow with their *extent*, which is the value, or minus the value for the ladder."""

    name: str
    unit: str
    smallest: float
    largest: float
    resolution: float
    scale: float
    """A size's standard error should be at most this times the precision."""

    @property
    def sign(self) -> int:
        return -1 if self.name == "ladder" else 1

    def zone(self, base: Zone, extent: float) -> Zone:
        if self.name == ("tau" if base.look_ahead else "look-ahead" * (base.shape != "cylinder")):
            raise InputError(
                f"vary: zone {base.name} looks ahead in another way, and has no {self.name}"
            )
        if self.name != "ladder":
            return base.model_copy(update={self.name.replace("-", "_"): extent})
        sizes = {
            size: float(
                np.interp(-extent, range(6), [getattr(z, size) for z in (LADDER_TOP, *LADDER)])
            )
            for size in ("horizontal", "vertical", "look_ahead")
        }
        return base.model_copy(update=sizes | {"tau": 0.0, "advisory": None})

    def corners(self, low: float, high: float) -> list[float]:
        """Extents from `high` down to `low`, between which the sizes change linearly."""
        rungs = range(math.ceil(high) - 1, math.floor(low), -1) if self.name == "ladder" else ()
        return [high, *rungs, low]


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
