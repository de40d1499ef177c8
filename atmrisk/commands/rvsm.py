"""`rvsm` makes the yearly report on the vertical risk, by the simulation and by the Reich model."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from atmrisk.airspace.data.height_reports import LEVEL, HeightReport
from atmrisk.airspace.error_models.presets import PRESETS, added
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, caveat
from atmrisk.airspace.scenario import Scenario, check_is_a_scenario, refuse_chain
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.analysis.fitting.height_model import (
    checked_hours,
    errors_of,
    fit_height_reports,
    report_variables,
)
from atmrisk.analysis.output import dataset
from atmrisk.analysis.reich import simulated
from atmrisk.analysis.reich.evidence import of_a_recording
from atmrisk.analysis.reich.model import Traffic, axes_of
from atmrisk.analysis.stages.assessment import Assessment
from atmrisk.analysis.verdicts.limits import Limits
from atmrisk.analysis.verdicts.verdict import (
    INCONCLUSIVE,
    MET,
    TARGET_LEVEL_OF_SAFETY,
    Verdict,
)
from atmrisk.commands.observe import observe
from atmrisk.commands.reich import HEIGHT_KEEPING_TARGET, judged_between, reich
from atmrisk.formats.recordings import Data
from atmrisk.formats.tables.height_reports import expected_height_reports
from atmrisk.schema.kinds import rvsm as declared
from atmrisk.simulation.warm_up import warm_up_for

_FLOOR = 29_000.0
_CEILING = 41_000.0
_MARGIN = LEVEL / 2
"""The region reaches this far beyond the outer levels, so that all flight on them counts."""
_TECHNICAL = "Technical risk"
_TOTAL = "Total risk"
_AT_THE_LIMIT = (
    "height-keeping was not measured, but is taken to be the worst that ICAO Doc 9574 allows, as "
    "in the preset recorded"
)


@analysis
def rvsm(
    scenario: Scenario,
    deviations: Data,
    flight_hours: float,
    *,
    precision: float = 0.05,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Judges the technical risk against 2.5e-9 and the total against 5e-9, and splits it by cause.

    Args:
        scenario: A sample of the traffic. Without a floor and a ceiling, FL290 to FL410 counts.
            Without errors, it has those of the preset `recorded`.
        deviations: A table of the reports of large height deviations, as a file or a DataFrame.
        flight_hours: The hours that were flown while those reports were collected.
        precision: The relative standard error at which to stop.
        time_limit: The seconds after which to give what there is, or a text such as `"5 min"`.
        seed: The seed that repeats a run.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset with all that `assess` gives for the zone `contact` with all causes. Over `cause`
        it has the technical risk, each cause and the total, as `cause_simulation` and
        `cause_reich`. The first and the last have intervals and verdicts.

    Raises:
        InputError: The reports cannot be read, or the scenario has a mitigation, a blunder or no
            error of height.

    Examples:
        >>> import atmrisk
        >>> day = atmrisk.load("scenarios/channel-traffic.csv")  # doctest: +SKIP
        >>> result = atmrisk.rvsm(day, "scenarios/channel-deviations.csv", 4e5)  # doctest: +SKIP
    """
    options = Options.among(locals())
    study = options.study()
    found = expected_height_reports([deviations])
    hours = checked_hours(found, flight_hours)
    refuse_chain(scenario, "rvsm")
    technical = _prepared(scenario)
    assert technical.uncertainty is not None
    total = replace(
        technical,
        uncertainty=added([technical.uncertainty, errors_of(found, hours)]),
        sources=(*technical.sources, *found.sources),
        remarks=(*technical.remarks, *found.remarks),
    )
    zones = [technical.zone("contact")]
    alone, together = (
        Assessment(options.scope(each), zones, Limits(None, None, target))
        for each, target in ((technical, HEIGHT_KEEPING_TARGET), (total, TARGET_LEVEL_OF_SAFETY))
    )
    warm_up_for(together.scope.fleet, False, bool(scenario.areas))
    began = time.perf_counter()
    by_cause = _by_cause(found.reports)
    weights: dict[Any, float] = {("cause", name): 1 for name in by_cause}
    weights |= {"technical": 1, "total": 6}
    plan = TimePlan(study.started(), weights)
    observed = observe(technical, "contact")
    heights = Uncertainty(navigation=technical.uncertainty.at(_FLOOR).navigation)
    fitted = fit_height_reports(found, hours)
    alone.run(plan.begin("technical"))
    together.run(plan.begin("total"))

    of_traffic = of_a_recording(observed)
    everything = reich(heights, observed=observed, deviations=fitted)
    rate = everything["technical_rate"].item()
    ends = [rate * each for each in of_traffic.factors]
    rows = [_row(_TECHNICAL, [], HEIGHT_KEEPING_TARGET) | simulated.judged(alone)]
    rows[0] |= _of_reich(rate, ends, judged_between(ends[0], ends[1], HEIGHT_KEEPING_TARGET))
    for name, reports in by_cause.items():
        row = _row(name, reports)
        counts = {key: row[key] for key in ("wrong_level", "levels_crossed")}
        part = reich(heights, observed=observed, flight_hours=hours, **counts)
        row |= simulated.of_a_cause(alone.scope, reports, hours, plan.begin(("cause", name)))
        rows.append(
            row | _of_reich((part["wrong_level_rate"] + part["levels_crossed_rate"]).item())
        )
    ends = [everything[f"traffic_{end}"].item() for end in ("lower", "upper")]
    judged = judged_between(ends[0], ends[1], TARGET_LEVEL_OF_SAFETY, has_reports=True)
    if judged.value == MET and found.unexplained:
        judged = Verdict(INCONCLUSIVE, found.unexplained[0])
    rows.append(_row(_TOTAL, found.reports, TARGET_LEVEL_OF_SAFETY) | simulated.judged(together))
    rows[-1] |= _of_reich(everything["accident_rate"].item(), ends, judged)

    inputs = of_traffic.arguments | {
        "vertical_overlap": everything["vertical_overlap"].item(),
        "level_overlap": math.exp(
            axes_of(heights, Traffic(height=everything.attrs["height"]))["vertical"].log_overlap(0)
        ),
        "overlaps": observed["overlaps"].sel(spacing="vertical").item(),
    }
    values = together.values | dataset.from_rows(declared.CAUSES, rows) | report_variables(found)
    # The outlook would be of the total without its band, and so match none of the verdicts.
    values = {name: each for name, each in values.items() if not name.startswith("outlook")}
    values |= {f"reich_{name}": value for name, value in inputs.items()} | {"reported_hours": hours}
    result = dataset.described(
        declared.SCHEMA, total, together.scope.fleet, values, together.remarks
    )
    recorded = options.subject | {"sensitivity": False} | together.limits._asdict()
    result.attrs |= dataset.run_attributes("rvsm", study, time.perf_counter() - began, recorded)
    result.attrs["command"] = "scenario"
    return result


