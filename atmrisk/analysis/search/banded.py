"""The answers of `size` and `space` over the variants of a fitted error model."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.search.targets import MET, OUT_OF_REACH, SOLVED, UNDECIDED
from atmrisk.analysis.stages import model_band
from atmrisk.engine import Status

_NOT_FOR_ALL = "that does not hold over the band of the error model; fit it to more data"


def add_model_band(
    result: xr.Dataset,
    run: Callable[..., xr.Dataset],
    arguments: Mapping[str, Any],
    answers: Sequence[tuple[Scope, Zone]],
    study: Study,
    met_at: float,
) -> None:
    """Runs the analysis again for the variants that are extreme at the first and the last answer.

    `met_at` is the value, 0 or infinity, that stands for a target that is already met.
    """
    scenario = arguments["scenario"]
    if not scenario.evidence:
        return
    order = np.argsort(result["target"].values)
    numbers: list[int] = []
    doubts: list[str] = []
    for scope, zone in (answers[index] for index in dict.fromkeys([order[0], order[-1]])):
        found, doubt = model_band.extreme_variants(
            scope, model_band.for_zone(zone, study.workers), study
        )
        numbers = numbers + found
        doubts = [*doubts, doubt]
    runs = [result]
    for number in dict.fromkeys(numbers):
        rough = {
            "precision": max(study.precision, model_band.PRECISION),
            "method": "auto",
            "score": None,
        }
        left = None if study.time_limit is None else max(study.deadline.left / 2, 1e-3)
        runs.append(
            run(
                **{
                    **arguments,
                    **rough,
                    "scenario": scenario.variant(number),
                    "seed": study.seed,
                    "time_limit": left,
                }
            )
        )

    ends = np.empty((result.sizes["target"], 2))
    for index in range(len(ends)):
        rows = [each.isel(target=index) for each in runs]
        spans = np.array([_span(row, rows[0], met_at) for row in rows])
        ends[index] = (0, math.inf) if any(doubts) else (spans.min(), spans.max())
        if rows[0]["outcome"] in (MET, OUT_OF_REACH) and np.ptp(ends[index].clip(max=1e300)):
            result["message"].values[index] += f"; but {_NOT_FOR_ALL}"
            result["outcome"].values[index] = UNDECIDED
            result["status"].values[index] = str(Status.UNCONVERGED)
    for name, column in zip(("model_lower", "model_upper"), ends.T, strict=True):
        result[name] = "target", column, result["value"].attrs


def _span(row: xr.Dataset, fitted: xr.Dataset, met_at: float) -> tuple[float, float]:
    outcome = row["outcome"].item()
    if outcome == SOLVED and "shift" in row and row["shift"] * fitted["shift"] < 0:
        other = float(row["other_way"].fillna(math.inf))
        return other, other
    if outcome == SOLVED:
        return float(row["lower"]), float(row["upper"])
    never = math.inf if met_at == 0 else 0.0
    return {MET: (met_at, met_at), OUT_OF_REACH: (never, never)}.get(outcome, (0.0, math.inf))
