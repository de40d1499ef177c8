"""Published limits on a risk ratio."""

from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.zones import NAMED_ZONES, Zone

STANDARDS = {
    "astm-cooperative": {"nmac": 0.18, "well-clear-small": 0.4},
    "astm-noncooperative": {"nmac": 0.3, "well-clear-small": 0.5},
    "sora-b": {"nmac": 0.66},
    "sora-c": {"nmac": 0.33},
    "sora-d": {"nmac": 0.1},
}
"""ASTM F3442 by the kind of intruder, and SORA by the class of air risk."""


class Limit(NamedTuple):
    standard: str
    zone: int
    ratio: float


def limits_for(zones: Sequence[Zone], limit: float | str | None) -> list[Limit]:
    """Without a choice, all the published ones that are for any of these zones."""
    if (own := _number(limit)) is not None:
        return [Limit("own", zone, own) for zone in range(len(zones))]
    chosen = None if limit is None else str(limit).strip().lower()
    if chosen is not None and chosen not in STANDARDS:
        raise InputError(
            f"limit: {limit!r} is no ratio and no standard; {suggestion(chosen, STANDARDS)}"
        )
    found = []
    for standard in [chosen] if chosen else STANDARDS:
        for name, ratio in STANDARDS[standard].items():
            if NAMED_ZONES[name] in zones:
                found.append(Limit(standard, zones.index(NAMED_ZONES[name]), ratio))
            elif chosen:
                raise InputError(f"limit: {chosen} needs the zone {name}; add it to the zones")
    return found


def _number(limit: object) -> float | None:
    try:
        value = float(limit) if isinstance(limit, str | Real) else None
    except ValueError:
        return None
    if value is not None and not 0 < value <= 100:
        raise InputError(f"limit: {limit!r} is no risk ratio; it must be above 0, such as 0.2")
    return value
