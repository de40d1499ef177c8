"""The variables of a result of `ratio`."""

from typing import NamedTuple

from atmrisk.schema import shared
from atmrisk.schema.declarations import (
    Column,
    Figure,
    Label,
    Schema,
    Table,
    count,
    figure,
    judgement,
    probability,
    stored,
    text,
)

_MEANINGS = {
    "risk_ratio": "chance of an entry with the mitigation over that without it",
    "unresolved_ratio": "part of the risk ratio that the mitigation fails to prevent",
    "induced_ratio": "part of the risk ratio that the mitigation causes",
    "probability": "chance of an entry with the mitigation",
    "unmitigated": "chance of an entry without the mitigation",
    "unresolved": "chance of an entry that the mitigation fails to prevent",
    "induced": "chance of an entry that the mitigation causes",
}


def _estimated(key: str, prefix: str = "") -> Figure:
    return figure(prefix + key, "1", _MEANINGS[key], key=key, has_status=True)


RISK_RATIO = _estimated("risk_ratio")
UNRESOLVED_RATIO = _estimated("unresolved_ratio")
INDUCED_RATIO = _estimated("induced_ratio")
PROBABILITY = probability("", "that an encounter enters the zone with the mitigation")
UNMITIGATED = _estimated("unmitigated")
UNRESOLVED = _estimated("unresolved")
INDUCED = _estimated("induced")

RATE = figure("rate", "1/h", "entries per flight hour with the mitigation")
UNMITIGATED_RATE = figure("unmitigated_rate", "1/h", "entries per flight hour without it")
DENSITY = figure("density", "1/nmi3", "aircraft in a cubic nmi")
ENCOUNTER_RATE = figure("encounter_rate", "1/h", "encounters per flight hour")
COLLISION_RATE = figure("collision_rate", "1/h", "collisions per flight hour with the mitigation")
UNMITIGATED_COLLISION_RATE = figure(
    "unmitigated_collision_rate", "1/h", "collisions per flight hour without it"
)


class ByClass(NamedTuple):
    """These are the figures of each class of encounters, whose chances add up to the whole."""

    dim: str
    risk_ratio: Figure
    probability: Figure
    unmitigated: Figure
    induced: Figure

    def tables(self, key: str, long_name: str) -> list[Table]:
        entries: list[Label | Figure] = [
            Label(self.dim, self.dim),
            Label("zone", "zone"),
            *self[1:],
        ]
        return [
            stored((self.dim,), text(self.dim, long_name)),
            Table(key, (self.dim, "zone"), entries, ("zone", self.dim), is_always_listed=True),
        ]


CLASSES = {
    dim: ByClass(dim, *(_estimated(key, f"{dim}_") for key in ByClass._fields[1:]))
    for dim in ("geometry", "altitude")
}

LIMITS = Table(
    "limits",
    ("limit",),
    [
        text("limit_standard", "standard that sets the limit").keyed("standard"),
        text("limit_zone", "zone that the limit is for").keyed("zone"),
        Column("limit_ratio", "1", "largest risk ratio that it allows", "ratio"),
        *judgement("limit_", "risk ratio"),
    ],
)

SCHEMA = Schema(
    "ratio",
    [
        Table("", (), [count("samples", "count of simulated encounters")]),
        Table(
            "zones",
            ("zone",),
            [
                shared.ZONE,
                RISK_RATIO,
                UNRESOLVED_RATIO,
                INDUCED_RATIO,
                PROBABILITY,
                PROBABILITY.estimate,
                text("message", "why the risk ratio is unconverged or only bounded"),
                *shared.ZONE_SIZES,
                UNMITIGATED,
                UNRESOLVED,
                INDUCED,
                RATE,
                UNMITIGATED_RATE,
            ],
        ),
        LIMITS,
        *CLASSES["geometry"].tables("geometries", "geometry of the encounter"),
        *CLASSES["altitude"].tables("altitudes", "layer of the own aircraft's altitude"),
        Table(
            "air_risk", (), [DENSITY, ENCOUNTER_RATE, COLLISION_RATE, UNMITIGATED_COLLISION_RATE]
        ),
    ],
)
