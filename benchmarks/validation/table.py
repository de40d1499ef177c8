"""A table whose rows are computed on demand."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from atmrisk.report.wording import Estimate, number


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Callable[[], Sequence[str]]]
    summary: Callable[[list[list[str]]], list[list[str]]] = list
    """Turns the computed rows into those that are shown."""


def shown(probability: float, lower: float, upper: float, status: str = "converged") -> str:
    estimate = Estimate(probability or upper, lower, upper, status)
    return f"{estimate.value} ({estimate.interval})" if estimate.interval else estimate.value


def known(value: float) -> str:
    return number(value, 4)
