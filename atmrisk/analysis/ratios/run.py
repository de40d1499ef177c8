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
from atmrisk.analysis.ratios import air_risk
from atmrisk.analysis.ratios.estimation import EVENTS, Run, run_trial
from atmrisk.analysis.ratios.setting import OwnFlight, Setting
from atmrisk.analysis.verdicts.standards import Limit, limits_for
from atmrisk.analysis.verdicts.verdict import Gaps, verdict
from atmrisk.engine import Result
from atmrisk.schema.building import dataset_of
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import ratio as declared
from atmrisk.simulation.encounter_models import outcomes, pairs
from atmrisk.simulation.encounter_models.outcomes import Trial
from atmrisk.simulation.encounter_models.pilot import PLAIN

_INVENTED = "the example model is invented; give a model that was fitted to the airspace"
_TOO_LATE = 0.05
"""If this share of a mitigated risk was inside its zone from the start, the user is warned."""
_CHANCES = {
    "probability": declared.PROBABILITY,
    "unmitigated": declared.UNMITIGATED,
    "unresolved": declared.UNRESOLVED,
    "induced": declared.INDUCED,
}
"""Each event's chance has this figure."""
_RATIOS = {
    "probability": declared.RISK_RATIO,
    "unresolved": declared.UNRESOLVED_RATIO,
    "induced": declared.INDUCED_RATIO,
}
"""Each event's ratio to the unmitigated chance has this figure."""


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
    """Returns the result of `ratio` for a setting.

    `seed` is the one that the user gave. Without it, a checkpoint's seed is taken up.
    """
    _check(setting, zones, study, collision_share)
    limits = limits_for(zones, limit)
    traffic = None if density is None else air_risk.density_of(density, setting)
    began = time.perf_counter()
    trial = Trial(setting.pairing, setting.mitigations, zones)
    set_up = time.perf_counter() - began
    trial.sums(PLAIN, 0, 1)  # This compiles before the clock starts.
    study = study.resuming(checkpoint, setting.fingerprint, [zones, seed])
    resumed = len(study.checkpoint or ())
    began = time.perf_counter() - set_up
    run = run_trial(trial, study.started(set_up))
    if study.checkpoint is not None:
        study.checkpoint.discard()

    totals = [run.totals(zone) for zone in range(len(zones))]
    risk_ratios = [each.ratio("probability", study.precision) for each in totals]
    variables = dataset.zone_values(zones)
    variables["message"] = [each.message for each in risk_ratios]
    variables["samples"] = run.samples
    for event, figure in _CHANCES.items():
        variables |= dataset.estimates(
            figure, [each.chance(event, study.precision) for each in totals]
        )
    for event, figure in _RATIOS.items():
        variables |= dataset.estimates(
            figure, [each.ratio(event, study.precision) for each in totals]
        )
    variables |= _by_class(run, len(zones), study.precision)
    variables |= _verdicts(limits, risk_ratios, zones, setting)
    remarks = [*setting.remarks(), *_late_starts(run, zones), *(traffic.remarks if traffic else ())]
    if traffic and traffic.is_known:
        variables |= air_risk.rate_variables(traffic, run, zones, study.precision, collision_share)
    options: dict[str, Any] = {"limit": limit, "collision_share": collision_share}
    if isinstance(setting.own, OwnFlight):
        options["own"] = setting.own.flight.id
    facts = {"sources": [each._asdict() for each in setting.sources], "epoch": None}
    attrs = {"scenario": json.dumps(facts), "name": setting.title, "flights": 2}
    attrs |= dataset.remark_attributes(list(setting.described()), remarks)
    attrs |= dataset.run_attributes("ratio", study, time.perf_counter() - began, options)
    attrs["resumed_jobs"] = resumed
    return dataset_of(declared.SCHEMA, variables, attrs)


def _check(setting: Setting, zones: Sequence[Zone], study: Study, collision_share: float) -> None:
    """Refuses a method, a collision share or a zone that a risk ratio cannot take."""
    if study.moves_particles:
        raise InputError(
            f"ratio cannot take the method {study.method_name}; use auto or monte-carlo"
        )
    if not (isinstance(collision_share, int | float) and 0 < collision_share <= 1):
        raise InputError(f"collision share: {collision_share!r} must be above 0, and at most 1")
    if not setting.models:
        return
    for zone in zones:
        if (
            zone.horizontal > pairs.WIDE / 2
            or zone.vertical > pairs.TALL / 3
            or zone.look_ahead > 1
        ):
            raise InputError(
                f"zone {zone.name}: a model's encounters are too close for it; use one of at most "
                f"{pairs.WIDE / 2:g} nmi, {pairs.TALL / 3:,.0f} ft and 1 min ahead"
            )


def _by_class(run: Run, zones: int, precision: float) -> Values:
    """Returns the figures by geometry and by altitude, without classes that enter no zone."""
    edges = [f"{each:,.0f}" for each in outcomes.ALTITUDES]
    layers = [
        f"under {edges[0]}",
        *map(" to ".join, itertools.pairwise(edges)),
        f"over {edges[-1]}",
    ]
    variables: Values = {}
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
        figures = declared.CLASSES[dim]
        variables[dim] = list(rows)
        for event, figure in (
            ("probability", figures.probability),
            ("unmitigated", figures.unmitigated),
            ("induced", figures.induced),
        ):
            chances = [[each.chance(event, precision) for each in row] for row in rows.values()]
            variables |= dataset.estimates(figure, chances, (-1, zones))
        ratios = [[each.ratio("probability", precision) for each in row] for row in rows.values()]
        variables |= dataset.estimates(figures.risk_ratio, ratios, (-1, zones))
    return variables


def _verdicts(
    limits: Sequence[Limit], ratios: Sequence[Result], zones: Sequence[Zone], setting: Setting
) -> Values:
    rows = []
    gaps = Gaps(uncovered=_INVENTED if setting.is_invented else "")
    for standard, zone, most in limits:
        value, reason, _ = verdict(ratios[zone], most, gaps)
        row = {"standard": standard, "zone": zones[zone].name, "ratio": most}
        rows.append(row | {"verdict": value, "reason": reason})
    return dataset.from_rows(declared.LIMITS, rows)


def _late_starts(run: Run, zones: Sequence[Zone]) -> Iterator[Remark]:
    """Yields a warning for each zone in which many mitigated entries began inside."""
    for index, zone in enumerate(zones):
        weights = run.totals(index).sums[:, 1]
        share = weights[outcomes.BEGAN_INSIDE] / (np.sum(weights[EVENTS["probability"]]) or 1)
        if share > _TOO_LATE:
            yield warning(
                f"{share:.0%} of the mitigated entries into {zone.name} were inside when their "
                "encounters began; they count as unresolved, so that the ratio may be too high"
            )
