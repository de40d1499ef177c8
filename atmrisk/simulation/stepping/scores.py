"""The scores that guide particles towards a zone.

`committor` is an approximate chance of a hit, which knows the time left. The other two are the
scores of Jacquemart (2014), each the depth reached in a family of nested zones: `distance` (section
8.3.2) scales the zone, and `ladder` (section 8.4.2) goes down the ladder of conflicts.
"""

from enum import StrEnum

from atmrisk.airspace.zones import LADDER, LADDER_TOP, Zone

_WIDEST = 1000.0
"""The score `distance` doubles the zone until it has a radius of so many nmi."""


class Score(StrEnum):
    COMMITTOR = "committor"
    DISTANCE = "distance"
    LADDER = "ladder"


def rungs_to(zone: Zone, score: Score) -> list[Zone]:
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
