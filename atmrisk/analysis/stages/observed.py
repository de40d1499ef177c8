"""An assessment of the time that is left, given reports of where the aircraft have been."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.data.reports import Reports
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT
from atmrisk.analysis.execution.study import Study
from atmrisk.schema.declarations import Values
from atmrisk.simulation.filtering.kalman import Filtered
from atmrisk.simulation.fleet import Fleet

_UNLIKELY = 1e-3
"""A warning is given if the model gives reports as surprising as these a chance under this."""
_AXES = ("ahead", "left", "above")


class Observed(NamedTuple):
    """This holds what the reports add to an assessment."""

    filtered: Filtered
    left: Scenario
    """This is the scenario with a window that starts at the last report."""
    variables: Values
    remarks: Sequence[Remark]


def observed_in(scenario: Scenario, reports: Reports, study: Study, sensitivity: bool) -> Observed:
    """Returns what the reports say of the aircraft's errors, and the scenario that is left."""
    fleet = Fleet(scenario)
    if refused := next(_refusals(fleet, study, sensitivity), None):
        raise InputError(f"{scenario.label}: reports cannot be taken with {refused}")
    start, end = fleet.window
    now = float(reports.time[-1])
    if absent := set(reports.ids) - {flight.id for flight in fleet.flights}:
        raise InputError(f"{reports.label}: {min(absent)!r} does not fly in the window")
    if not start <= now < end:
        raise InputError(
            f"{reports.label}: {reports.places[-1]}: the last report is of minute {now:g}, and the "
            f"window is from {start:g} to {end:g}; it must leave some time to assess"
        )
    filtered = Filtered(fleet, reports)
    left = replace(scenario, start=now, duration=end - now)
    names = [flight.id for flight in left.flying() if flight.time[0] <= now]
    errors = np.reshape([filtered.error_now(name) for name in names], (-1, 2, 3))
    means = errors[:, 0].T
    deviations = errors[:, 1].T
    variables: Values = {"filtered": names}
    for axis, mean, deviation in zip(_AXES, means, deviations, strict=True):
        variables[f"filtered_{axis}"] = mean
        variables[f"filtered_{axis}_error"] = deviation
    return Observed(filtered, left, variables, [*reports.remarks, *_remarks(reports, filtered)])


def _refusals(fleet: Fleet, study: Study, sensitivity: bool) -> Iterator[str]:
    """Yields each thing that cannot be combined with reports, and what to do about it."""
    scenario = fleet.scenario
    for is_there, what in (
        (fleet.has_mixtures, "heavy tails, or several scales; state Gaussian errors"),
        (fleet.has_jumps, "blunders; leave them out"),
        (
            fleet.has_retiming or scenario.has_flows,
            "timing, flows or route guidance; leave them out",
        ),
        (fleet.is_mitigated, "a mitigation; give --mitigation none"),
        (scenario.areas, "restricted areas; leave them out"),
        (scenario.evidence, "the band of a fitted model; remove its tables of evidence"),
        (len(fleet) > FEW_AIRCRAFT, f"over {FEW_AIRCRAFT} flights; keep those that matter"),
        (study.moves_particles, f"the method {study.method_name}; use auto or monte-carlo"),
        (sensitivity, "a sensitivity study; leave it out"),
    ):
        if is_there:
            yield what


def _remarks(reports: Reports, filtered: Filtered) -> Iterator[Remark]:
    yield Remark(
        f"the risk is that after minute {filtered.now:g}, given {len(reports.time):,} reports with "
        f"independent errors of {reports.position_error:.3g} nmi and {reports.height_error:.3g} ft"
    )
    if filtered.fit < _UNLIKELY:
        yield warning(
            "the reports scatter more than the error model and their own errors allow, so the "
            "forecast may be too sure; state larger errors"
        )
