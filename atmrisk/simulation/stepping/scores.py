"""The scores that guide particles towards a zone.

`committor` is an approximate chance of a hit, which knows the time left. The other two are the
scores of Jacquemart (2014), each the depth reached in a family of nested zones: `distance` (section
8.3.2) scales the zone, and `ladder` (section 8.4.2) goes down the ladder of conflicts. A user
can also write a score.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from atmrisk.airspace.zones import LADDER, LADDER_TOP, Zone

_WIDEST = 1000.0
"""The score `distance` doubles the zone until it has a radius of so many nmi."""


class Score(StrEnum):
    COMMITTOR = "committor"
    DISTANCE = "distance"
    LADDER = "ladder"


ScoreFunction = Callable[[Any], Any]


@dataclass(frozen=True, repr=False)
class OwnScore:
    """A user's function, from the states of a batch to how near each sample is to a hit."""

    function: ScoreFunction

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "function")


Guidance = Score | OwnScore


def rung_at(rungs: Sequence[Zone], depth: float) -> Zone:
    """Returns the zone at a depth, whose sizes change linearly from one rung to the next."""
    depth = max(depth, 0.0)
    outer, deeper = rungs[int(depth)], rungs[min(int(depth) + 1, len(rungs) - 1)]
    sizes = {
        key: getattr(outer, key) + depth % 1 * (getattr(deeper, key) - getattr(outer, key))
        for key in ("horizontal", "vertical", "look_ahead")
    }
    return outer.model_copy(update=sizes)


def rungs_to(zone: Zone, score: Guidance) -> list[Zone]:
    """Returns nested zones from the outermost to `zone`.

    A score is the depth among them, from 0.
    """
    rungs = [zone]
    if score is Score.LADDER:
        outer = [rung for rung in (LADDER_TOP, *LADDER) if rung.contains(zone)]
        return [rung for rung in outer if not zone.contains(rung)] + rungs
    if score is Score.DISTANCE:
        while rungs[0].horizontal < _WIDEST:
            sizes = {"horizontal": 2 * rungs[0].horizontal, "vertical": 2 * rungs[0].vertical}
            rungs.insert(0, zone.model_copy(update=sizes))
    return rungs
