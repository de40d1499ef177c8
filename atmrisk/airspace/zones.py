"""Safety zones, and the named ones."""

import re
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from atmrisk.airspace.barriers import advisories
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.inputs.fields import Feet, Minutes, Model, Name, Nmi

MOST_TAU = 5.0


class Zone(Model):
    """A pair is inside when, at one look-ahead up to `look_ahead`, it is within both sizes.

    Exactly at either size is outside. With a `tau` it is a well-clear volume instead, and with an
    `advisory` the region in which TCAS gives one. `docs/scenarios.md` defines both.
    """

    name: Name
    horizontal: Nmi = Field(gt=0)
    vertical: Feet = Field(gt=0)
    look_ahead: Minutes = Field(default=0.0, ge=0, le=120)
    tau: Minutes = Field(default=0.0, ge=0)
    advisory: Literal["traffic", "resolution"] | None = None

    @model_validator(mode="after")
    def _looks_ahead_in_one_way(self) -> Self:
        if self.tau > MOST_TAU:
            raise ValueError(
                f"tau is at most {MOST_TAU:g} min, and a bare number is in minutes; write it "
                'like "35 s"'
            )
        if self.look_ahead and self.shape != "cylinder":
            raise ValueError("give a look_ahead, or a tau, but not both")
        return self

    @property
    def shape(self) -> str:
        return "tau" if self.tau or self.advisory else "cylinder"

    def contains(self, other: "Zone") -> bool:
        return (
            self.advisory == other.advisory
            and self.tau >= other.tau
            and self.horizontal >= other.horizontal
            and self.vertical >= other.vertical
            and self.look_ahead >= other.look_ahead
        )


def _zone(name: str, horizontal: float, vertical: float, look_ahead: float = 0.0) -> Zone:
    return Zone(name=name, horizontal=horizontal, vertical=vertical, look_ahead=look_ahead)


def _advisory(name: str, kind: Literal["traffic", "resolution"]) -> Zone:
    horizontal, vertical, tau = advisories.SIZES[kind][advisories.NOMINAL].tolist()
    return Zone(name=name, horizontal=horizontal, vertical=vertical, tau=tau, advisory=kind)


LADDER_TOP = _zone("level 0", 25, 900, 8)
LADDER = (
    _zone("mid-term", 4.5, 900, 8),
    _zone("short-term", 4.5, 900, 2.5),
    _zone("conflict", 4.5, 900),
    _zone("near-collision", 1.25, 500),
    _zone("collision", 0.054, 131),
)
"""Levels 1 to 5 of Jacquemart (2014), table 3.3."""

NAMED_ZONES = {
    zone.name: zone
    for zone in (
        *LADDER,
        _zone("separation", 5, 1000),
        _zone("terminal", 3, 1000),
        _zone("nmac", units.DISTANCE.parse("500 ft"), 100),
        _zone("well-clear", units.DISTANCE.parse("4000 ft"), 450).model_copy(
            update={"tau": 35 / 60}
        ),
        _zone("well-clear-noncooperative", units.DISTANCE.parse("2200 ft"), 450),
        _zone("well-clear-terminal", units.DISTANCE.parse("1500 ft"), 450),
        _zone("well-clear-small", units.DISTANCE.parse("2000 ft"), 250),
        _advisory("tcas-ra", "resolution"),
        _advisory("tcas-ta", "traffic"),
    )
}


def smallest_first(zones: Sequence[Zone]) -> list[int]:
    sizes = [(zone.horizontal, zone.vertical, zone.look_ahead, zone.tau) for zone in zones]
    return sorted(range(len(zones)), key=sizes.__getitem__)


def find_zone(zone: str | Zone, own: Sequence[Zone] = ()) -> Zone:
    """A zone by name, a scenario's `own` first, or from sizes such as `"5 nmi,1000 ft,2 min"`."""
    if isinstance(zone, Zone):
        return zone
    if not isinstance(zone, str):
        raise InputError(
            f'{zone!r} is no zone; give a name, a Zone, or sizes as in "5 nmi,1000 ft"'
        )
    known = NAMED_ZONES | {each.name: each for each in own}
    if found := known.get(zone) or known.get(zone.strip().lower()):
        return found
    parts = zone.split(",")
    if not re.match(r"\s*[-+.\d]", zone):
        raise InputError(f"there is no zone {zone!r}; {suggestion(zone, known)}")
    try:
        if len(parts) not in (2, 3):
            raise ValueError("give the horizontal size, the vertical size and maybe the look-ahead")
        measures = (units.DISTANCE, units.ALTITUDE, units.TIME)
        sizes = [measure.parse(part) for measure, part in zip(measures, parts, strict=False)]
        if min(sizes[:2]) <= 0 or not 0 <= sum(sizes[2:]) <= 120:
            raise ValueError("sizes must be above 0, and the look-ahead from 0 to 120 min")
    except ValueError as error:
        raise InputError(f"zone {zone!r}: {error} (as in 5nmi,1000ft,2min)") from None
    names = [f"{size:g} {measure.unit}" for size, measure in zip(sizes, measures, strict=False)]
    return _zone(", ".join(names), *sizes)
