"""The measure of all benchmarks: core-seconds to a 1% standard error."""

import os
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent


class Cost(NamedTuple):
    mean: float
    spread: float
    """The standard deviation over seeds, relative to the mean."""
    seconds: float
    """Core-seconds for one run."""
    runs: int

    @property
    def to_one_percent(self) -> float:
        return self.seconds * (self.spread / 0.01) ** 2


def _core_seconds() -> float:
    """With those of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def measure(run: Callable[[int], float], seeds: Iterable[int]) -> Cost:
    """The error is the spread over seeds, never what a method says of itself."""
    began = _core_seconds()
    values = [run(seed) for seed in seeds]
    seconds = (_core_seconds() - began) / len(values)
    mean = statistics.fmean(values)
    spread = statistics.stdev(values) / mean if mean > 0 else float("inf")
    return Cost(mean, spread, seconds, len(values))


HEADING = (
    "| Method | Mean | Spread | Core-s a run | Runs | Core-s to 1% |\n|---|---|---|---|---|---|"
)


def row(name: str, cost: Cost) -> str:
    return (
        f"| {name} | {cost.mean:.3g} | {cost.spread:.1%} | {cost.seconds:.3g} | {cost.runs} "
        f"| {cost.to_one_percent:,.3f} |"
    )
