"""The variables of a result of `compare`."""

from atmrisk.schema import featured, shared
from atmrisk.schema.declarations import Label, Schema, Table, number, stored, text

_METHODS = Table(
    "methods",
    ("method", "zone"),
    [
        Label("method", "method"),
        Label("zone", "zone"),
        number("estimate", "1", "mean of the runs, in which one without a hit counts as 0"),
        number("upper", "1", "mean upper end of the runs' intervals"),
        number("relative_deviation", "1", "relative standard deviation between runs"),
        number("product", "s", "relative deviation times the time of a run"),
        number("converged", "1", "share of the runs that converged"),
        number("run_time", "s", "mean time of a run").keyed("seconds"),
    ],
    row_order=("zone", "method"),
)

SCHEMA = Schema(
    "compare",
    [
        _METHODS,
        stored(("method",), shared.coordinate(text("method", "name of the method"))),
        stored(("method", "zone", "run"), number("run_estimate", "1", "estimate of one run")),
        stored(("zone",), shared.ZONE, *shared.ZONE_SIZES),
        *shared.SCENARIO,
        *featured.TABLES,
    ],
)