def _prepared(scenario: Scenario) -> Scenario:
    """Checks the sample, and gives it the levels of RVSM and the usual errors where it has none."""
    check_is_a_scenario(scenario)
    remarks: list[Remark] = []
    errors = scenario.uncertainty
    if errors is None:
        errors = PRESETS["recorded"]
        remarks.append(caveat(_AT_THE_LIMIT))
    own = [flight.id for flight in scenario.flights if flight.uncertainty]
    navigation = errors.at(_FLOOR).navigation
    for is_wrong, problem in (
        (scenario.has_flows, "flows are no sample of traffic; give tracks, or use reich"),
        (scenario.barriers, "the targets take no credit for a mitigation; leave it out"),
        (errors.blunder, "the reports give the blunders; leave the blunder out of the errors"),
        (own, "the Reich model has one error for all; state no errors for single aircraft"),
        (not (navigation and navigation.axes[2]), "the errors have no height; add the preset rvsm"),
    ):
        if is_wrong:
            raise InputError(f"{scenario.label}: rvsm: {problem}")
    region = scenario.region
    if math.isinf(region.floor):
        region = region._replace(floor=_FLOOR - _MARGIN)
    if math.isinf(region.ceiling):
        region = region._replace(ceiling=_CEILING + _MARGIN)
    return replace(
        scenario, uncertainty=errors, region=region, remarks=(*scenario.remarks, *remarks)
    )


def _by_cause(reports: Sequence[HeightReport]) -> dict[str, list[HeightReport]]:
    """Returns the reports of each cause, the cause with the most time at a wrong level first."""
    found: dict[str, list[HeightReport]] = {}
    for report in reports:
        found.setdefault(report.cause, []).append(report)
    return dict(sorted(found.items(), key=lambda item: -sum(each.wrong_level for each in item[1])))


def _row(name: str, reports: Sequence[HeightReport], target: float = math.nan) -> dict[str, Any]:
    return {
        "name": name,
        "reports": len(reports),
        "wrong_level": math.fsum(each.wrong_level for each in reports),
        "levels_crossed": sum(each.levels_crossed for each in reports),
        "target": target,
    }


def _of_reich(
    rate: float, ends: Sequence[float] = (math.nan, math.nan), judged: Verdict = Verdict("")
) -> dict[str, Any]:
    return {
        "reich": rate,
        "reich_lower": ends[0],
        "reich_upper": ends[1],
        "reich_verdict": judged.value,
        "reich_reason": judged.reason,
    }
