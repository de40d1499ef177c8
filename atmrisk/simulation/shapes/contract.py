"""What a zone shape must state. `docs/contributing.md` walks through adding one.

Bounds and proposals see only an *enclosure*: a cylinder, swept over a convex base. The search
decides each hit with the shape's own tests. Kernels must name their parameters as they stand here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from atmrisk.airspace.zones import Zone
from atmrisk.simulation.runtime.combining import Kernel
from atmrisk.simulation.runtime.geometry import COUPLED


class Enclosure(NamedTuple):
    """A cylinder that holds the whole zone. `Volume` explains the fields."""

    radius: float
    half_height: float
    look_ahead: float
    climb_share: float = COUPLED
    swell_share: float = 0.0
    layer: int = 0


@dataclass(frozen=True, kw_only=True)
class Base:
    """The convex figure over which the enclosing cylinder is swept. Most shapes have a point."""

    extent: Kernel
    """`(stretch, zone, direction) -> (middle, half width)`, along a unit vector."""
    distance: Kernel
    """`(stretch, zone, line, covariance) -> (square, direction)`. Gives a lower bound on the
    squared horizontal distance from a sweep to the enclosure, in deviations, and its direction."""


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A kind of zone, with its enclosure and the tests that decide a hit."""

    name: str
    """Zones of this kind have this as their `shape`."""
    enclosure: Callable[[Zone, int], Enclosure]
    """Takes a zone, and the highest layer of altitude in which any aircraft flies."""
    base: Base
    inside: Kernel
    """`(stretch, zone, motion, cell) -> bool`. Says if any look-ahead of the cell is in the
    zone."""
    clearance: Kernel
    """`(stretch, zone, segment, cell) -> float`. It gives 0 if the `Segment` between two knots is
    clear of the zone, and else the share of the segment at which to look next."""
    entered: Kernel
    """`(stretch, zone, cell) -> bool`. Says whether the plan itself is inside within a cell."""
    stretch_fields: Mapping[str, Any] = field(default_factory=dict)
