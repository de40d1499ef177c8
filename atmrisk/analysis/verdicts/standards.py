"""Lists the published limits on a risk ratio, and picks those that apply."""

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
"""ASTM F3442 sets its limits by the kind of intruder, and SORA by the class of air risk."""
_MOST_RATIO = 100
"""A limit above this is taken to be a slip."""


class Limit(NamedTuple):
    standard: str
    zone: int
    ratio: float


def limits_for(zones: Sequence[Zone], limit: float | str | None) -> list[Limit]:
    """Returns the limits that a number or a standard's name sets on these zones.

    Without either, it returns all published limits that are for any of the zones.
    """
    number = _number(limit)
    if number is not None:
        return [Limit("own", zone, number) for zone in range(len(zones))]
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
    if value is not None and not 0 < value <= _MOST_RATIO:
        raise InputError(f"limit: {limit!r} is no risk ratio; it must be above 0, such as 0.2")
    return value
