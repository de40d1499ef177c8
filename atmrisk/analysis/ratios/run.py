"""`ratio`: what a mitigation leaves of the risk, over the encounters of a model."""

import itertools
import json
import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.conventions import conventional
from atmrisk.analysis.ratios import air_risk
from atmrisk.analysis.ratios.estimation import EVENTS, Run, run_trial
from atmrisk.analysis.ratios.setting import Setting
from atmrisk.analysis.verdicts.standards import Limit, limits_for
from atmrisk.analysis.verdicts.verdict import Gaps, verdict
from atmrisk.engine import Result
from atmrisk.simulation.encounter_models import outcomes, pairs
from atmrisk.simulation.encounter_models.outcomes import Trial
from atmrisk.simulation.encounter_models.pilot import PLAIN

_INVENTED = "the example model is invented; give a model that was fitted to the airspace"
_TOO_LATE = 0.05
"""If this share of a mitigated risk was inside its zone from the start, the user is warned."""
_RATIOS = {
    "risk_ratio": "probability",
    "unresolved_ratio": "unresolved",
    "induced_ratio": "induced",
}


def ratio_over(
    setting: Setting,
    zones: Sequence[Zone],
    study: Study,
    limit: float | str | None,
    density: float | xr.Dataset | None,
    collision_share: float,
    checkpoint: str | os.PathLike[str] | None,
    seed: int | None,
) -> xr.Dataset:
    """`seed` is the one that the user gave. Without it, a checkpoint's is taken up."""
    _check(setting, zones, study, collision_share)
    limits = limits_for(zones, limit)
    traffic = None if density is None else air_risk.density_of(density, setting)
    trial = Trial(setting.pairing, setting.mitigations, zones)
    trial.sums(PLAIN, 0, 1)  # Compiles before the clock starts.
    study = study.resuming(checkpoint, setting.fingerprint, [zones, seed])
    resumed = len(study.checkpoint or ())
    began = time.perf_counter()
    run = run_trial(trial, study.started())
    if study.checkpoint is not None:
        study.checkpoint.discard()

    totals = [run.totals(zone) for zone in range(len(zones))]
    chances: dict[str, Sequence[Result]] = {
        event: [each.chance(event, study.precision) for each in totals] for event in EVENTS
    }
    ratios = {
        name: [each.ratio(event, study.precision) for each in totals]
        for name, event in _RATIOS.items()
    }
    variables = dataset.result_variables("", ("zone",), chances["probability"], len(zones))
    variables["message"] = "zone", dataset.texts([each.message for each in ratios["risk_ratio"]])
    variables["samples"] = (), run.samples
    for name, results in (chances | ratios).items():
        if name != "probability":
            variables |= dataset.named_results(name, ("zone",), results, len(zones))
    variables |= _by_class(run, len(zones), study.precision)
    variables |= _verdicts(limits, ratios["risk_ratio"], zones, setting)
    remarks = [*setting.remarks(), *_late_starts(run, zones), *(traffic.remarks if traffic else ())]
    if traffic:
        variables |= air_risk.rate_variables(traffic, run, zones, study.precision, collision_share)
    options: dict[str, Any] = {"limit": limit, "collision_share": collision_share}
    facts = {"sources": [each._asdict() for each in setting.sources], "epoch": None}
    attrs = {"scenario": json.dumps(facts), "name": setting.title, "flights": 2}
    attrs |= dataset.remark_attributes(list(setting.described()), remarks)
    attrs |= dataset.run_attributes("ratio", study, time.perf_counter() - began, options)
    attrs["resumed_jobs"] = resumed
    return conventional(variables, dataset.zone_coordinates(zones), attrs)


def _check(setting: Setting, zones: Sequence[Zone], study: Study, collision_share: float) -> None:
    if study.moves_particles:
        raise InputError(
            f"ratio cannot take the method {study.method_name}; use auto or monte-carlo"
        )
    if not (isinstance(collision_share, int | float) and 0 < collision_share <= 1):
        raise InputError(f"collision share: {collision_share!r} must be above 0, and at most 1")
    for zone in zones if setting.models else ():
        if (
            zone.horizontal > pairs.WIDE / 2
            or zone.vertical > pairs.TALL / 3
            or zone.look_ahead > 1
        ):
            raise InputError(
                f"zone {zone.name}: a model's encounters are too close for it; use one of at most "
                f"{pairs.WIDE / 2:g} nmi, {pairs.TALL / 3:,.0f} ft and 1 min ahead"
            )


def _by_class(run: Run, zones: int, precision: float) -> dataset.Variables:
    """A class in which no encounter enters any zone is left out."""
    edges = [f"{each:,.0f}" for each in outcomes.ALTITUDES]
    layers = [
        f"under {edges[0]}",
        *map(" to ".join, itertools.pairwise(edges)),
        f"over {edges[-1]}",
    ]
    variables: dataset.Variables = {}
    for dim, names in (
        ("geometry", outcomes.GEOMETRIES),
        ("altitude", [f"{each} ft" for each in layers]),
    ):
        rows = {
            name: [run.totals(zone, **{dim: index}) for zone in range(zones)]
            for index, name in enumerate(names)
        }
        rows = {name: row for name, row in rows.items() if any(each.sums[1:].any() for each in row)}
        if not rows:
            continue
        variables[dim] = dim, dataset.texts(list(rows))
        for event in ("probability", "unmitigated", "induced"):
            chances = [[each.chance(event, precision) for each in row] for row in rows.values()]
            variables |= dataset.named_results(
                f"{dim}_{event}", (dim, "zone"), chances, (-1, zones)
            )
        ratios = [[each.ratio("probability", precision) for each in row] for row in rows.values()]
        variables |= dataset.named_results(f"{dim}_risk_ratio", (dim, "zone"), ratios, (-1, zones))
    return variables


def _verdicts(
    limits: Sequence[Limit], ratios: Sequence[Result], zones: Sequence[Zone], setting: Setting
) -> dataset.Variables:
    rows = []
    for standard, zone, most in limits:
        value, reason = verdict(ratios[zone], most, Gaps(uncovered=_INVENTED * setting.is_invented))
        row = {"standard": standard, "zone": zones[zone].name, "ratio": most}
        rows.append(row | {"verdict": value, "reason": reason})
    columns = {"standard": str, "zone": str, "ratio": "1", "verdict": str, "reason": str}
    return dataset.rows_variables("limit_", "limit", rows, columns)


def _late_starts(run: Run, zones: Sequence[Zone]) -> Iterator[Remark]:
    for index, zone in enumerate(zones):
        weights = run.totals(index).sums[:, 1]
        share = weights[outcomes.BEGAN_INSIDE] / (np.sum(weights[EVENTS["probability"]]) or 1)
        if share > _TOO_LATE:
            yield warning(
                f"{share:.0%} of the mitigated entries into {zone.name} were inside when their "
                "encounters began; they count as unresolved, so that the ratio may be too high"
            )
