"""The variables of a result of `contain`."""

from atmrisk.schema import shared
from atmrisk.schema.declarations import (
    Column,
    Schema,
    Table,
    count,
    figure,
    judgement,
    number,
    probability,
    stored,
    text,
    with_keys,
)

OUTSIDE = probability("", "of being outside the volume, ever or at a random instant")
VERDICT = judgement("", "volume")
BUFFERS = [
    number("horizontal", "nmi", "horizontal buffer, to every side of the plan"),
    number("vertical", "ft", "vertical buffer, above and below the plan"),
    number("time", "min", "buffer in time, before and after the plan"),
]
BANDED = [
    number(f"{each.name}_model_upper", each.unit, f"most {each.name} buffer that a variant needs")
    for each in BUFFERS
]


def _goal(prefix: str) -> list[Column]:
    return [
        Column(f"{prefix}target", "1", "probability that the volume was sized for", "target"),
        text(f"{prefix}per", "what that is for: the whole flight, or the time").keyed("per"),
    ]


VOLUMES = Table(
    "volumes",
    ("volume",),
    [
        text("id", "id of the flight"),
        *_goal(""),
        *BUFFERS,
        *BANDED,
        OUTSIDE,
        OUTSIDE.estimate,
        text("message", "why the estimate is no figure, or has not converged"),
        *VERDICT,
        count("blocks", "count of the blocks that hold the volume"),
        number("area", "nmi2", "ground that the blocks cover"),
        number("reserved", "nmi3 min", "sum over the blocks of their space times their time"),
    ],
)
TOUCHES = Table(
    "touches",
    ("touch",),
    [
        text("touch_id", "flight whose volume touches a restricted area").keyed("id"),
        *_goal("touch_"),
        text("touch_area", "name of that area").keyed("area"),
        shared.instant("touch", "start of the first block that touches it"),
    ],
)
COLLISION = probability("overlap_", "that the two flights enter the zone")
OVERLAPS = Table(
    "overlaps",
    ("overlap",),
    [
        text("overlap_a", "first flight of two whose volumes overlap").keyed("a"),
        text("overlap_b", "second flight of the two").keyed("b"),
        *_goal("overlap_"),
        shared.instant("overlap", "time from which the volumes overlap"),
        COLLISION,
        COLLISION.estimate,
    ],
)
AMONG_OVERLAPPING, AMONG_THE_REST = (
    with_keys(
        figure(f"goal_{key}", "1", f"expected entries of the pairs {which}", has_status=True),
        *(key + end for end in ("", "_lower", "_upper", "_status")),
    )
    for key, which in (("overlapping", "whose volumes overlap"), ("apart", "whose volumes do not"))
)
DECONFLICTION = Table(
    "deconfliction",
    ("goal",),
    [
        *_goal("goal_"),
        count("goal_pairs", "count of the pairs whose volumes overlap").keyed("pairs"),
        AMONG_OVERLAPPING,
        AMONG_THE_REST,
    ],
)
BLOCKS = stored(
    ("block",),
    count("block_volume", "number of the volume that the block is part of"),
    Column("block_start", "min", "start of the block", "block_start", utc="block_start_utc"),
    Column("block_end", "min", "end of the block", "block_end", utc="block_end_utc"),
    number("block_floor", "ft", "lowest altitude of the block"),
    number("block_ceiling", "ft", "highest altitude of the block"),
    number("block_area", "nmi2", "area of the block's outline"),
    count("block_corners", "count of its corners, which follow those of the blocks before it"),
)

SCHEMA = Schema(
    "contain",
    [
        VOLUMES,
        TOUCHES,
        Table(
            "nearest",
            (),
            [
                text("nearest_area", "restricted area that is nearest from above").keyed("area"),
                number("nearest_distance", "nmi", "its distance from the blocks").keyed("distance"),
            ],
        ),
        OVERLAPS,
        DECONFLICTION,
        BLOCKS,
        stored(("corner",), *shared.place("corner", "a corner of a block")[:2]),
        stored(
            (),
            number("to_sea_level", "ft", "what turns an altitude into a height above sea level"),
            number("to_ellipsoid_least", "ft", "least that turns it into one above the ellipsoid"),
            number("to_ellipsoid_most", "ft", "most that turns it into one above the ellipsoid"),
        ),
        *shared.SCENARIO,
    ],
)
