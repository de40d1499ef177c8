"""The methods on the reference scenarios."""

import math
from functools import partial

from atmrisk.analysis.execution.study import METHODS
from benchmarks.validation.table import Table, known, shown
from tests.support.build import assess, example, reference

ROWS = {(row["scenario"], row["zone"], row["pair"]): row for row in reference("probabilities")}
_ON_EVERY_ROW = ("splitting", "i2s", "wr", "shaking", "pop")


def matched(key, method, precision):
    name, zone, pair = key
    result = assess(
        example(name), zone, pair=pair.split() or None, method=method, precision=precision
    )
    truth, error = float(ROWS[key]["probability"]), float(ROWS[key]["relative_error"])
    found = [result[each].item() for each in ("probability", "lower", "upper", "status")]
    allowed = 3 * math.hypot(error * truth, found[0] * result.relative_error.item()) + 0.01 * truth
    match = found[3] == "converged" and abs(found[0] - truth) <= allowed
    label = f"{name}, {zone}" + (f", {pair}" if pair else "")
    return [
        label,
        f"`{method}`",
        known(truth),
        shown(*found),
        found[3],
        "yes" if match else "**no**",
    ]


_HEADINGS = ["Scenario and zone", "Method", "Known", "Ours", "Status", "Matches"]
TABLES = {
    "reference": Table(_HEADINGS, [partial(matched, key, "auto", 0.01) for key in ROWS]),
    "methods": Table(
        _HEADINGS,
        [
            partial(matched, (name, zone, ""), method, 0.1)
            for method in _ON_EVERY_ROW
            for name in ("crossing", "head-on", "three-aircraft")
            for zone in ("conflict", "near-collision")
        ]
        + [
            partial(matched, ("head-on", "conflict", ""), method, 0.1)
            for method in METHODS
            if method not in (*_ON_EVERY_ROW, "auto", "monte-carlo")
        ],
    ),
}
