"""The one list of the analyses that give a result.

Each name here has a module of that name in `commands`, and one in `schema/kinds`. It has one in
`report/kinds` if its result can be shown, and one in `cli/commands` if it is a command.
"""

from importlib import import_module, util
from typing import Any

ANALYSES = (
    "check",
    "assess",
    "change",
    "pool",
    "rvsm",
    "size",
    "contain",
    "space",
    "resolve",
    "compare",
    "ratio",
    "sweep",
    "observe",
    "fit",
    "backtest",
    "reich",
)
"""Their order is that of the command line's help, and of a report of several results."""


def part_of(analysis: object, package: str) -> Any:
    """Returns the analysis's module in `package`, or `None` if it has none there."""
    if analysis not in ANALYSES or not util.find_spec(f"{package}.{analysis}"):
        return None
    return import_module(f"{package}.{analysis}")
