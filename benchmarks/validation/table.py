"""A table whose rows are computed on demand."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from atmrisk.report.wording import NEGLIGIBLE, Estimate, number


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Callable[[], Sequence[str]]]
    summary: Callable[[list[list[str]]], list[list[str]]] = list
    """Turns the computed rows into those that are shown."""


def shown(probability: float, lower: float, upper: float, status: str = "converged") -> str:
    """As in a report, but a test problem keeps its figures however rare it is."""
    if status == "converged" and 0 < lower < NEGLIGIBLE:
        return f"{probability:.2e} ({lower:.2e} to {upper:.2e})"
    estimate = Estimate(probability or upper, lower, upper, status)
    return f"{estimate.value} ({estimate.interval})" if estimate.interval else estimate.value


def known(value: float) -> str:
    return f"{value:.3e}" if 0 < value < NEGLIGIBLE else number(value, 4)
