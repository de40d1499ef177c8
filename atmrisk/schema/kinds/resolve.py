"""The variables of a result of `resolve`: those of `assess` for the new plans, and the changes."""

from atmrisk.schema.declarations import (
    Column,
    Schema,
    Table,
    Varying,
    count,
    figure,
    number,
    probability,
    stored,
    text,
)
from atmrisk.schema.kinds import assess
from atmrisk.schema.shared import instant

COMPARED = "as filed", "first come, first served", "resolved"

UNRESOLVED = probability("unresolved_", "that the pair still enters the zone")._replace(
    estimate=None
)
COMPARED_PAIRS = figure(
    "compared_pairs",
    "1",
    "expected count of pairs that enter",
    key="expected_pairs",
    has_status=True,
)
COMPARED_RATE = figure(
    "compared_rate", "1/h", "entries, or accidents, per flight hour", key="rate", has_status=True
)
CHOICE = probability(
    "choice_", "that the flight's riskiest pair enters the zone with this choice"
)._replace(estimate=None)
CHOICE_WHOLE = figure(
    "choice_any", "1", "probability that any of its pairs enters", key="any", has_status=True
)


def _option(prefix: str, subject: str) -> list[Column]:
    return [
        text(f"{prefix}_id", f"id of the flight of the {subject}").keyed("id"),
        Column(f"{prefix}_delay", "min", f"delay of the {subject}", "delay", int),
        Column(f"{prefix}_level", "ft", f"rise of the cruise in the {subject}", "level_change"),
        Column(f"{prefix}_cruise", "ft", f"cruising level after the {subject}"),
    ]


def _place(prefix: str, subject: str) -> list[Column]:
    return [
        Column(f"{prefix}_x", Varying.PLACE, f"east or longitude of {subject}"),
        Column(f"{prefix}_y", Varying.PLACE, f"north or latitude of {subject}"),
    ]


CHANGES = Table(
    "changes",
    ("change",),
    [
        *_option("change", "change"),
        count("change_steps", "steps of level of the change, upwards").keyed(None),
        instant("change", "time at which the changed flight leaves").keyed(None),
    ],
)

SCHEMA = Schema(
    "resolve",
    [
        Table(
            "",
            (),
            [
                number("cost", "min", "sum of the delays and of the costs of the steps of level"),
                number("least_cost", "min", "lower bound on the cost of plans that are as safe"),
                text("target_verdict", "verdict on the target").keyed("verdict"),
                text("target_reason", "why that verdict is inconclusive").keyed("reason"),
            ],
        ),
        CHANGES,
        Table(
            "unresolved",
            ("unresolved_pair",),
            [
                text("unresolved_a", "first aircraft of the pair that is left").keyed("a"),
                text("unresolved_b", "second aircraft of the pair that is left").keyed("b"),
                UNRESOLVED,
                text("unresolved_advice", "why it is left, and what would help").keyed("advice"),
                *_place("unresolved", "the pair that is left"),
            ],
        ),
        Table(
            "choices",
            ("choice",),
            [
                *_option("choice", "choice"),
                number("choice_cost", "min", "cost of the choice").keyed("cost"),
                CHOICE,
                CHOICE_WHOLE,
            ],
        ),
        Table(
            "comparison",
            ("compared",),
            [
                text("compared_name", "name of the set of plans").keyed("name"),
                number("compared_cost", "min", "cost of the set of plans").keyed("cost"),
                count("compared_flights", "count of its changed flights").keyed("changed"),
                Column("compared_delay", "min", "sum of its delays", "delay", int),
                count("compared_over", "count of its pairs over the target").keyed("pairs_over"),
                COMPARED_PAIRS,
                COMPARED_RATE,
            ],
        ),
        Table(
            "other_targets",
            ("trade",),
            [
                number("trade_target", None, "another target, in the unit of the first").keyed(
                    "target"
                ),
                number("trade_cost", "min", "cost of a quick search for that target").keyed("cost"),
                Column("trade_met", None, "whether that search met it", "met", bool),
            ],
        ),
        stored(("conflict",), *_place("conflict", "a pair that mattered in the filed plans")),
        *assess.SCHEMA.tables,
    ],
)
