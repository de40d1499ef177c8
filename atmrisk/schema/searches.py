"""The variables that `size` and `space` share: an answer for each target, and the risk curve."""

from atmrisk.schema import featured, shared
from atmrisk.schema.declarations import (
    Column,
    Table,
    Varying,
    band,
    number,
    probability,
    text,
)

_CURVE = probability("curve_", "or the rate at a point of the risk curve")
assert _CURVE.relative_error is not None
CURVE = _CURVE._replace(relative_error=_CURVE.relative_error.keyed(None))
BAND = band("", Varying.ANSWER, "answer")


def tables(key: str, *answers: Column) -> list[Table]:
    """Declares all of a search's tables. `answers` are the further columns for each target."""
    return [
        Table(
            key,
            ("target",),
            [
                shared.coordinate(number("target", None, "target probability or rate")),
                number("value", Varying.ANSWER, "size or shift that just meets the target"),
                number("lower", Varying.ANSWER, "lower end of the 95% interval of the answer"),
                number("upper", Varying.ANSWER, "upper end of the 95% interval of the answer"),
                text("status", "status of the answer"),
                text("outcome", "solved, already met, out of reach or undecided"),
                text("message", "why there is no answer, or why it is unconverged"),
                number("end_probability", "1", "without a solution, the risk at the nearest end"),
                *answers,
                number("rate", "1/h", "entries or accidents per flight hour at the answer"),
                *BAND,
            ],
        ),
        Table(
            "curve",
            ("point",),
            [
                Column("curve_value", Varying.ANSWER, "size or signed shift on the curve", "value"),
                CURVE,
                CURVE.estimate,
            ],
        ),
        *shared.SCENARIO,
        *featured.TABLES,
    ]
